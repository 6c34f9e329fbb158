"""Getting at rows on a caller's behalf.

What lies where the caller has no standing does not exist for it. Where it has standing but lacks
the permission, it is told so.
"""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any, TypeVar

import sqlalchemy as sa

from app.access.callers import Caller
from app.access.grants import ANY_STANDING, held_by, holds, permissions_by_organization
from app.db.enums import Permission
from app.db.query import sql
from app.db.query.sql import Expression, among, list_parameter, lookup
from app.db.session import ReadSession, Session, cached_statement
from app.db.tables.base import Entity
from app.db.tables.organizations import Organization
from app.errors import Forbidden, not_found

Row = TypeVar("Row", bound=Entity)
ByKey = Callable[[ReadSession, Caller, Sequence[int]], Awaitable[Mapping[int, Any]]]


def readable(table: type[Entity], permission: Permission | None) -> ByKey:
    """A loader of the rows that the caller may read."""

    async def by_key(session: ReadSession, caller: Caller, keys: Sequence[int]) -> dict[int, Any]:
        rows = await session.all(_by_keys(caller, table, permission), {"keys": keys})
        return {row.id: row for row in rows}

    return by_key


async def find_for_each(
    session: ReadSession,
    table: type[Row],
    permission: Permission | None,
    asked: Sequence[tuple[Caller, int]],
) -> list[Row | None]:
    """For each caller and key, the row if that caller may read it."""
    found = {}
    for is_user in {caller.is_user for caller, _ in asked}:
        wanted = {(caller.actor_key, key) for caller, key in asked if caller.is_user == is_user}
        statement = _by_pairs(is_user, table, permission)
        for row in await session.all(statement, {"pairs": list(map(list, wanted))}):
            found[row.asked_by, row.id] = row
    return [found.get((caller.actor_key, key)) for caller, key in asked]


async def find(
    session: ReadSession, caller: Caller, table: type[Row], key: int, permission: Permission | None
) -> Row | None:
    """A row to read. Of several permissions, any one will do."""
    row: Row | None = await session.first(_by_key(caller, table, permission), {"key": key})
    if row is None:
        await forbid_if_there(session, caller, table, key, permission)
    return row


async def forbid_if_there(
    session: ReadSession,
    caller: Caller,
    table: type[Entity],
    key: int,
    permission: Permission | None,
) -> None:
    """For a row that was not found with the permission: is that all that the caller lacks?"""
    with_standing = _by_key(caller, table, ANY_STANDING)
    if permission is not ANY_STANDING and await session.first(with_standing, {"key": key}):
        raise _forbidden(permission, " or ")


async def claim(
    session: Session,
    caller: Caller,
    table: type[Row],
    key: int,
    needs: Permission,
    field: str = "id",
    *,
    with_customer: bool = False,
    shared: bool = False,
) -> Row:
    """A row to change, with its organization locked. All of the permissions are needed.

    `field` is the argument that named the row. With `shared`, others may meanwhile add members to
    the organization and edit other members of it, but nothing else.
    """
    if home := await session.scalar(_home_of(caller, table), {"key": key}):
        also = [caller.customer_key] if with_customer else []
        if await session.lock(home, *also, shared=shared):
            claimed = _claimed(caller, table, needs, shared)
            row: Row | None = await session.first(claimed, {"key": key})
            if row is not None:
                return row
            if await session.scalar(_home_of(caller, table), {"key": key}):
                await require(session, caller, home, needs, field)
    raise not_found(_noun(table), field)


async def require(
    session: ReadSession,
    caller: Caller,
    organization_key: int,
    needs: Permission,
    field: str = "id",
) -> Permission:
    """All that the caller holds in the organization, which must include all that it needs."""
    held = await permissions_by_organization(session, caller, [organization_key])
    if organization_key not in held:
        raise not_found("organization", field)
    if missing := needs & ~held[organization_key]:
        raise _forbidden(missing, " and ")
    return held[organization_key]


def require_any(held: Permission, wanted: Permission) -> None:
    if not held & wanted:
        raise _forbidden(wanted, " or ")


async def lock(session: Session, organization_key: int) -> bool:
    """Make other writers to this organization wait for the transaction's end. False if it is gone.

    Every change takes this lock first, so what a rule has checked stays true until it commits.
    A change that takes several takes them from the top of the tree down, or in one call.
    """
    return await session.lock(organization_key)


@cached_statement
def _by_key(caller: Caller, table: type[Entity], permission: Permission | None) -> sa.Select[Any]:
    wanted = table.c.id == sa.bindparam("key")
    return lookup(table.select().where(wanted, holds(caller, permission, _home(table))))


@cached_statement
def _home_of(caller: Caller, table: type[Entity]) -> sa.Select[Any]:
    return _by_key(caller, table, ANY_STANDING).with_only_columns(_home(table))


@cached_statement
def _claimed(
    caller: Caller, table: type[Entity], needs: Permission, shared: bool
) -> sa.Select[Any]:
    each = [holds(caller, permission, _home(table)) for permission in needs or [ANY_STANDING]]
    row = table.select().where(table.c.id == sa.bindparam("key"), *each)
    # Under a shared lock, two edits of the same row must still take turns.
    return lookup(
        row.with_for_update(key_share=True) if shared and table is not Organization else row
    )


@cached_statement
def _by_keys(caller: Caller, table: type[Entity], permission: Permission | None) -> sa.Select[Any]:
    wanted = among(table.c.id, list_parameter("keys"))
    return lookup(table.select().where(wanted, holds(caller, permission, _home(table))))


@cached_statement
def _by_pairs(is_user: bool, table: type[Entity], permission: Permission | None) -> sa.Select[Any]:
    asked = sql.pairs(list_parameter("pairs"))
    actor, key = asked.c
    rows = table.select().add_columns(actor.label("asked_by"))
    may_read = held_by(actor, is_user, permission, _home(table))
    return lookup(rows.join(asked, sql.looked_up(table.c.id, key)).where(sql.row_by_row(may_read)))


def _home(table: type[Entity]) -> Expression:
    return table.c.id if table is Organization else table.c.organization_id


def _noun(table: type[Entity]) -> str:
    return "API key" if table.__name__ == "ApiKey" else table.__name__.lower()


def _forbidden(permissions: Permission, joint: str) -> Forbidden:
    names = joint.join(str(permission.name) for permission in permissions)
    return Forbidden(f"This needs the permission {names}.")
