"""Trying an account's password, or asking for a new one, no more often than a person would.

An email that no user has is counted like any other. Emails and addresses are kept as hashes.
"""

from collections.abc import Awaitable, Callable
from datetime import timedelta
from typing import NamedTuple

from app.access import callers, guard, passwords, turns
from app.access.reasons import AccessReason
from app.db.database import Database
from app.db.keys import first_key_at, new_key, now
from app.db.query import sql
from app.db.query.sql import Condition
from app.db.session import ReadSession, Session
from app.db.tables.users import PasswordAttempt
from app.errors import Refusal

WINDOW_MINUTES = 15
MAX_ATTEMPTS = 10
"""Wrong passwords for one account from one network, or from within its own sessions."""
MAX_ATTEMPTS_IN_ALL = 100
"""Wrong passwords for one account from anywhere. Its own sessions are not held to this."""
MAX_RESETS_OF_ACCOUNT = 3
MAX_RESETS_FROM_NETWORK = 30

_RESET = "reset "


class Attempt(NamedTuple):
    customer_key: int
    email: str
    peer: str | None
    """The client's address; None for a user who is signed in to this very account."""

    def account(self, purpose: str = "") -> str:
        return callers.hash_of(f"{purpose}{self.customer_key} {self.email}")

    def source(self, purpose: str = "") -> str:
        where = "a session" if self.peer is None else f"at {turns.network_of(self.peer)}"
        return callers.hash_of(f"{purpose}{self.customer_key} {where}")


async def is_right(
    db: Database,
    attempt: Attempt,
    password_hash: str | None,
    password: str,
    on_lock_out: Callable[[Session], Awaitable[None]],
) -> bool:
    """Attempts are settled one at a time, after the hashing, so parallel guesses gain nothing:
    once too many were wrong, the rest get no answer, right or wrong.
    """
    async with db.read() as session:
        await _require_tries_left(session, attempt)
    right = await passwords.matches(password_hash, password, attempt.customer_key)
    async with db.write() as session:
        is_customer = await guard.lock(session, attempt.customer_key)
        await _require_tries_left(session, attempt)
        if right:
            await session.execute(PasswordAttempt.delete().where(*_like(attempt)))
        else:
            await _keep(session, attempt, is_customer)
            if await _is_locked_out(session, attempt):
                await on_lock_out(session)
    return right


async def count_reset(session: Session, attempt: Attempt) -> None:
    """Count a request for a reset, or refuse it. This takes the customer's lock."""
    is_customer = await guard.lock(session, attempt.customer_key)
    of_account, from_network = _like(attempt, _RESET)
    if (
        await _count(session, of_account) >= MAX_RESETS_OF_ACCOUNT
        or await _count(session, from_network) >= MAX_RESETS_FROM_NETWORK
    ):
        raise Refusal.of(AccessReason.TOO_MANY_RESETS, minutes=WINDOW_MINUTES)
    await _keep(session, attempt, is_customer, _RESET)


async def forget(session: Session, customer_key: int, email: str) -> None:
    """Lift every lock on the account."""
    anyone = Attempt(customer_key, email, None)
    theirs = PasswordAttempt.c.account.in_([anyone.account(), anyone.account(_RESET)])
    await session.execute(PasswordAttempt.delete().where(theirs))


async def expire(session: Session) -> None:
    await session.execute(PasswordAttempt.delete().where(~_recent()))


async def _require_tries_left(session: ReadSession, attempt: Attempt) -> None:
    if await _is_locked_out(session, attempt):
        raise Refusal.of(AccessReason.TOO_MANY_ATTEMPTS, minutes=WINDOW_MINUTES)


async def _is_locked_out(session: ReadSession, attempt: Attempt) -> bool:
    of_account, from_source = _like(attempt)
    if await _count(session, of_account, from_source) >= MAX_ATTEMPTS:
        return True
    return attempt.peer is not None and await _count(session, of_account) >= MAX_ATTEMPTS_IN_ALL


async def _keep(session: Session, attempt: Attempt, is_customer: bool, purpose: str = "") -> None:
    await session.insert(
        PasswordAttempt,
        id=new_key(),
        customer_id=attempt.customer_key if is_customer else None,
        account=attempt.account(purpose),
        source=attempt.source(purpose),
    )


async def _count(session: ReadSession, *which: Condition) -> int:
    count: int = await session.scalar(sql.count(PasswordAttempt.select().where(*which, _recent())))
    return count


def _like(attempt: Attempt, purpose: str = "") -> tuple[Condition, Condition]:
    """The attempts on the same account, and those from the same source."""
    return (
        PasswordAttempt.c.account == attempt.account(purpose),
        PasswordAttempt.c.source == attempt.source(purpose),
    )


def _recent() -> Condition:
    return PasswordAttempt.c.id >= first_key_at(now() - timedelta(minutes=WINDOW_MINUTES))
