"""Changing one's own password, and resetting someone else's.

Hashing is slow, so it happens between transactions, and the last one checks everything again.
"""

from app import emails
from app.access import passwords
from app.access.attempts import Attempt
from app.access.callers import Caller
from app.db.database import Database
from app.db.session import Session
from app.db.tables.organizations import Organization
from app.db.tables.users import Membership, User, UserSession
from app.errors import OperatorError, Problems, Refusal, under
from app.memberships import letters, rank, records, sessions, users
from app.memberships.reasons import MembershipReason


async def change(db: Database, caller: Caller, current: str, new: str) -> User:
    password_hash = await _confirmed(db, caller, ("currentPassword", current), ("newPassword", new))
    async with db.write() as session:
        user = await sessions.claim_user(session, caller)
        await users.set_password(
            session, user, password_hash, user.password_chosen_by, changed=True
        )
        await sessions.end(session, user, UserSession.c.id != caller.credential_key)
        await users.note(session, caller, "changePassword", user, ["password"])
    return user


async def reset(db: Database, caller: Caller, key: int, password: str, own: str) -> Membership:
    async with db.rehearse() as session:
        await _claim_subordinate(session, caller, key)
    password_hash = await _confirmed(db, caller, ("contextPassword", own), ("password", password))
    async with db.write() as session:
        manager = await sessions.claim_user(session, caller)
        membership = await _claim_subordinate(session, caller, key)
        user = await session.get(User, membership.user_id)
        await _replace(session, membership.organization_id, user, password_hash, manager)
        await records.note(session, caller, "resetMemberPassword", membership, ["password"])
    return membership


async def reset_by_operator(
    session: Session, organization: Organization, email: str, password_hash: str
) -> None:
    with under("email"):
        user = await users.with_email(session, organization.customer_id, emails.required(email))
    if user is None:
        raise OperatorError("This customer has no user with this email.")
    await _replace(session, organization.id, user, password_hash, None)
    await users.note(session, None, "resetPassword", user, ["password"])


async def _confirmed(
    db: Database, caller: Caller, own: tuple[str, str], new: tuple[str, str]
) -> str:
    """The new password's hash, if the caller's own is right. Each follows its argument's name."""
    async with db.read() as session:
        user = await sessions.current_user(session, caller)
    (own_field, own_password), (new_field, new_password) = own, new
    problems = Problems()
    with problems.at(own_field):
        attempt = Attempt(user.customer_id, user.email, peer=None)
        if not await sessions.is_password_of(db, user, own_password, attempt):
            raise Refusal.of(MembershipReason.PASSWORD_WRONG)
    with problems.at(new_field):
        password_hash = await passwords.hash_of(new_password, user.customer_id)
    problems.refuse_if_any()
    return password_hash


async def _claim_subordinate(session: Session, caller: Caller, key: int) -> Membership:
    """A password opens all of a user's memberships, so the caller must outrank each one."""
    membership, _ = await rank.claim(session, caller, Membership, key, rank.WRITE, "membershipId")
    users.signed_in(caller)
    if membership.status is records.INVITED:
        raise Refusal.of(MembershipReason.INVITATION_NOT_ACCEPTED, "membershipId")
    with under("membershipId"):
        await rank.require_above(session, caller, membership.user_id)
    return membership


async def _replace(
    session: Session, organization_key: int, user: User, password_hash: str, by: User | None
) -> None:
    await users.set_password(session, user, password_hash, by.id if by else None)
    await sessions.end(session, user)
    subject, who = "Your password was reset", by.email if by else "the server's operator"
    await letters.send(session, user, organization_key, subject, letters.RESET_BY_ANOTHER, who=who)
