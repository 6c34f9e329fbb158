"""Talking to the SMTP server, and telling whose fault it is when that refuses a message."""

import asyncio
import re
from urllib.parse import unquote, urlsplit

import aiosmtplib

TIMEOUT_SECONDS = 60

_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")

_ENHANCED_CODE = re.compile(r"\s*([245]\.\d{1,3}\.\d{1,3})\b")
# RFC 3463's codes for an address that is unknown, malformed, ambiguous, moved or disabled, with
# those for a domain that takes no mail and for an address that is not ASCII.
_BAD_RECIPIENT = {"5.1.1", "5.1.2", "5.1.3", "5.1.4", "5.1.6", "5.1.10", "5.2.1", "5.6.7"}
_ABOUT_A_MAILBOX = re.compile(r"user|mailbox|recipient|unrouteable")
_ABOUT_US = re.compile(r"sender|relay|auth|log ?in|quota|limit|block|spam|polic|rcpthosts")


class Undelivered(Exception):
    """Its text quotes no address, so it can be logged. `answer` is the server's, and may."""

    def __init__(self, summary: str, answer: str = "") -> None:
        super().__init__(summary)
        self.answer = answer


class Unreachable(Undelivered):
    """No message would get through now."""


class Deferred(Undelivered):
    """This message did not get through, but may later."""


class Rejected(Undelivered):
    """This message will never get through: its recipient is what was refused."""


async def send(url: str, sender: str, recipient: str, content: bytes) -> None:
    try:
        async with asyncio.timeout(TIMEOUT_SECONDS), _client(url) as client:
            await _hand_over(client, sender, recipient, content)
    except aiosmtplib.SMTPResponseException as error:
        raise Unreachable(_status(error), error.message) from None
    except (aiosmtplib.SMTPException, OSError) as error:
        raise Unreachable(type(error).__name__, str(error)) from None


async def _hand_over(client: aiosmtplib.SMTP, sender: str, recipient: str, content: bytes) -> None:
    options = [] if recipient.isascii() else ["SMTPUTF8"]
    try:
        await client.sendmail(sender, [recipient], content, mail_options=options)
    except aiosmtplib.SMTPNotSupported:
        raise Rejected("the server takes no international addresses") from None
    except aiosmtplib.SMTPRecipientsRefused as error:
        raise _refusal(error.recipients[0], recipient) from None
    except aiosmtplib.SMTPDataError as error:
        raise _refusal(error, recipient) from None


def _refusal(error: aiosmtplib.SMTPResponseException, recipient: str) -> Undelivered:
    kind = Rejected if _blames_recipient(error, recipient) else Deferred
    return kind(_status(error), error.message)


def _blames_recipient(error: aiosmtplib.SMTPResponseException, recipient: str) -> bool:
    """Servers report faults of the sender, the login and the quota in answer to `RCPT` too.

    In doubt the answer is no: a needless retry costs little, and a dropped message is lost.
    """
    if enhanced := _ENHANCED_CODE.match(error.message):
        return error.code >= 500 and enhanced[1] in _BAD_RECIPIENT
    # Exim and qmail send no enhanced codes, so their words have to tell.
    words = error.message.lower().replace(recipient, "recipient")
    return (
        isinstance(error, aiosmtplib.SMTPRecipientRefused)
        and error.code in (550, 551, 553)
        and _ABOUT_A_MAILBOX.search(words) is not None
        and _ABOUT_US.search(words) is None
    )


def _status(error: aiosmtplib.SMTPResponseException) -> str:
    enhanced = _ENHANCED_CODE.match(error.message)
    return f"SMTP status {error.code} {enhanced[1] if enhanced else ''}".strip()


def _client(url: str) -> aiosmtplib.SMTP:
    try:
        parts = urlsplit(url)
        port, is_valid = parts.port, parts.scheme in ("smtp", "smtps") and parts.hostname
    except ValueError:
        is_valid = False
    if not is_valid:
        raise Unreachable("write ROLLBOOK_SMTP_URL as smtp[s]://user:password@host:port")
    use_tls, is_remote = parts.scheme == "smtps", parts.hostname not in _THIS_MACHINE
    # A password crosses no network in the clear. Without one, STARTTLS is used where offered.
    must_upgrade = parts.username and not use_tls and is_remote
    return aiosmtplib.SMTP(
        hostname=parts.hostname,
        port=port,
        username=parts.username and unquote(parts.username),
        password=parts.password and unquote(parts.password),
        use_tls=use_tls,
        start_tls=True if must_upgrade else None,
        # A relay on this machine usually has a self-signed certificate, and nobody is in between.
        validate_certs=is_remote,
    )
