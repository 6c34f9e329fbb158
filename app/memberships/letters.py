"""What the mail about an account says."""

from app.db.session import Session
from app.db.tables.organizations import Organization
from app.db.tables.users import User
from app.mail import outbox

INVITATION = """\
You are invited to join {organization} on Rollbook, as {role}.

Your invitation code works once, within the next {days} days:

{code}

{how}
It signs you in, so do not pass it on.
To sign in later, you may need the organization's address:

{address}

If you do not want to join, ignore this message.
"""

RESET_CODE = """\
Someone asked for a new password for your Rollbook account at {organization}.

This code works once, within the next hour:

{code}

{how}
Do not pass it on. If you did not ask for it, ignore this message:
your password stays as it is.
"""

RESET_BY_CODE = """\
The password of your Rollbook account at {organization} was reset with a code from this
mailbox, and you were signed out everywhere.

If that was not you, secure your mailbox, reset the password again, and tell an admin.
"""

RESET_BY_ANOTHER = """\
Your Rollbook password was reset by {who}, and you were signed out everywhere.

Ask them for the new password, or choose your own with "Forgot your password?" where you sign in.
If you did not expect this, tell an admin of {organization}.
"""

PASSWORD_VOID = """\
You were given more access in {organization}. Your Rollbook password goes back to one that was
chosen by someone who lacks that access, so it no longer works, and you were signed out everywhere.

Choose a new one with "Forgot your password?" where you sign in, or ask an admin of {organization}.
"""

IDENTITY_LINKED = """\
Your Rollbook account at {organization} can now be opened by signing in at

{issuer}

If that was not you, tell an admin at once.
"""


def how_to(verb: str, code: str, page: str | None) -> str:
    """The code travels in the fragment, which a browser sends to no server and no log."""
    if page is None:
        return f"To {verb}, enter it where you sign in.\n"
    return f"To {verb}, open this link:\n\n{page}#code={code}\n"


async def send(
    session: Session, user: User, about: int, subject: str, letter: str, **blanks: str
) -> None:
    """A letter that names the organization `about`.

    It is queued as the customer's mail, so that deleting that organization cannot hush it up.
    """
    name = outbox.one_line((await session.get(Organization, about)).name)
    body = letter.format(organization=name, **blanks)
    await outbox.queue(session, user.customer_id, [user.email], subject, body)
