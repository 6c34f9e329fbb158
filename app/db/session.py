"""A session: one connection for a few statements. A writing one is one transaction."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection

from app.db.query import bulk
from app.db.query.sql import among
from app.db.tables.base import Entity, Table

Row = TypeVar("Row", bound=Table)
Parameters = Mapping[str, Any] | None

cached_statement = lru_cache(maxsize=256)
"""For a function that builds SQL, which can cost more than running it. No result is ever cached."""


class Session:
    """Belongs to one task at a time. Whoever opened it commits it: the rules never do."""

    def __init__(self, connection: AsyncConnection) -> None:
        self.connection = connection
        self.topics: set[str] = set()
        self.erased = False

    async def all(self, statement: sa.Executable, parameters: Parameters = None) -> Sequence[Any]:
        return await self._fetch(statement, parameters)

    async def first(self, statement: sa.Executable, parameters: Parameters = None) -> Any:
        """The first row, or None."""
        return next(iter(await self.all(statement, parameters)), None)

    async def scalars(self, statement: sa.Executable, parameters: Parameters = None) -> list[Any]:
        return [row[0] for row in await self.all(statement, parameters)]

    async def scalar(self, statement: sa.Executable, parameters: Parameters = None) -> Any:
        """The first value of the first row, or None."""
        return next(iter(await self.scalars(statement, parameters)), None)

    async def get(self, table: type[Row], key: int) -> Row:
        """A row that is known to exist. This checks no permission."""
        row: Row
        [row] = await self.all(table.select().where(table.c.id == key))
        return row

    async def execute(self, statement: sa.Executable, parameters: Parameters = None) -> int:
        """Run a change, and say how many rows it touched."""
        return (await self._run(statement, parameters)).rowcount

    async def execute_each(
        self, statement: sa.Executable, parameters: Sequence[Mapping[str, Any]]
    ) -> None:
        if parameters:
            async with bulk.planned_once(self.connection, len(parameters)):
                await self._run(statement, parameters)

    async def delete_many(self, table: type[Entity], keys: Sequence[int]) -> None:
        if keys:
            async with bulk.planned_once(self.connection, len(keys)):
                await self.execute(table.delete().where(among(table.c.id, keys)))

    async def insert(self, table: type[Row], /, **values: Any) -> Row:
        row: Row = await self.first(table.insert().values(values).returning(table.__table__))
        return row

    async def insert_many(self, table: type[Table], rows: Sequence[Mapping[str, Any]]) -> None:
        """Add rows that all name the same columns, by the database's fastest way."""
        if rows:
            await self.insert_columns(table, bulk.by_column(rows))

    async def insert_columns(
        self, table: type[Table], columns: Mapping[str, Sequence[Any]]
    ) -> None:
        await bulk.insert(self.connection, table.__table__, columns)

    def announce(self, topic: str) -> None:
        """Wake whoever watches the topic, in any process, if and when this transaction commits."""
        self.topics.add(topic)

    def scrub(self) -> None:
        """Once this commits, leave no trace in the database's files of what it deleted."""
        self.erased = True

    async def _fetch(self, statement: sa.Executable, parameters: Parameters) -> Sequence[Any]:
        return (await self._run(statement, parameters)).all()

    async def _run(self, statement: sa.Executable, parameters: Any) -> sa.CursorResult[Any]:
        return await self.connection.execute(statement, parameters)
