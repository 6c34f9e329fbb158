"""Lists of which each organization has one, read for many organizations at once."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from app.access.callers import Caller
from app.access.grants import holds
from app.db import paging
from app.db.enums import Permission
from app.db.paging import Lists, Rows
from app.db.session import Session
from app.db.sql import Expression, among
from app.db.tables.base import Owned
from app.errors import Forbidden


class Shelf(NamedTuple):
    rows: Rows
    """Those of all organizations."""
    owner: Expression
    """The organization in whose list a row stands."""


def owned(table: type[Owned]) -> Shelf:
    return Shelf(table.select(), table.c.organization_id)


async def lists(
    session: Session,
    caller: Caller,
    keys: Sequence[int],
    permission: Permission,
    shelf: Callable[..., Shelf],
    *arguments: Any,
) -> Lists:
    rows, owner = shelf(*arguments)
    if len(keys) == 1:
        [key] = keys
        return paging.Separate({key: rows.where(owner == key, holds(caller, permission, key))})
    return paging.Together(rows.where(among(owner, keys), holds(caller, permission, owner)), owner)


def require_any(held: Permission, wanted: Permission) -> None:
    if not held & wanted:
        names = " or ".join(str(permission.name) for permission in wanted)
        raise Forbidden(f"This needs the permission {names}.")
