"""A forgotten password: a code by mail, which proves the mailbox and sets a new one."""

import asyncio
import time
from datetime import timedelta

from app.access import attempts, callers, guard, passwords, turns
from app.db.database import Database
from app.db.keys import new_key, now
from app.db.session import ReadSession, Session
from app.db.tables.users import PasswordReset, User
from app.errors import Refusal, under
from app.memberships import letters, rank, sessions, users
from app.memberships.reasons import MembershipReason

PREFIX = "rbr_"
LIFETIME = timedelta(hours=1)
ANSWER_SECONDS = 0.3
"""A request takes this long, which hides the few milliseconds that writing a letter adds."""


async def request(
    db: Database, email: str, address: str | None, peer: str, page: str | None
) -> None:
    """Earlier codes stay good, or a stranger could void the one that the user is about to use."""
    attempt = await sessions.attempt_on(db, email, address, peer)
    async with turns.at_the_door(attempt.customer_key, peer), db.write() as session:
        await attempts.count_reset(session, attempt)
        answer_at = time.monotonic() + ANSWER_SECONDS
        if user := await users.with_email(session, attempt.customer_key, attempt.email):
            await _send_code(session, user, page)
    await asyncio.sleep(answer_at - time.monotonic())


async def finish(db: Database, code: str, password: str, peer: str) -> None:
    async with db.read() as session:
        customer_key = (await _opened_by(session, code)).customer_id
    async with turns.at_the_door(customer_key, peer):
        with under("newPassword"):
            password_hash = await passwords.hash_of(password, customer_key)
        async with db.write() as session:
            await guard.lock(session, customer_key)
            user = await _opened_by(session, code)
            await sessions.require_open(session, customer_key)
            await users.set_password(session, user, password_hash)
            await sessions.end(session, user)
            subject = "Your password was reset"
            await letters.send(session, user, customer_key, subject, letters.RESET_BY_CODE)
            themselves = rank.as_caller(customer_key, user.id)
            await users.note(session, themselves, "resetPassword", user, ["password"])


async def expire(session: Session) -> None:
    await session.execute(PasswordReset.delete().where(PasswordReset.c.expires_at <= now()))


async def _send_code(session: Session, user: User, page: str | None) -> None:
    code = callers.new_secret(PREFIX)
    await session.insert(
        PasswordReset,
        id=new_key(),
        user_id=user.id,
        code_hash=callers.hash_of(code),
        expires_at=now() + LIFETIME,
    )
    subject, how = "Choose a new password", letters.how_to("choose one", code, page)
    await letters.send(
        session, user, user.customer_id, subject, letters.RESET_CODE, code=code, how=how
    )


async def _opened_by(session: ReadSession, code: str) -> User:
    user: User | None = await session.first(
        User.select()
        .join(PasswordReset.__table__)
        .where(PasswordReset.c.code_hash == callers.hash_of(code.strip()))
        .where(PasswordReset.c.expires_at > now())
    )
    if user is None:
        raise Refusal.of(MembershipReason.RESET_CODE_WRONG, "code")
    return user
