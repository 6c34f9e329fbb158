"""Changing many rows of one table, past the work that SQLAlchemy and PostgreSQL do for each."""

from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from itertools import chain
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection

_SQLITE_PARAMETERS = 32_766
_PLANNING = "SELECT set_config('plan_cache_mode', $1, true), set_config('enable_seqscan', $2, true)"


@asynccontextmanager
async def planned_once(connection: AsyncConnection) -> AsyncIterator[None]:
    """For statements that go by keys. PostgreSQL would plan each foreign key's check for each row.

    That is the price of planning for the values at hand, which all other statements need.
    """
    if connection.dialect.name != "postgresql":
        yield
        return
    await connection.exec_driver_sql(_PLANNING, ("force_generic_plan", "off"))
    yield
    await connection.exec_driver_sql(_PLANNING, (None, None))


async def insert_rows(
    connection: AsyncConnection, table: sa.Table, rows: Sequence[Mapping[str, Any]]
) -> None:
    names = list(rows[0])
    columns = (_stored(table.c[name], [row[name] for row in rows], connection) for name in names)
    records = list(zip(*columns, strict=True))
    if connection.dialect.name == "postgresql":
        await _copy(connection, table, names, records)
    else:
        await _insert_values(connection, table, names, records)


def _stored(column: sa.Column[Any], values: list[Any], connection: AsyncConnection) -> list[Any]:
    dialect = connection.dialect
    convert = column.type.dialect_impl(dialect).bind_processor(dialect)
    if convert is None:
        return values
    return [None if value is None else convert(value) for value in values]


async def _copy(
    connection: AsyncConnection, table: sa.Table, names: list[str], records: list[tuple[Any, ...]]
) -> None:
    driver: Any = (await connection.get_raw_connection()).driver_connection
    # This also sees to BEGIN, which SQLAlchemy sends with the first statement that it runs itself.
    async with planned_once(connection):
        await driver.copy_records_to_table(table.name, columns=names, records=records)


async def _insert_values(
    connection: AsyncConnection, table: sa.Table, names: list[str], records: list[tuple[Any, ...]]
) -> None:
    # One statement for many rows: `executemany` would flush the search index after each of them.
    listed = ", ".join(f'"{name}"' for name in names)
    row = f"({', '.join('?' * len(names))})"
    step = _SQLITE_PARAMETERS // len(names)
    for start in range(0, len(records), step):
        chunk = records[start : start + step]
        statement = f'INSERT INTO "{table.name}" ({listed}) VALUES {", ".join([row] * len(chunk))}'
        await connection.exec_driver_sql(statement, tuple(chain.from_iterable(chunk)))
