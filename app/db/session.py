"""Sessions: what the rules run their statements through."""

from abc import ABC, abstractmethod
from collections import namedtuple
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection

from app.db import memory
from app.db.query import bulk
from app.db.query.sql import Query, among
from app.db.tables.base import Entity, Table
from app.db.tables.organizations import Organization
from app.ids import NOWHERE

Row = TypeVar("Row", bound=Table)
Parameters = Mapping[str, Any] | None
Writer = Callable[["Session", list[Any]], Awaitable[None]]

cached_statement = lru_cache(maxsize=256)
"""For a function that builds SQL, which can cost more than running it. No result is ever cached."""


@lru_cache(maxsize=512)
def row_type(columns: tuple[str, ...]) -> Any:
    return namedtuple("Row", columns, rename=True)


class ReadSession(ABC):
    """Runs queries, and has no way to change anything. A rule that only reads takes this."""

    async def all(self, query: Query, parameters: Parameters = None) -> Sequence[Any]:
        return await self._fetch(query, parameters)

    async def first(self, query: Query, parameters: Parameters = None) -> Any:
        """The first row, or None."""
        return next(iter(await self.all(query, parameters)), None)

    async def scalars(self, query: Query, parameters: Parameters = None) -> list[Any]:
        return [row[0] for row in await self.all(query, parameters)]

    async def scalar(self, query: Query, parameters: Parameters = None) -> Any:
        """The first value of the first row, or None."""
        return next(iter(await self.scalars(query, parameters)), None)

    async def get(self, table: type[Row], key: int) -> Row:
        """A row that is known to exist. This checks no permission."""
        row: Row
        [row] = await self.all(table.select().where(table.c.id == key))
        return row

    @abstractmethod
    async def _fetch(self, query: Query, parameters: Parameters) -> Sequence[Any]: ...


class ConnectedSession(ReadSession):
    """Reads through one connection, in one transaction. It belongs to one task at a time."""

    def __init__(self, connection: AsyncConnection) -> None:
        self.connection = connection

    async def _fetch(self, query: Query, parameters: Parameters) -> Sequence[Any]:
        return (await self._run(query, parameters)).all()

    async def _run(self, statement: sa.Executable, parameters: Any) -> sa.CursorResult[Any]:
        return await self.connection.execute(statement, parameters)


class MeteredSession(ConnectedSession):
    """For a request's fields within a transaction. It holds locks, so it never waits for memory."""

    async def _fetch(self, query: Query, parameters: Parameters) -> Sequence[Any]:
        rows: list[Any] = []
        async with self.connection.stream(query, parameters) as result:
            async for some in result.partitions(16):
                if share := memory.current.get():
                    share.take_now(memory.estimate(repr(list(map(tuple, some))).encode()))
                rows += some
        return rows


class Session(ConnectedSession):
    """A transaction that can write. Whoever opened it commits it: the rules never do."""

    def __init__(self, connection: AsyncConnection) -> None:
        super().__init__(connection)
        self.topics: set[str] = set()
        self.erased = False
        self._deferred: dict[Writer, list[Any]] = {}

    async def execute(self, statement: sa.Executable, parameters: Parameters = None) -> int:
        """Run a change, and say how many rows it touched."""
        return (await self._run(statement, parameters)).rowcount

    async def returned(
        self, statement: sa.Executable, parameters: Parameters = None
    ) -> Sequence[Any]:
        """Run a change that has `RETURNING`, and give its rows."""
        return (await self._run(statement, parameters)).all()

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
        row: Row
        [row] = await self.returned(table.insert().values(values).returning(table.__table__))
        return row

    async def insert_many(self, table: type[Table], rows: Sequence[Mapping[str, Any]]) -> None:
        """Add rows that all name the same columns, by the database's fastest way."""
        if rows:
            await self.insert_columns(table, bulk.by_column(rows))

    async def insert_columns(
        self, table: type[Table], columns: Mapping[str, Sequence[Any]]
    ) -> None:
        await bulk.insert(self.connection, table.__table__, columns)

    async def lock(self, *keys: int) -> bool:
        """Lock organizations until the transaction ends, and say whether all of them still exist.

        SQLite has one writer at a time, so here there is only the question to answer.
        """
        live = sa.select(Organization.c.id).where(Organization.c.customer_id != NOWHERE)
        return len(await self.all(live.where(among(Organization.c.id, keys)))) == len(set(keys))

    def before_commit(self, write: Writer, item: object) -> None:
        """Have `write(session, items)` run as the transaction's last step, with all its items."""
        self._deferred.setdefault(write, []).append(item)

    async def finish(self) -> None:
        """For whoever opened the transaction, just before it commits."""
        for write, items in self._deferred.items():
            await write(self, items)

    def announce(self, topic: str) -> None:
        """Wake whoever watches the topic, in any process, if and when this transaction commits."""
        self.topics.add(topic)

    def scrub(self) -> None:
        """Once this commits, leave no trace in the database's files of what it deleted."""
        self.erased = True
