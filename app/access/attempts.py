"""Trying an account's password, no more often than a person would."""

from datetime import timedelta

from app.access import callers, guard, passwords
from app.access.reasons import AccessReason
from app.db.database import Database
from app.db.keys import first_key_at, new_key, now
from app.db.query import sql
from app.db.query.sql import Condition
from app.db.session import ReadSession, Session
from app.db.tables.users import PasswordAttempt
from app.errors import Refusal

MAX_ATTEMPTS = 10
WINDOW_MINUTES = 15


async def is_right(
    db: Database, customer_key: int, email: str, password_hash: str | None, password: str
) -> bool:
    """Attempts are settled one at a time, after the hashing, so parallel guesses gain nothing:
    once too many were wrong, the rest get no answer, right or wrong.

    An email that no user has is counted like any other.
    """
    account = _account(customer_key, email)
    async with db.read() as session:
        await _require_tries_left(session, account)
    right = await passwords.matches(password_hash, password)
    async with db.write() as session:
        await guard.lock(session, customer_key)
        await _require_tries_left(session, account)
        if right:
            await forget(session, customer_key, email)
        else:
            await session.insert(PasswordAttempt, id=new_key(), account=account)
    return right


async def forget(session: Session, customer_key: int, email: str) -> None:
    theirs = PasswordAttempt.c.account == _account(customer_key, email)
    await session.execute(PasswordAttempt.delete().where(theirs))


async def expire(session: Session) -> None:
    await session.execute(PasswordAttempt.delete().where(~_recent()))


async def _require_tries_left(session: ReadSession, account: str) -> None:
    failed = PasswordAttempt.select().where(PasswordAttempt.c.account == account, _recent())
    if await session.scalar(sql.count(failed)) >= MAX_ATTEMPTS:
        raise Refusal.of(AccessReason.TOO_MANY_ATTEMPTS, minutes=WINDOW_MINUTES)


def _account(customer_key: int, email: str) -> str:
    return callers.hash_of(f"{customer_key} {email}")


def _recent() -> Condition:
    return PasswordAttempt.c.id >= first_key_at(now() - timedelta(minutes=WINDOW_MINUTES))
