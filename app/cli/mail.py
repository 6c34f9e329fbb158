"""The operator's command for trying out the mail settings."""

import asyncio
from typing import Annotated

import typer

from app.db.keys import new_key
from app.errors import OperatorError
from app.settings import from_environment

commands = typer.Typer()

_LETTER = "This message comes from `rollbook test-mail`. Rollbook's mail reaches you.\n"


@commands.command()
def test_mail(address: Annotated[str, typer.Argument(help="The email to send it to.")]) -> None:
    """Send one message now, past the outbox, and say what the SMTP server answered."""
    from app import emails
    from app.mail import delivery, outbox, relay

    settings, recipient, key = from_environment(), emails.required(address), new_key()
    try:
        asyncio.run(delivery.deliver(settings, key, recipient, "A test of Rollbook", _LETTER))
    except relay.Undelivered as error:
        what = "The recipient was refused" if isinstance(error, relay.Rejected) else "Not sent"
        raise OperatorError(outbox.one_line(f"{what} ({error}). {error.answer}")) from None
    if settings.smtp_url is None:
        file = delivery.file_for(settings, key)
        raise OperatorError(f"Not sent: ROLLBOOK_SMTP_URL is not set, so it was written to {file}.")
    print(f"The SMTP server took a message from {settings.sender} to {recipient}.")
