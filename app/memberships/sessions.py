"""Signing in and out."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from app import emails
from app.access import attempts, callers, grants, guard, turns
from app.access.attempts import Attempt
from app.access.callers import Caller
from app.access.suspension import is_suspended
from app.db.database import Database
from app.db.keys import moment_of, new_key, now
from app.db.query.sql import Condition
from app.db.session import ReadSession, Session
from app.db.tables.organizations import Organization
from app.db.tables.users import User, UserSession
from app.errors import Refusal, Unauthenticated, under
from app.ids import NOWHERE
from app.memberships import users
from app.memberships.reasons import MembershipReason
from app.text import storable

LIFETIME = timedelta(hours=12)
MAX_AGE = timedelta(days=7)
"""From signing in, however often the session is refreshed."""


@dataclass(frozen=True, slots=True)
class SignedIn:
    token: str
    expires_at: datetime
    user: User
    caller: Caller


async def sign_in(
    db: Database, email: str, password: str, address: str | None, peer: str
) -> SignedIn:
    """Whatever is wrong, the answer is the same and takes as long."""
    attempt = await attempt_on(db, email, address, peer)
    async with turns.at_the_door(attempt.customer_key, peer):
        async with db.read() as session:
            user = await users.with_email(session, attempt.customer_key, attempt.email)
        if await is_password_of(db, user, password, attempt) and user:
            async with db.write() as session:
                await guard.lock(session, user.customer_id)
                # The password may have been reset, or the user deleted, while it was being checked.
                unchanged = User.c.password_hash == user.password_hash
                if await users.with_email(session, user.customer_id, user.email, unchanged):
                    signed_in = await start(session, user)
                    await users.note(session, signed_in.caller, "signIn", user)
                    return signed_in
    raise Refusal.of(MembershipReason.SIGN_IN_WRONG)


async def is_password_of(db: Database, user: User | None, password: str, attempt: Attempt) -> bool:
    async def note_lock_out(session: Session) -> None:
        if user:
            await users.note(session, None, "lockOut", user)

    password_hash = user.password_hash if user else None
    return await attempts.is_right(db, attempt, password_hash, password, note_lock_out)


async def refresh(session: Session, caller: Caller) -> SignedIn:
    """Of two that refresh one session at once, the second finds it ended."""
    user = await claim_user(session, caller)
    old = await session.get(UserSession, caller.credential_key)
    signed_in = await start(session, user, since=old.signed_in_at or moment_of(old.id))
    await end(session, user, UserSession.c.id == old.id)
    await users.note(session, signed_in.caller, "refreshSession", user)
    return signed_in


async def sign_out(session: Session, caller: Caller) -> None:
    user = await claim_user(session, caller)
    await end(session, user, UserSession.c.id == caller.credential_key)
    await users.note(session, caller, "signOut", user)


async def claim_user(session: Session, caller: Caller) -> User:
    """The calling user, with the customer locked, so that their session cannot end meanwhile."""
    users.signed_in(caller)
    await guard.lock(session, caller.customer_key)
    return await current_user(session, caller)


async def current_user(session: ReadSession, caller: Caller) -> User:
    user: User | None = await session.first(
        User.select()
        .join(UserSession.__table__)
        .where(User.c.id == users.signed_in(caller), UserSession.c.id == caller.credential_key)
        .where(UserSession.c.expires_at > now())
    )
    if user is None:
        raise Unauthenticated("This session has ended.")
    return user


async def start(session: Session, user: User, since: datetime | None = None) -> SignedIn:
    """`since` is when the user signed in, if this session takes the place of another."""
    await require_open(session, user.customer_id)
    token = callers.new_secret(callers.SESSION_PREFIX)
    row = await session.insert(
        UserSession,
        id=new_key(),
        user_id=user.id,
        secret_hash=callers.hash_of(token),
        signed_in_at=since,
        expires_at=min(now() + LIFETIME, (since or now()) + MAX_AGE),
    )
    return SignedIn(token, row.expires_at, user, Caller(row.id, user.customer_id, user.id))


async def end(session: Session, user: User, *which: Condition) -> None:
    await session.execute(UserSession.delete().where(UserSession.c.user_id == user.id, *which))
    session.announce(grants.topic(user.customer_id))


async def expire(session: Session) -> None:
    await session.execute(UserSession.delete().where(UserSession.c.expires_at <= now()))


async def require_open(session: ReadSession, customer_key: int) -> None:
    """Asked once a user has proved who they are, so that strangers learn of no suspension."""
    if await session.scalar(sa.select(is_suspended(customer_key))):
        raise Refusal.of(MembershipReason.CUSTOMER_SUSPENDED)


async def attempt_on(db: Database, email: str, address: str | None, peer: str) -> Attempt:
    """A malformed email, like an unknown address, names an account that does not exist."""
    known_as = ""
    with suppress(Refusal):
        known_as = emails.required(email)
    return Attempt(await customer_at(db, address), known_as, peer)


async def customer_at(db: Database, address: str | None) -> int:
    """The customer of the organization with this address; without one, the only customer."""
    with under("organizationAddress"):
        address = storable(address or "").strip().lower()
    which = Organization.c.address == address if address else Organization.c.parent_id.is_(None)
    async with db.read() as session:
        found = await session.scalars(sa.select(Organization.c.customer_id).where(which).limit(2))
    if len(found) > 1:
        raise Refusal.of(MembershipReason.ORGANIZATION_ADDRESS_NEEDED, "organizationAddress")
    return next(iter(found), NOWHERE)
