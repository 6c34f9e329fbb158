"""Reading memberships. Users see their own, whatever state those are in."""

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from app import ids
from app.access import guard
from app.access.callers import Caller
from app.access.grants import ANY_STANDING, holds
from app.access.guard import require_any
from app.db.enums import MembershipStatus, Permission
from app.db.query import paging
from app.db.query.logic import Filter, FilterWalk
from app.db.query.paging import Lists, Order, Rows
from app.db.query.sql import Condition, among
from app.db.session import ReadSession
from app.db.tables.organizations import Organization
from app.db.tables.users import ApiKey, Membership
from app.ids import Kind


class MembershipSortField(StrEnum):
    """What memberships can be sorted by."""

    ID = "ID"
    """The order in which ids were given out, which is that of creation."""
    STATUS = "STATUS"
    """The status, alphabetically."""
    CREATED_AT = "CREATED_AT"
    """When they were created."""
    UPDATED_AT = "UPDATED_AT"
    """When they last changed."""


_SORTED_FIRST_BY = {"STATUS": [Membership.c.status], "UPDATED_AT": [Membership.c.revision]}
_IDS = {
    "userId": (Kind.USER, Membership.c.user_id),
    "roleId": (Kind.ROLE, Membership.c.role_id),
    "organizationId": (Kind.ORGANIZATION, Membership.c.organization_id),
}


def order(sort: Mapping[str, Any] | None) -> Order:
    field, direction = (sort["field"], sort["direction"]) if sort else ("CREATED_AT", "ASC")
    columns = [*_SORTED_FIRST_BY.get(field, ()), Membership.c.id]
    return Order(f"memberships {field}", columns, descending=direction == "DESC")


def of_organization(key: int, filter: Filter | None) -> Rows:
    return Membership.of(key).where(_Walk().condition(filter))


async def require_reader(session: ReadSession, caller: Caller) -> None:
    """A user's list has at least what is their own. An API key's needs the scope."""
    if caller.user_key is None:
        api_key = await session.get(ApiKey, caller.credential_key)
        require_any(api_key.scopes, Permission.MEMBERSHIPS_READ)


async def everywhere(session: ReadSession, caller: Caller, filter: Filter | None) -> Rows:
    await require_reader(session, caller)
    tree = sa.select(Organization.c.id).where(Organization.c.customer_id == caller.customer_key)
    return _readable(caller).where(
        Membership.c.organization_id.in_(tree), _Walk().condition(filter)
    )


async def find(session: ReadSession, caller: Caller, key: int) -> Membership | None:
    found = (await membership_by_key(session, caller, [key])).get(key)
    return found or await guard.find(session, caller, Membership, key, Permission.MEMBERSHIPS_READ)


async def membership_by_key(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, Membership]:
    rows = _readable(caller).where(among(Membership.c.id, keys))
    return {row.id: row for row in await session.all(rows)}


async def memberships_by_user(session: ReadSession, caller: Caller, keys: Sequence[int]) -> Lists:
    rows = _readable(caller).where(among(Membership.c.user_id, keys))
    return paging.Together(rows, Membership.c.user_id)


async def home_by_key(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, Organization]:
    """The organizations of memberships that the caller has read.

    Someone whose membership is not active learns what it is a membership of, and no more.
    """
    standing = holds(caller, ANY_STANDING, Organization.c.id)
    outside: dict[str, Any] = {"meta": {}, "created_by": None, "updated_by": None}
    columns = [
        sa.case((standing, column), else_=sa.literal(outside[name], column.type)).label(name)
        if name in outside
        else column
        for name, column in Organization.c.items()
    ]
    rows = sa.select(*columns).where(among(Organization.c.id, keys))
    return {row.id: row for row in await session.all(rows)}


def _readable(caller: Caller) -> Rows:
    own = Membership.c.user_id == caller.actor_key
    return Membership.select().where(
        own | holds(caller, Permission.MEMBERSHIPS_READ, Membership.c.organization_id)
    )


class _Walk(FilterWalk):
    def conditions(self, name: str, test: Any, depth: int) -> Iterable[Condition]:
        if name == "status":
            return [Membership.c.status == MembershipStatus(test)]
        kind, column = _IDS[name]
        return [column == ids.decode(kind, test)]
