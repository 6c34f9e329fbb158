"""Writing one message out, and handing it over: to an SMTP server, or else to a file."""

import asyncio
import os
from email.header import Header
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTPUTF8
from email.utils import format_datetime
from pathlib import Path

from email_validator import validate_email

from app import ids
from app.db.keys import moment_of
from app.mail import relay
from app.settings import Settings

_POLICY = SMTPUTF8.clone(refold_source="none")
_LONGEST_LINE = 998


async def deliver(settings: Settings, key: int, recipient: str, subject: str, body: str) -> None:
    """Raises one of `relay`'s errors if it fails. The key gives the message its date and id."""
    address = validate_email(recipient, check_deliverability=False, test_environment=True)
    recipient, sender = address.ascii_email or address.normalized, settings.sender
    content = _compose(key, sender, recipient, subject, body)
    if settings.smtp_url is not None:
        await relay.send(settings.smtp_url.get_secret_value(), sender.addr_spec, recipient, content)
        return
    try:
        await asyncio.to_thread(_write, file_for(settings, key), content)
    except OSError as error:
        raise relay.Unreachable(type(error).__name__, str(error)) from None


def file_for(settings: Settings, key: int) -> Path:
    return settings.data_dir / "mail" / f"{key}.eml"


def _compose(key: int, sender: Address, recipient: str, subject: str, body: str) -> bytes:
    message = EmailMessage(_POLICY.clone(utf8=False))
    message["From"] = sender
    message["Date"] = format_datetime(moment_of(key))
    message["Message-ID"] = f"<{ids.opaque(key)}@{sender.domain}>"
    message["Auto-Submitted"] = "auto-generated"
    # Set raw: otherwise text that looks like `=?utf-8?q?…?=` would be decoded, line breaks and all.
    is_plain = subject.isascii() and "=?" not in subject
    header = Header(subject, "ascii" if is_plain else "utf-8", header_name="Subject")
    message.set_raw("Subject", header.encode())
    message.set_raw("To", recipient)
    # Quoted-printable breaks a link over lines, so that it cannot be copied out of a file.
    fits = body.isascii() and all(len(line) <= _LONGEST_LINE for line in body.splitlines())
    message.set_content(body, cte="7bit" if fits else "quoted-printable")
    return message.as_bytes(policy=None if recipient.isascii() else _POLICY)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    unfinished = path.with_suffix(".part")
    unfinished.touch(mode=0o600)
    with unfinished.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    unfinished.replace(path)
