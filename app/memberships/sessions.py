"""Signing in and out."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from app import emails
from app.access import attempts, callers, grants, guard
from app.access.callers import Caller
from app.db.database import Database
from app.db.keys import new_key, now
from app.db.query.sql import Condition
from app.db.session import ReadSession, Session
from app.db.tables.organizations import Organization
from app.db.tables.users import User, UserSession
from app.errors import Refusal, under
from app.ids import NOWHERE
from app.memberships import users
from app.memberships.reasons import MembershipReason
from app.text import storable

LIFETIME = timedelta(hours=12)


@dataclass(frozen=True, slots=True)
class SignedIn:
    token: str
    expires_at: datetime
    user: User
    caller: Caller


async def sign_in(db: Database, email: str, password: str, address: str | None) -> SignedIn:
    """Whatever is wrong, the answer is the same and takes as long."""
    known_as = ""
    with suppress(Refusal):
        known_as = emails.required(email)
    async with db.read() as session:
        with under("organizationAddress"):
            customer_key = await customer_at(session, address)
        user = await users.with_email(session, customer_key, known_as)
    password_hash = user.password_hash if user else None
    if await attempts.is_right(db, customer_key, known_as, password_hash, password) and user:
        async with db.write() as session:
            await guard.lock(session, customer_key)
            # The password may have been reset while it was being checked.
            if (await session.get(User, user.id)).password_hash == password_hash:
                signed_in = await start(session, user)
                await users.note(session, signed_in.caller, "signIn", user)
                return signed_in
    raise Refusal.of(MembershipReason.SIGN_IN_WRONG)


async def sign_out(session: Session, caller: Caller) -> None:
    user = await session.get(User, users.signed_in(caller))
    await end(session, user, UserSession.c.id == caller.credential_key)
    await users.note(session, caller, "signOut", user)


async def start(session: Session, user: User) -> SignedIn:
    token = callers.new_secret(callers.SESSION_PREFIX)
    row = await session.insert(
        UserSession,
        id=new_key(),
        user_id=user.id,
        secret_hash=callers.hash_of(token),
        expires_at=now() + LIFETIME,
    )
    return SignedIn(token, row.expires_at, user, Caller(row.id, user.customer_id, user.id))


async def end(session: Session, user: User, *which: Condition) -> None:
    await session.execute(UserSession.delete().where(UserSession.c.user_id == user.id, *which))
    session.announce(grants.topic(user.customer_id))


async def expire(session: Session) -> None:
    await session.execute(UserSession.delete().where(UserSession.c.expires_at <= now()))


async def customer_at(session: ReadSession, address: str | None) -> int:
    """The customer of the organization with this address; without one, the only customer."""
    rows = sa.select(Organization.c.customer_id).limit(2)
    if address := storable(address or "").strip().lower():
        found = await session.scalars(rows.where(Organization.c.address == address))
    else:
        found = await session.scalars(rows.where(Organization.c.parent_id.is_(None)))
    if len(found) > 1:
        raise Refusal.of(MembershipReason.ORGANIZATION_ADDRESS_NEEDED)
    return next(iter(found), NOWHERE)
