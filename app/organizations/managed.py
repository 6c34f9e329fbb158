"""Provisioning organizations beneath an integrator, and deleting them."""

from collections.abc import Mapping
from typing import Any

from app import emails
from app.access import reach
from app.access.callers import Caller
from app.changes import audit, feed
from app.db.database import Database
from app.db.enums import ALL_PERMISSIONS, ElectionStatus, MembershipStatus, Permission
from app.db.query import sql
from app.db.session import ReadSession, Session
from app.db.tables.organizations import Lineage, Organization
from app.db.tables.voting import Election
from app.errors import BadUserInput, Forbidden, Problems, Refusal
from app.ids import Kind
from app.memberships import given_passwords, keys, rank, roles, users
from app.memberships import records as memberships
from app.organizations import details, quota, records, removal
from app.organizations.reasons import OrganizationReason

MAX_DEPTH = 5
"""Levels beneath the customer."""

_WRITE = Permission.MANAGED_WRITE


async def create(
    session: Session,
    caller: Caller,
    given: Mapping[str, Any],
    owner_email: str | None,
    parent_key: int | None,
) -> Organization:
    if parent_key is None:
        parent_key = await _own_key(session, caller)
    parent, _ = await rank.claim(session, caller, Organization, parent_key, _WRITE, "parentId")
    problems = Problems()
    values = details.checked(_named(given), problems, "input")
    with problems.at("ownerEmail"):
        owner_key = await _owner_key(session, caller, parent, owner_email)
    with problems.at("parentId"):
        above = Lineage.select().where(Lineage.c.organization_id == parent.id)
        if await session.scalar(sql.count(above)) > MAX_DEPTH:
            raise Refusal.of(OrganizationReason.ORGANIZATION_TOO_DEEP, max=MAX_DEPTH)
    problems.refuse_if_any()
    await quota.require_enabled(session, caller.customer_key)
    await quota.require_room(session, caller.customer_key, "managed_organizations")

    organization = await records.insert(session, parent, caller.actor_key, **values)
    if owner_key:
        # Whoever can sign in as the organization's own maker could have made one anyway.
        if owner_email is not None and owner_key != caller.user_key:
            await given_passwords.before_grant(
                session, caller, owner_key, organization.id, ALL_PERMISSIONS
            )
        await appoint_admin(session, caller.actor_key, organization, owner_key)
    action = "createManagedOrganization"
    await audit.record(
        session, caller, parent.id, action, Kind.ORGANIZATION, organization.id, values
    )
    return organization


async def appoint_admin(
    session: Session, actor_key: int | None, organization: Organization, user_key: int
) -> None:
    role = await roles.built_in(session, organization.customer_id, roles.ADMIN)
    made = await memberships.insert(
        session, actor_key, organization.id, user_key, role, MembershipStatus.ACTIVE
    )
    type = "membership.created"
    feed.add(session, organization.id, type, Kind.MEMBERSHIP, [made.id], actor_key=actor_key)


async def delete(db: Database, caller: Caller, key: int) -> None:
    async with db.write() as session:
        await _begin_deleting(session, caller, key)
    await removal.finish(db, key)


async def _begin_deleting(session: Session, caller: Caller, key: int) -> None:
    organization, _ = await rank.claim(session, caller, Organization, key, _WRITE)
    parent_key = organization.parent_id
    if parent_key is None:
        raise Refusal.of(OrganizationReason.ORGANIZATION_NOT_MANAGED, "id")
    if _WRITE not in await rank.held_by(session, caller, parent_key):
        raise Forbidden("This needs the permission MANAGED_WRITE in the organization above.")

    tree = await removal.lock_tree(session, key)
    active = Election.select().where(
        Election.c.organization_id.in_(tree),
        Election.c.status.in_([ElectionStatus.READY, ElectionStatus.PAUSED]),
    )
    if await session.first(active.limit(1)):
        raise Refusal.of(OrganizationReason.ELECTION_ACTIVE, "id")

    await removal.begin(session, key)
    action = "deleteManagedOrganization"
    await audit.record(session, caller, parent_key, action, Kind.ORGANIZATION, key)


async def _own_key(session: ReadSession, caller: Caller) -> int:
    try:
        own = await records.own(session, caller)
    except BadUserInput:
        raise Refusal.of(OrganizationReason.PARENT_NEEDED, "parentId") from None
    if own is None:
        raise Forbidden("This needs the permission MANAGED_WRITE.")
    return own.id


def _named(given: Mapping[str, Any]) -> dict[str, Any]:
    """The given fields, with a blank name taken from `meta.name`."""
    values = {"name": None, **given}
    match values.get("meta"):
        case {"name": str(name)} if not (values["name"] or "").strip():
            values["name"] = name
    return values


async def _owner_key(
    session: ReadSession, caller: Caller, parent: Organization, email: str | None
) -> int | None:
    if email is not None:
        known = reach.includes_user(caller, _WRITE)
        owner = await users.with_email(session, parent.customer_id, emails.required(email), known)
        if owner is None:
            raise Refusal.of(OrganizationReason.NO_SUCH_OWNER)
        return owner.id
    user_key = await keys.user_behind(session, caller)
    if user_key is None:
        return None
    # A key outlives its maker's membership, and must not let them back in.
    maker = rank.as_caller(parent.customer_id, user_key)
    return user_key if _WRITE in await rank.held_by(session, maker, parent.id) else None
