"""Changing many rows of one table, past the work that SQLAlchemy and PostgreSQL do for each."""

from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from itertools import chain
from operator import itemgetter
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection

_SQLITE_PARAMETERS = 32_766
_SQLITE_ROWS = 1000
_MANY_ROWS = 50
_PLANNING = "SELECT set_config('plan_cache_mode', $1, true), set_config('enable_seqscan', $2, true)"


@asynccontextmanager
async def planned_once(connection: AsyncConnection, rows: int) -> AsyncIterator[None]:
    """For statements that go by keys. PostgreSQL would plan each foreign key's check for each row.

    That is the price of planning for the values at hand, which all other statements need. An error
    needs no cleaning up after: it ends the transaction, and the settings with it.
    """
    if connection.dialect.name != "postgresql" or rows < _MANY_ROWS:
        yield
        return
    # A plan from when the table was small may read all of it.
    await connection.exec_driver_sql("DISCARD PLANS")
    await connection.exec_driver_sql(_PLANNING, ("force_generic_plan", "off"))
    yield
    await connection.exec_driver_sql(_PLANNING, ("force_custom_plan", None))


def by_column(rows: Sequence[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    """Rows that all name the same columns, as `insert` takes them."""
    return {name: list(map(itemgetter(name), rows)) for name in rows[0]}


async def insert(
    connection: AsyncConnection, table: sa.Table, columns: Mapping[str, Sequence[Any]]
) -> None:
    names = list(columns)
    stored = (_stored(table.c[name], columns[name], connection) for name in names)
    records = list(zip(*stored, strict=True))
    if connection.dialect.name == "postgresql":
        await _copy(connection, table, names, records)
    else:
        await _insert_values(connection, table, names, records)


def _stored(
    column: sa.Column[Any], values: Sequence[Any], connection: AsyncConnection
) -> Sequence[Any]:
    dialect = connection.dialect
    convert = column.type.dialect_impl(dialect).bind_processor(dialect)
    if convert is None:
        return values
    return [None if value is None else convert(value) for value in values]


async def _copy(
    connection: AsyncConnection, table: sa.Table, names: list[str], records: list[tuple[Any, ...]]
) -> None:
    driver: Any = (await connection.get_raw_connection()).driver_connection
    if not driver.is_in_transaction():
        # SQLAlchemy sends BEGIN with the first statement that it runs itself.
        await connection.exec_driver_sql("SELECT 1")
    async with planned_once(connection, len(records)):
        await driver.copy_records_to_table(table.name, columns=names, records=records)


async def _insert_values(
    connection: AsyncConnection, table: sa.Table, names: list[str], records: list[tuple[Any, ...]]
) -> None:
    """One statement for many rows: `executemany` would flush the search index after each."""
    listed = ", ".join(f'"{name}"' for name in names)
    row = f"({', '.join('?' * len(names))})"
    step = min(_SQLITE_ROWS, (_SQLITE_PARAMETERS - 1) // len(names))
    for start in range(0, len(records), step):
        chunk = records[start : start + step]
        # The driver caches each statement that it has seen, and one of these takes megabytes.
        # Padding the rows to a power of two leaves it only a few different ones.
        size = min(1 << (len(chunk) - 1).bit_length(), step)
        padding = [None] * (size - len(chunk)) * len(names)
        await connection.exec_driver_sql(
            f'INSERT INTO "{table.name}" ({listed}) '
            f"SELECT * FROM (VALUES {', '.join([row] * size)}) LIMIT ?",
            (*chain.from_iterable(chunk), *padding, len(chunk)),
        )
