"""Writing versioned rows: who changed them and when, and the etag check."""

from collections.abc import Sequence
from typing import Any, TypeVar

import sqlalchemy as sa

from app import ids
from app.db.keys import new_key
from app.db.query.sql import Condition, lookup
from app.db.session import Session, cached_statement
from app.db.tables.base import Versioned
from app.errors import CommonReason, Refusal

Row = TypeVar("Row", bound=Versioned)


def etag(row: Versioned) -> str:
    return ids.opaque(row.revision)


def created(actor_key: int | None, key: int | None = None) -> dict[str, Any]:
    """The columns that mark a new row."""
    key = key or new_key()
    return {"id": key, "revision": key, "created_by": actor_key, "updated_by": actor_key}


def all_created(actor_key: int | None, keys: Sequence[int]) -> dict[str, Sequence[Any]]:
    """The same for many rows, column by column."""
    authors = [actor_key] * len(keys)
    return {"id": keys, "revision": keys, "created_by": authors, "updated_by": authors}


def revised(actor_key: int | None) -> dict[str, Any]:
    """The columns that mark a change."""
    return {"revision": new_key(), "updated_by": actor_key}


def changes_to(row: Versioned, values: dict[str, Any]) -> dict[str, Any]:
    """Those of the values that the row does not hold already."""
    return {name: value for name, value in values.items() if differ(getattr(row, name), value)}


def differ(one: object, other: object) -> bool:
    """Like `!=`, except that within JSON `true` is not `1`, nor `1` `1.0`."""
    return one != other or (
        type(one) in (dict, list, bool, int, float) and repr(one) != repr(other)
    )


async def update(
    session: Session,
    table: type[Row],
    key: int,
    values: dict[str, Any],
    actor_key: int | None,
    etag: str | None = None,
) -> Row:
    """Change a row that exists. With no values it keeps its etag, which is still checked."""
    values = values | revised(actor_key) if values else {}
    current = {"key": key} if etag is None else {"key": key, "was": ids.key_behind(etag)}
    statement = _update(table, tuple(values), etag is not None)
    rows: Sequence[Row] = await session.returned(statement, values | current)
    if not rows:
        raise _stale()
    return rows[0]


async def delete(session: Session, table: type[Row], key: int, etag: str | None = None) -> None:
    if not await session.execute(table.delete().where(*_current(table, key, etag))):
        raise _stale()


@cached_statement
def _update(table: type[Row], columns: tuple[str, ...], has_etag: bool) -> sa.Update:
    statement = table.update().where(table.c.id == sa.bindparam("key"))
    if has_etag:
        statement = statement.where(table.c.revision == sa.bindparam("was"))
    if not columns:
        statement = statement.values(revision=table.c.revision)
    return lookup(statement.returning(table.__table__))


def _current(table: type[Row], key: int, etag: str | None) -> list[Condition]:
    unchanged = [] if etag is None else [table.c.revision == ids.key_behind(etag)]
    return [table.c.id == key, *unchanged]


def _stale() -> Refusal:
    return Refusal.of(CommonReason.CHANGED_SINCE_READ, "etag")
