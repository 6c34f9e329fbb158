"""Handing one message over: to an SMTP server, or else to a file."""

import asyncio
import os
from email.header import Header
from email.message import EmailMessage
from email.policy import SMTPUTF8
from email.utils import format_datetime, parseaddr
from pathlib import Path
from urllib.parse import unquote, urlsplit

import aiosmtplib
from email_validator import validate_email

from app import ids
from app.db.keys import moment_of
from app.db.tables.mail import Mail
from app.settings import Settings

TIMEOUT_SECONDS = 60

_POLICY = SMTPUTF8.clone(refold_source="none")
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


class Unreachable(Exception):
    """No message would get through now. Like the other two, it quotes no address."""


class Deferred(Exception):
    """This message did not get through, but may later."""


class Rejected(Exception):
    """This message will never get through."""


async def deliver(settings: Settings, mail: Mail) -> None:
    address = validate_email(mail.recipient, check_deliverability=False, test_environment=True)
    recipient = address.ascii_email or address.normalized
    _, sender = parseaddr(settings.mail_from)
    content = _compose(mail, settings.mail_from, sender, recipient)
    try:
        if settings.smtp_url is None:
            path = settings.data_dir / "mail" / f"{mail.id}.eml"
            await asyncio.to_thread(_write, path, content)
        else:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                await _send(settings.smtp_url.get_secret_value(), sender, recipient, content)
    except (aiosmtplib.SMTPException, OSError) as error:
        raise Unreachable(type(error).__name__) from None


def _compose(mail: Mail, author: str, sender: str, recipient: str) -> bytes:
    message = EmailMessage(_POLICY.clone(utf8=False))
    message["From"] = author
    message["Date"] = format_datetime(moment_of(mail.id))
    message["Message-ID"] = f"<{ids.opaque(mail.id)}@{sender.rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    # Set raw: otherwise text that looks like `=?utf-8?q?…?=` would be decoded, line breaks and all.
    is_plain = mail.subject.isascii() and "=?" not in mail.subject
    subject = Header(mail.subject, "ascii" if is_plain else "utf-8", header_name="Subject")
    message.set_raw("Subject", subject.encode())
    message.set_raw("To", recipient)
    message.set_content(mail.body, cte="quoted-printable")
    return message.as_bytes(policy=None if recipient.isascii() else _POLICY)


async def _send(url: str, sender: str, recipient: str, content: bytes) -> None:
    client = _client(url)
    options = [] if recipient.isascii() else ["SMTPUTF8"]
    async with client:
        try:
            await client.sendmail(sender, [recipient], content, mail_options=options)
        except aiosmtplib.SMTPNotSupported:
            raise Rejected("the server takes no international addresses") from None
        except aiosmtplib.SMTPRecipientsRefused as error:
            raise _refusal(error.recipients[0].code) from None
        except aiosmtplib.SMTPDataError as error:
            raise _refusal(error.code) from None


def _client(url: str) -> aiosmtplib.SMTP:
    try:
        parts = urlsplit(url)
        port, is_valid = parts.port, parts.scheme in ("smtp", "smtps") and parts.hostname
    except ValueError:
        is_valid = False
    if not is_valid:
        raise Unreachable("write ROLLBOOK_SMTP_URL as smtp[s]://user:password@host:port")
    use_tls = parts.scheme == "smtps"
    # A password crosses no network in the clear. Without one, STARTTLS is used where offered.
    must_upgrade = parts.username and not use_tls and parts.hostname not in _THIS_MACHINE
    return aiosmtplib.SMTP(
        hostname=parts.hostname,
        port=port,
        username=parts.username and unquote(parts.username),
        password=parts.password and unquote(parts.password),
        use_tls=use_tls,
        start_tls=True if must_upgrade else None,
    )


def _refusal(code: int) -> Exception:
    return (Rejected if code >= 500 else Deferred)(f"SMTP status {code}")


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    unfinished = path.with_suffix(".part")
    unfinished.touch(mode=0o600)
    with unfinished.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    unfinished.replace(path)
