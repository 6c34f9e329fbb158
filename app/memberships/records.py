"""Giving users roles in organizations, changing that, and ending it."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app.access import grants, guard, reach
from app.access.callers import Caller
from app.changes import audit, feed
from app.db.enums import MembershipStatus, MemberType, Permission
from app.db.query import versions
from app.db.session import ReadSession, Session
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.db.tables.users import Membership, Role, User
from app.errors import Problems, Refusal, not_found, under
from app.ids import Kind
from app.memberships import codes, given_passwords, rank, roles, sessions, suspensions
from app.memberships.reasons import MembershipReason

ACTIVE, INVITED = MembershipStatus.ACTIVE, MembershipStatus.INVITED
UNCONFIRMED, DISABLED = MembershipStatus.UNCONFIRMED, MembershipStatus.DISABLED


async def of_user(session: ReadSession, organization_key: int, user_key: int) -> Membership | None:
    found: Membership | None = await session.first(
        Membership.select().where(
            Membership.c.organization_id == organization_key, Membership.c.user_id == user_key
        )
    )
    return found


async def insert(
    session: Session,
    actor_key: int | None,
    organization_key: int,
    user_key: int,
    role: Role,
    status: MembershipStatus,
    daily_summary: bool = True,
) -> Membership:
    """Add a membership. Whether the actor may is checked already."""
    return await session.insert(
        Membership,
        organization_id=organization_key,
        user_id=user_key,
        role_id=role.id,
        status=status,
        daily_summary=daily_summary,
        **versions.created(actor_key),
    )


async def create(
    session: Session,
    caller: Caller,
    organization_key: int,
    given: Mapping[str, Any],
    page: str | None,
) -> Membership:
    """`page` is where an invitation's link leads, here and in `update`."""
    _, held = await rank.claim(
        session, caller, Organization, organization_key, rank.WRITE, "organizationId"
    )
    user_key = given["user_id"]
    problems = Problems()
    with problems.at("input", "userId"):
        if await of_user(session, organization_key, user_key):
            raise duplicate()
        if not await _is_within_reach(session, caller, user_key):
            raise not_found("user")
    with problems.at("input", "roleId"):
        role = await roles.grantable(session, held, organization_key, given["role_id"])
    problems.refuse_if_any()

    if given["status"] is ACTIVE:
        await given_passwords.before_grant(
            session, caller, user_key, organization_key, role.permissions
        )
    membership = await insert(
        session, caller.actor_key, organization_key, user_key, role, **_settings(given)
    )
    if membership.status is INVITED:
        await codes.send(session, caller, membership, page)
    await note(session, caller, "createMembership", membership, ["user", "role", *_settings(given)])
    return membership


async def join(session: Session, caller: Caller, token: str) -> Membership:
    user = await sessions.claim_user(session, caller)
    user_key = user.id
    organization: Organization | None = await session.first(
        Organization.select().where(
            Organization.c.customer_id == caller.customer_key,
            Organization.c.join_token == token if token.isprintable() else sa.false(),
        )
    )
    with under("joinToken"):
        if organization is None:
            raise Refusal.of(MembershipReason.JOIN_TOKEN_WRONG)
        if await of_user(session, organization.id, user_key):
            raise duplicate()
    await guard.lock(session, organization.id)
    role = await roles.built_in(session, caller.customer_key, roles.CANVASSER)
    # Whoever changed the password is its only holder, and has the token in any case.
    if not user.password_changed and await given_passwords.is_outgrown(
        session, user, organization.id, role.permissions
    ):
        raise Refusal.of(MembershipReason.PASSWORD_NOT_OWN)
    suspended = await suspensions.applies(session, organization.id, user_key)
    status = UNCONFIRMED if suspended or organization.require_sign_up_confirmation else ACTIVE
    membership = await insert(session, user_key, organization.id, user_key, role, status)
    await note(session, caller, "joinOrganization", membership, ["user", "role", "status"])
    return membership


async def update(
    session: Session,
    caller: Caller,
    key: int,
    given: Mapping[str, Any],
    etag: str | None,
    page: str | None,
) -> Membership:
    wanted = _settings(given)
    before = await _own(session, caller, key)
    if before is None or wanted.get("status", before.status) is not before.status:
        before, _ = await claim(session, caller, key)
    changes = versions.changes_to(before, wanted)
    ends_invitation = "status" in changes and before.status is INVITED
    if ends_invitation and not await _is_within_reach(session, caller, before.user_id):
        raise Refusal.of(MembershipReason.ONLY_INVITEE_ACCEPTS, "input", "status")
    if changes.get("status") is ACTIVE:
        await _before_holding(session, caller, before, await session.get(Role, before.role_id))
    membership = await versions.update(session, Membership, key, changes, caller.actor_key, etag)
    if "status" in changes:
        with under("input", "status"):
            await _after_new_status(session, caller, before, membership, page)
    await note(session, caller, "updateMembership", membership, list(changes))
    return membership


async def change_role(
    session: Session, caller: Caller, key: int, role_key: int, etag: str | None
) -> Membership:
    before, held = await claim(session, caller, key)
    with under("roleId"):
        role = await roles.grantable(session, held, before.organization_id, role_key)
    if before.status is ACTIVE:
        await _before_holding(session, caller, before, role)
    changes = versions.changes_to(before, {"role_id": role_key})
    membership = await versions.update(session, Membership, key, changes, caller.actor_key, etag)
    with under("roleId"):
        await _keep_an_admin(session, caller, before)
    if changes:
        await codes.vouch(session, caller, membership)
    await note(session, caller, "changeMembershipRole", membership, ["role"] if changes else [])
    return membership


async def delete(session: Session, caller: Caller, key: int, etag: str | None) -> None:
    membership = await _own(session, caller, key) or (await claim(session, caller, key))[0]
    await remove(session, caller, membership, etag)
    with under("id"):
        await _keep_an_admin(session, caller, membership)
    await _remember_standing(session, caller, membership)
    session.announce(grants.topic(caller.customer_key))


async def remove(
    session: Session, caller: Caller | None, membership: Membership, etag: str | None = None
) -> None:
    """End a membership whose organization is locked. Whether the caller may is checked already."""
    key, organization_key = membership.id, membership.organization_id
    await versions.delete(session, Membership, key, etag)
    await codes.void_those_from(session, membership)
    theirs = Member.update().where(
        Member.c.user_id == membership.user_id, Member.c.organization_id == organization_key
    )
    untied = {"user_id": None, "type": MemberType.CONTACT}
    actor_key = caller.actor_key if caller else None
    untying = theirs.values(untied | versions.revised(actor_key)).returning(Member.c.id)
    keys = [key for (key,) in await session.returned(untying)]
    fields = list(untied)
    feed.add(
        session, organization_key, "member.updated", Kind.MEMBER, keys, fields, actor_key=actor_key
    )
    await audit.record(session, caller, organization_key, "deleteMembership", Kind.MEMBERSHIP, key)


async def claim(session: Session, caller: Caller, key: int) -> tuple[Membership, Permission]:
    """A membership to change, whose user holds nothing there that the caller lacks."""
    membership, held = await rank.claim(session, caller, Membership, key, rank.WRITE)
    role = await session.get(Role, membership.role_id)
    user = rank.as_caller(caller.customer_key, membership.user_id)
    theirs = role.permissions | await rank.held_by(session, user, membership.organization_id)
    with under("id"):
        rank.require_within(held, theirs)
    return membership, held


def duplicate() -> Refusal:
    return Refusal.of(MembershipReason.MEMBERSHIP_EXISTS)


async def note(
    session: Session,
    caller: Caller,
    action: str,
    membership: Membership,
    fields: Sequence[str] = (),
) -> None:
    """Record a change, and have open subscriptions check their access again."""
    await audit.record(
        session, caller, membership.organization_id, action, Kind.MEMBERSHIP, membership.id, fields
    )
    session.announce(grants.topic(caller.customer_key))


def _settings(given: Mapping[str, Any]) -> dict[str, Any]:
    names = ("status", "daily_summary")
    return {name: given[name] for name in names if given.get(name) is not None}


async def _own(session: Session, caller: Caller, key: int) -> Membership | None:
    """The membership, with its organization locked, if it is the calling user's."""
    await guard.lock(session, caller.customer_key)
    found: Membership | None = await session.first(
        Membership.select().where(Membership.c.id == key, Membership.c.user_id == caller.actor_key)
    )
    if found:
        await guard.lock(session, found.organization_id)
    return found


async def _is_within_reach(session: ReadSession, caller: Caller, user_key: int) -> bool:
    found = User.select().where(User.c.id == user_key, reach.includes_user(caller, rank.WRITE))
    return await session.first(found) is not None


async def _before_holding(
    session: Session, caller: Caller, membership: Membership, role: Role
) -> None:
    await given_passwords.before_grant(
        session, caller, membership.user_id, membership.organization_id, role.permissions
    )


async def _remember_standing(session: Session, caller: Caller, ended: Membership) -> None:
    """Joining again must not give back what a manager withheld."""
    if ended.status is DISABLED:
        await suspensions.mark(session, ended, suspended=True)
    elif ended.status is ACTIVE:
        had = await session.get(Role, ended.role_id)
        on_joining = await roles.built_in(session, caller.customer_key, roles.CANVASSER)
        await suspensions.mark(
            session, ended, suspended=on_joining.permissions not in had.permissions
        )


async def _after_new_status(
    session: Session, caller: Caller, before: Membership, membership: Membership, page: str | None
) -> None:
    await _keep_an_admin(session, caller, before)
    await suspensions.mark(session, membership, suspended=membership.status is not ACTIVE)
    if membership.status is INVITED:
        await codes.send(session, caller, membership, page)
    elif before.status is INVITED:
        await codes.void(session, membership.id)
    if before.status is ACTIVE:
        await codes.void_those_from(session, membership)


async def _keep_an_admin(session: ReadSession, caller: Caller, before: Membership) -> None:
    """Comes after a change to a membership, and refuses it if that was the last active admin."""
    admin = await roles.built_in(session, caller.customer_key, roles.ADMIN)
    admins = Membership.select().where(
        Membership.c.organization_id == before.organization_id,
        Membership.c.role_id == admin.id,
        Membership.c.status == ACTIVE,
    )
    was_admin = before.role_id == admin.id and before.status is ACTIVE
    if was_admin and not await session.first(admins.limit(1)):
        raise Refusal.of(MembershipReason.LAST_ADMIN)
