"""The outbox. A message is sent at least once, and twice only if a sender dies while at it."""

import asyncio
import logging
from collections.abc import Sequence
from datetime import timedelta

import sqlalchemy as sa

from app.access.suspension import is_suspended
from app.db.database import Database
from app.db.keys import moment_of, new_keys, now
from app.db.session import ReadSession, Session
from app.db.tables.mail import Mail
from app.ids import NOWHERE
from app.mail import delivery, relay
from app.mail.relay import Deferred, Rejected, Unreachable
from app.settings import Settings

log = logging.getLogger(__name__)

TOPIC = "mail"
GIVE_UP_AFTER = timedelta(days=7)

_CLAIM = timedelta(seconds=2 * relay.TIMEOUT_SECONDS)
_LONGEST_WAIT_MINUTES = 60


def one_line(text: str) -> str:
    """So that a name can start no line of its own, in a header or in a letter."""
    return " ".join(text.split())


async def queue(
    session: Session, organization_key: int, recipients: Sequence[str], subject: str, body: str
) -> None:
    """Each recipient gets a message of their own, if and when the transaction commits."""
    mail = {
        "organization_id": organization_key,
        "subject": one_line(subject),
        "body": body,
        "attempts": 0,
        "due_at": now(),
    }
    keyed = zip(new_keys(len(recipients)), recipients, strict=True)
    await session.insert_many(Mail, [mail | {"id": key, "recipient": to} for key, to in keyed])
    session.announce(TOPIC)


async def backlog(session: ReadSession) -> tuple[int, float]:
    """How many messages wait, and for how many seconds the oldest has."""
    count, oldest = await session.first(sa.select(sa.func.count(), sa.func.min(Mail.c.id)))
    return count, (now() - moment_of(oldest)).total_seconds() if oldest else 0


async def send_due(db: Database, settings: Settings) -> None:
    last_key = NOWHERE
    while mail := await _claim_next(db, last_key):
        last_key = mail.id
        try:
            await delivery.deliver(settings, mail.id, mail.recipient, mail.subject, mail.body)
        except asyncio.CancelledError:
            await _try_later(db, mail)
            raise
        except (Deferred, Unreachable) as error:
            log.warning("Cannot send a message now (%s)", error)
            await _try_later(db, mail)
            if isinstance(error, Unreachable):
                return
        except Rejected as error:
            log.error("A message's recipient was refused, so it is dropped (%s)", error)
            await _remove(db, mail)
        else:
            await _remove(db, mail)


async def _claim_next(db: Database, after: int) -> Mail | None:
    """Of several senders that try for one message, one changes its row, and the others move on."""
    while True:
        due = (Mail.c.due_at <= now()) & ~is_suspended(Mail.c.organization_id)
        async with db.read() as session:
            waiting = Mail.select().where(due, Mail.c.id > after).order_by(Mail.c.id)
            mail: Mail | None = await session.first(waiting.limit(1))
        if mail is None:
            return None
        claim = Mail.update().where(Mail.c.id == mail.id, Mail.c.attempts == mail.attempts)
        async with db.write() as session:
            if await session.execute(
                claim.values(attempts=mail.attempts + 1, due_at=now() + _CLAIM)
            ):
                return mail
        after = mail.id


async def _try_later(db: Database, mail: Mail) -> None:
    if now() - moment_of(mail.id) > GIVE_UP_AFTER:
        log.error("A message could not be sent for %d days, and is dropped", GIVE_UP_AFTER.days)
        await _remove(db, mail)
        return
    # The first time there is no wait, so the next round takes it up, within a minute.
    wait = timedelta(minutes=min(mail.attempts**2, _LONGEST_WAIT_MINUTES))
    async with db.write() as session:
        await session.execute(Mail.update().where(Mail.c.id == mail.id).values(due_at=now() + wait))


async def _remove(db: Database, mail: Mail) -> None:
    async with db.write() as session:
        await session.execute(Mail.delete().where(Mail.c.id == mail.id))
