"""Reading memberships. Users see their own, whatever state those are in."""

from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from itertools import count
from typing import Any

import sqlalchemy as sa

from app import ids
from app.access import guard
from app.access.callers import Caller
from app.access.grants import ANY_STANDING, holds
from app.access.guard import require_any
from app.db.enums import MembershipStatus, Permission
from app.db.query import paging
from app.db.query.paging import Lists, Order, Rows
from app.db.query.sql import Condition, among
from app.db.session import Session
from app.db.tables.organizations import Organization
from app.db.tables.users import ApiKey, Membership
from app.errors import LimitExceeded
from app.ids import Kind

Filter = Mapping[str, Any]
"""In the shape of a `MembershipFilter` variable."""

MAX_DEPTH = 10
MAX_PARTS = 100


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
    return Membership.of(key).where(_matching(filter))


async def everywhere(session: Session, caller: Caller, filter: Filter | None) -> Rows:
    if caller.user_key is None:
        api_key = await session.get(ApiKey, caller.credential_key)
        require_any(api_key.scopes, Permission.MEMBERSHIPS_READ)
    tree = sa.select(Organization.c.id).where(Organization.c.customer_id == caller.customer_key)
    return _readable(caller).where(Membership.c.organization_id.in_(tree), _matching(filter))


async def find(session: Session, caller: Caller, key: int) -> Membership | None:
    found = (await membership_by_key(session, caller, [key])).get(key)
    return found or await guard.find(session, caller, Membership, key, Permission.MEMBERSHIPS_READ)


async def membership_by_key(
    session: Session, caller: Caller, keys: Sequence[int]
) -> dict[int, Membership]:
    rows = _readable(caller).where(among(Membership.c.id, keys))
    return {row.id: row for row in await session.all(rows)}


async def memberships_by_user(session: Session, caller: Caller, keys: Sequence[int]) -> Lists:
    rows = _readable(caller).where(among(Membership.c.user_id, keys))
    return paging.Together(rows, Membership.c.user_id)


async def home_by_key(
    session: Session, caller: Caller, keys: Sequence[int]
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


def _matching(filter: Filter | None) -> Condition:
    condition = _all_of(filter or {}, 1, count(1))
    return sa.true() if condition is None else condition


def _all_of(filter: Filter, depth: int, parts: Iterator[int]) -> Condition | None:
    """None if it asks nothing. Such a part is ignored; within `or`, it lets all through."""
    if depth > MAX_DEPTH or next(parts) > MAX_PARTS:
        raise LimitExceeded(f"A filter can have {MAX_PARTS} parts, nested {MAX_DEPTH} deep.")
    found: list[Condition] = []
    for name, test in filter.items():
        if test is None:
            continue
        if name in _IDS:
            kind, column = _IDS[name]
            found.append(column == ids.decode(kind, test))
        elif name == "status":
            found.append(Membership.c.status == MembershipStatus(test))
        else:
            inner = [
                _all_of(each, depth + 1, parts) for each in ([test] if name == "not" else test)
            ]
            asked = [each for each in inner if each is not None]
            if name != "or":
                found += (~each if name == "not" else each for each in asked)
            elif asked and len(asked) == len(inner):
                found.append(sa.or_(*asked))
    return sa.and_(*found) if found else None
