"""Trying an account's password, no more often than a person would."""

from datetime import timedelta

from app.access import callers, guard, passwords
from app.db import sql
from app.db.database import Database
from app.db.keys import first_key_at, new_key, now
from app.db.session import Session
from app.db.sql import Condition
from app.db.tables.users import PasswordAttempt
from app.errors import ErrorCode, Refusal

MAX_ATTEMPTS = 10
WINDOW_MINUTES = 15


async def is_right(
    db: Database, customer_key: int, email: str, password_hash: str | None, password: str
) -> bool:
    """An attempt counts as failed before it is made, so parallel guesses gain nothing.

    An email that no user has is counted like any other.
    """
    account = _account(customer_key, email)
    async with db.write() as session:
        await guard.lock(session, customer_key)
        failed = PasswordAttempt.select().where(PasswordAttempt.c.account == account, _recent())
        if await session.scalar(sql.count(failed)) >= MAX_ATTEMPTS:
            message = f"Too many wrong passwords. Try again in {WINDOW_MINUTES} minutes."
            raise Refusal.of(ErrorCode.LIMIT_EXCEEDED, message)
        await session.insert(PasswordAttempt, id=new_key(), account=account)
    if not await passwords.matches(password_hash, password):
        return False
    async with db.write() as session:
        await forget(session, customer_key, email)
    return True


async def forget(session: Session, customer_key: int, email: str) -> None:
    theirs = PasswordAttempt.c.account == _account(customer_key, email)
    await session.execute(PasswordAttempt.delete().where(theirs))


async def expire(session: Session) -> None:
    await session.execute(PasswordAttempt.delete().where(~_recent()))


def _account(customer_key: int, email: str) -> str:
    return callers.hash_of(f"{customer_key} {email}")


def _recent() -> Condition:
    return PasswordAttempt.c.id >= first_key_at(now() - timedelta(minutes=WINDOW_MINUTES))
