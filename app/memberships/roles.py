"""Roles. One can be used in its own organization and in all beneath it."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app import text
from app.access import grants
from app.access.callers import Caller
from app.changes import audit
from app.db.enums import ALL_PERMISSIONS, NO_PERMISSION, Permission
from app.db.query import versions
from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.organizations import Lineage, Organization
from app.db.tables.users import Membership, Role
from app.errors import Problems, Refusal, not_found, under
from app.ids import Kind
from app.memberships import given_passwords, rank
from app.memberships.reasons import MembershipReason

MAX_NAME = 100
MAX_DESCRIPTION = 1000
MAX_ROLES = 100
"""That can be used in one organization, when another is added to it."""

ADMIN = "Admin"
CANVASSER = "Canvasser"

_MANAGER = (
    Permission.MEMBERS_READ
    | Permission.MEMBERS_WRITE
    | Permission.MEMBERS_DELETE
    | Permission.MEMBERSHIPS_READ
    | Permission.MEMBERSHIPS_WRITE
    | Permission.VOTING_WRITE
    | Permission.MANAGED_READ
)
_BUILT_IN = {
    ADMIN: (ALL_PERMISSIONS, "May do everything."),
    "Manager": (_MANAGER, "Runs members, memberships and votes, and sees managed organizations."),
    CANVASSER: (Permission.MEMBERS_READ, "Reads members."),
}
_WITH_PLACES = Role.select().join(
    Lineage.__table__, Lineage.c.ancestor_id == Role.c.organization_id
)
"""Each role, once for every organization in which it can be used."""


async def add_built_in(session: Session, customer_key: int) -> None:
    for name, (permissions, description) in _BUILT_IN.items():
        await session.insert(
            Role,
            organization_id=customer_key,
            name=name,
            description=description,
            permissions=permissions,
            built_in=True,
            **versions.created(None),
        )


async def built_in(session: ReadSession, customer_key: int, name: str) -> Role:
    role: Role = await session.first(
        Role.select().where(
            Role.c.organization_id == customer_key, Role.c.built_in, Role.c.name == name
        )
    )
    return role


async def role_by_key(session: ReadSession, caller: Caller, keys: Sequence[int]) -> dict[int, Role]:
    usable = sa.exists().where(
        Lineage.c.ancestor_id == Role.c.organization_id,
        grants.holds(caller, rank.READ_OR_WRITE, Lineage.c.organization_id),
    )
    rows = Role.select().where(among(Role.c.id, keys), usable)
    return {row.id: row for row in await session.all(rows)}


async def held_role_by_key(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, Role]:
    """The keys come from memberships that the caller has read, so they need no check."""
    return {row.id: row for row in await session.all(Role.select().where(among(Role.c.id, keys)))}


async def roles_by_organization(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, list[Role]]:
    rows = _WITH_PLACES.add_columns(Lineage.c.organization_id.label("place")).where(
        among(Lineage.c.organization_id, keys),
        grants.holds(caller, rank.READ_OR_WRITE, Lineage.c.organization_id),
    )
    found: dict[int, list[Role]] = {}
    for row in await session.all(rows.order_by(Role.c.id)):
        found.setdefault(row.place, []).append(row)
    return found


async def grantable(
    session: ReadSession, held: Permission, organization_key: int, key: int
) -> Role:
    """A role that someone who holds these permissions may give in the organization."""
    role: Role | None = await session.first(_usable_in(organization_key).where(Role.c.id == key))
    if role is None:
        raise not_found("role")
    rank.require_within(held, role.permissions)
    return role


async def create(
    session: Session, caller: Caller, organization_key: int, given: Mapping[str, Any]
) -> Role:
    _, held = await rank.claim(
        session, caller, Organization, organization_key, rank.WRITE, "organizationId"
    )
    others = await session.all(_usable_in(organization_key))
    if len(others) >= MAX_ROLES:
        raise Refusal.of(MembershipReason.TOO_MANY_ROLES, max=MAX_ROLES)
    values = _checked({"name": None, **given}, held, others)
    role = await session.insert(
        Role,
        organization_id=organization_key,
        built_in=False,
        **{"permissions": NO_PERMISSION} | values,
        **versions.created(caller.actor_key),
    )
    await _note(session, caller, "createRole", role, [name for name in given if given[name]])
    return role


async def update(
    session: Session, caller: Caller, key: int, given: Mapping[str, Any], etag: str | None
) -> Role:
    role, held = await _claim(session, caller, key)
    others = await session.all(_usable_in(role.organization_id).where(Role.c.id != key))
    changes = versions.changes_to(role, _checked(given, held, others))
    if changes.get("permissions", role.permissions) not in role.permissions:
        await given_passwords.before_role_grows(session, caller, key, changes["permissions"])
    role = await versions.update(session, Role, key, changes, caller.actor_key, etag)
    await _note(session, caller, "updateRole", role, list(changes))
    session.announce(grants.topic(caller.customer_key))
    return role


async def delete(session: Session, caller: Caller, key: int) -> None:
    role, _ = await _claim(session, caller, key)
    if await session.first(Membership.select().where(Membership.c.role_id == key).limit(1)):
        raise Refusal.of(MembershipReason.ROLE_IN_USE, "id")
    await versions.delete(session, Role, key)
    await _note(session, caller, "deleteRole", role, [])


def _usable_in(organization_key: int) -> sa.Select[Any]:
    return _WITH_PLACES.where(Lineage.c.organization_id == organization_key)


async def _claim(session: Session, caller: Caller, key: int) -> tuple[Role, Permission]:
    role, held = await rank.claim(session, caller, Role, key, rank.WRITE)
    with under("id"):
        if role.built_in:
            raise Refusal.of(MembershipReason.ROLE_BUILT_IN)
        rank.require_within(held, role.permissions)
    return role, held


def _checked(given: Mapping[str, Any], held: Permission, others: Sequence[Role]) -> dict[str, Any]:
    problems = Problems()
    values: dict[str, Any] = {}
    with problems.at("input", "name"):
        if "name" in given:
            values["name"] = text.required(given["name"], MAX_NAME)
            if text.fold(values["name"]) in {text.fold(other.name) for other in others}:
                raise Refusal.of(MembershipReason.ROLE_NAME_TAKEN)
    with problems.at("input", "description"):
        if "description" in given:
            values["description"] = text.clean(given["description"], MAX_DESCRIPTION)
    with problems.at("input", "permissions"):
        if given.get("permissions") is not None:
            values["permissions"] = rank.together(given["permissions"])
            rank.require_within(held, values["permissions"])
    problems.refuse_if_any()
    return values


async def _note(
    session: Session, caller: Caller, action: str, role: Role, fields: list[str]
) -> None:
    await audit.record(session, caller, role.organization_id, action, Kind.ROLE, role.id, fields)
