"""Deleting a row with all that goes down with it, a bounded piece at a time.

The foreign keys say what that is, so a new table needs no mention here. The database's own cascade
would do the same in one statement, which at a million rows holds its locks for minutes.
"""

import time
from functools import cache
from typing import Any

import sqlalchemy as sa

from app.db import tables
from app.db.query.sql import Condition, among
from app.db.session import Session

ROWS_AT_ONCE = 1000
_FILE_ROWS_AT_ONCE = 8


class _OutOfTime(Exception):
    pass


async def purge(session: Session, table: sa.Table, which: Condition, deadline: float) -> bool:
    """Says whether all is gone. If not, call it again: it always deletes something."""
    async with session.by_keys(ROWS_AT_ONCE):
        try:
            await _purge(session, table, which, deadline)
        except _OutOfTime:
            return False
    return True


async def _purge(session: Session, table: sa.Table, which: Condition, deadline: float) -> None:
    holds_files = any(isinstance(column.type, sa.LargeBinary) for column in table.c)
    size = _FILE_ROWS_AT_ONCE if holds_files else ROWS_AT_ONCE
    deleted = size
    while deleted == size:
        if _parts_of(table):
            deleted = await _delete_with_parts(session, table, which, size, deadline)
        else:
            deleted = await delete_some(session, table, which, size)
        if deleted and time.monotonic() > deadline:
            raise _OutOfTime


async def _delete_with_parts(
    session: Session, table: sa.Table, which: Condition, size: int, deadline: float
) -> int:
    [key] = table.primary_key
    if keys := await session.scalars(sa.select(key).where(which).limit(size)):
        for column in _parts_of(table):
            theirs = among(column, keys)
            if column.table is table:  # A row may be a part of itself.
                theirs &= ~among(key, keys)
            await _purge(session, column.table, theirs, deadline)
        await session.execute(table.delete().where(among(key, keys)))
    return len(keys)


async def delete_some(session: Session, table: sa.Table, which: Condition, size: int) -> int:
    """`DELETE … LIMIT`, which neither database has."""
    if session.dialect == "postgresql":
        # By address, since a join on the key might be planned as a walk through the whole table.
        address = sa.literal_column("ctid", sa.Text)
        some = sa.select(address).select_from(table).where(which).limit(size).correlate(None)
        chosen: Condition = address == sa.any_(sa.func.array(some.scalar_subquery()))
    else:
        some = sa.select(*table.primary_key).where(which).limit(size).correlate(None)
        chosen = sa.tuple_(*table.primary_key).in_(some)
    return await session.execute(table.delete().where(chosen))


@cache
def _parts_of(table: sa.Table) -> list[sa.Column[Any]]:
    """The columns by which other rows go down with this table's.

    Tables that many others refer to come last, when little is left to keep in step with them.
    """
    columns = [key.parent for key in _references_to(table) if key.ondelete == "CASCADE"]
    return sorted(columns, key=lambda each: (len(_references_to(each.table)), str(each)))


@cache
def _references_to(table: sa.Table) -> list[sa.ForeignKey]:
    others = tables.metadata().tables.values()
    return [key for other in others for key in other.foreign_keys if key.references(table)]
