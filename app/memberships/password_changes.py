"""Changing one's own password, and resetting someone else's.

Hashing is slow, so it happens between transactions, and the last one checks everything again.
"""

import sqlalchemy as sa

from app import emails
from app.access import attempts, guard, passwords
from app.access.callers import Caller, caller_with
from app.access.grants import permissions_by_organization
from app.db.database import Database
from app.db.enums import NO_PERMISSION
from app.db.session import Session
from app.db.tables.organizations import Organization
from app.db.tables.users import Membership, Role, User, UserSession
from app.errors import OperatorError, Problems, Refusal, Unauthenticated, under
from app.mail import outbox
from app.memberships import rank, records, sessions, users
from app.memberships.reasons import MembershipReason

_LETTER = """\
Your Rollbook password was reset by {who}, and you were signed out everywhere.

Ask them for the new password, sign in, and change it.
If you did not expect this, tell an admin of {organization}.
"""


async def change(db: Database, caller: Caller, current: str, new: str) -> User:
    user, password_hash = await _confirmed(
        db, caller, ("currentPassword", current), ("newPassword", new)
    )
    async with db.write() as session:
        await _still_signed_in(session, caller)
        await users.set_password(session, user, password_hash)
        await sessions.end(session, user, UserSession.c.id != caller.credential_key)
        await users.note(session, caller, "changePassword", user, ["password"])
    return user


async def reset(db: Database, caller: Caller, key: int, password: str, own: str) -> Membership:
    async with db.rehearse() as session:
        await _claim_subordinate(session, caller, key)
    manager, password_hash = await _confirmed(
        db, caller, ("contextPassword", own), ("password", password)
    )
    async with db.write() as session:
        await _still_signed_in(session, caller)
        membership = await _claim_subordinate(session, caller, key)
        user = await session.get(User, membership.user_id)
        organization = await session.get(Organization, membership.organization_id)
        await _replace(session, organization, user, password_hash, manager)
        await records.note(session, caller, "resetMemberPassword", membership, ["password"])
    return membership


async def reset_by_operator(
    session: Session, organization: Organization, email: str, password_hash: str
) -> None:
    with under("email"):
        user = await users.with_email(session, organization.customer_id, emails.required(email))
    if user is None:
        raise OperatorError("This customer has no user with this email.")
    await _replace(session, organization, user, password_hash, None)
    await users.note(session, None, "resetPassword", user, ["password"])


async def _confirmed(
    db: Database, caller: Caller, own: tuple[str, str], new: tuple[str, str]
) -> tuple[User, str]:
    """The caller, and the new password's hash. Each password comes with its argument's name."""
    async with db.read() as session:
        user = await session.get(User, users.signed_in(caller))
    (own_field, own_password), (new_field, new_password) = own, new
    problems = Problems()
    with problems.at(own_field):
        right = attempts.is_right(
            db, user.customer_id, user.email, user.password_hash, own_password
        )
        if not await right:
            raise Refusal.of(MembershipReason.PASSWORD_WRONG)
    with problems.at(new_field):
        password_hash = await passwords.hash_of(new_password)
    problems.refuse_if_any()
    return user, password_hash


async def _still_signed_in(session: Session, caller: Caller) -> None:
    await guard.lock(session, caller.customer_key)
    if await caller_with(session, caller.credential_key) is None:
        raise Unauthenticated("This session has ended.")


async def _claim_subordinate(session: Session, caller: Caller, key: int) -> Membership:
    """A password opens all of a user's memberships, so the caller must outrank each one."""
    membership, _ = await rank.claim(session, caller, Membership, key, rank.WRITE, "membershipId")
    users.signed_in(caller)
    if membership.status is records.INVITED:
        raise Refusal.of(MembershipReason.INVITATION_NOT_ACCEPTED, "membershipId")
    theirs = await session.all(
        sa.select(Organization.c.id, Organization.c.parent_id, Role.c.permissions)
        .join_from(Membership.__table__, Organization.__table__)
        .join_from(Membership.__table__, Role.__table__)
        .where(Membership.c.user_id == membership.user_id)
    )
    places = {place for row in theirs for place in (row.id, row.parent_id) if place}
    held = await permissions_by_organization(session, caller, places)
    for organization_key, parent_key, permissions in theirs:
        there, above = (
            held.get(organization_key, NO_PERMISSION),
            held.get(parent_key, NO_PERMISSION),
        )
        has_fewer = rank.WRITE in there and permissions in there and permissions != there
        if not has_fewer and rank.WRITE not in above:
            raise Refusal.of(MembershipReason.USER_OUT_OF_REACH, "membershipId")
    return membership


async def _replace(
    session: Session, organization: Organization, user: User, password_hash: str, by: User | None
) -> None:
    await users.set_password(session, user, password_hash, by.id if by else None)
    await sessions.end(session, user)
    who = by.email if by else "the server's operator"
    body = _LETTER.format(who=who, organization=outbox.one_line(organization.name))
    # As the customer's mail, so that deleting the organization cannot hush it up.
    await outbox.queue(session, user.customer_id, [user.email], "Your password was reset", body)
