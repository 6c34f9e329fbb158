"""Inviting someone by email, and accepting."""

from app import emails
from app.access import guard, id_tokens, passwords, turns
from app.access.callers import Caller
from app.access.id_tokens import IdToken
from app.db.database import Database
from app.db.keys import now
from app.db.query import versions
from app.db.session import ReadSession, Session
from app.db.tables.organizations import Organization
from app.db.tables.users import Membership, Role, User
from app.errors import Problems, Refusal, under
from app.memberships import (
    codes,
    given_passwords,
    identities,
    rank,
    records,
    roles,
    sessions,
    users,
)
from app.memberships.reasons import MembershipReason
from app.memberships.records import ACTIVE, INVITED


async def invite(
    session: Session,
    caller: Caller,
    organization_key: int,
    email: str,
    role_key: int,
    page: str | None,
) -> Membership:
    """`page` is where the mail's link leads."""
    _, held = await rank.claim(
        session, caller, Organization, organization_key, rank.WRITE, "organizationId"
    )
    problems = Problems()
    with problems.at("email"):
        email = emails.required(email)
        user = await users.with_email(session, caller.customer_key, email)
        earlier = await records.of_user(session, organization_key, user.id) if user else None
        if earlier and earlier.status is not INVITED:
            raise records.duplicate()
        if earlier:
            rank.require_within(held, (await session.get(Role, earlier.role_id)).permissions)
    with problems.at("roleId"):
        role = await roles.grantable(session, held, organization_key, role_key)
    problems.refuse_if_any()

    actor_key = caller.actor_key
    if earlier:
        renewed = {"role_id": role.id}
        membership = await versions.update(session, Membership, earlier.id, renewed, actor_key)
    else:
        user = user or await users.insert(session, caller.customer_key, email, invited_until=now())
        membership = await records.insert(
            session, actor_key, organization_key, user.id, role, INVITED
        )
    await codes.send(session, caller, membership, page)
    await records.note(session, caller, "inviteUser", membership, ["user", "role", "status"])
    return membership


async def accept(
    db: Database, code: str, password: str | None, id_token: str | None, peer: str
) -> sessions.SignedIn:
    async with db.read() as session:
        membership, user = await _opened_by(session, code)
        lacks_password = await _lacks_password(session, membership, user)
    with under("idToken"):
        token = None if id_token is None else await id_tokens.verify(db, user.customer_id, id_token)
    async with turns.at_the_door(user.customer_id, peer):
        password_hash = None
        if lacks_password and password is not None:
            with under("password"):
                password_hash = await passwords.hash_of(password, user.customer_id)
        async with db.write() as session:
            await guard.lock(session, user.customer_id)
            return await _activate(session, code, password_hash, token)


async def _activate(
    session: Session, code: str, password_hash: str | None, token: IdToken | None
) -> sessions.SignedIn:
    membership, user = await _opened_by(session, code)
    await guard.lock(session, membership.organization_id)
    fields = ["status"]
    if await _lacks_password(session, membership, user):
        if not (password_hash or token or await identities.can_sign_in(session, user)):
            raise Refusal.of(MembershipReason.PASSWORD_NEEDED, "password")
        if password_hash or user.password_hash:
            await users.set_password(session, user, password_hash)
            await sessions.end(session, user)
            fields.append("password")
    if token:
        with under("idToken"):
            await id_tokens.use_up(session, token)
            await identities.tie(session, user, token)
    await users.keep(session, user)
    await codes.void(session, membership.id)
    await versions.update(session, Membership, membership.id, {"status": ACTIVE}, user.id)
    signed_in = await sessions.start(session, user)
    await records.note(session, signed_in.caller, "acceptInvitation", membership, fields)
    return signed_in


async def _lacks_password(session: ReadSession, membership: Membership, user: User) -> bool:
    """One that is outgrown counts as none. It is void only now: anyone can send an invitation."""
    role = await session.get(Role, membership.role_id)
    return user.password_hash is None or await given_passwords.is_outgrown(
        session, user, membership.organization_id, role.permissions
    )


async def _opened_by(session: ReadSession, code: str) -> tuple[Membership, User]:
    membership = await codes.membership_for(session, code)
    if membership is None:
        raise Refusal.of(MembershipReason.INVITATION_CODE_WRONG, "code")
    return membership, await session.get(User, membership.user_id)
