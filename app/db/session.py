"""Sessions: what the rules run their statements through."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, nullcontext
from functools import lru_cache, partial
from operator import itemgetter
from typing import Any, Self, TypeVar

import sqlalchemy as sa

from app.db import memory
from app.db.backends.compiling import Call, Compiler
from app.db.backends.pool import Connection, Pool, Values
from app.db.failures import explained
from app.db.query.sql import Parameters, Query, among, list_parameter, lookup
from app.db.tables.base import Entity, Table
from app.db.tables.organizations import Organization
from app.ids import NOWHERE

Row = TypeVar("Row", bound=Table)
Writer = Callable[["Session", list[Any]], Awaitable[None]]

MANY_ROWS = 50

cached_statement = lru_cache(maxsize=256)
"""For a function that builds SQL, which can cost more than running it. No result is ever cached."""


class ReadSession(ABC):
    """Runs queries, and has no way to change anything. A rule that only reads takes this."""

    def __init__(self, compiler: Compiler) -> None:
        self._compiler = compiler
        self.dialect = compiler.dialect.name

    async def all(self, query: Query, parameters: Parameters = None) -> Sequence[Any]:
        return await self._rows(query, parameters)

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
        [row] = await self.all(_by_key(table), {"key": key})
        return row

    async def _rows(self, statement: sa.Executable, parameters: Parameters) -> Sequence[Any]:
        call = self._compiler.call(statement, parameters)
        return call.shape.rows(await self._read(call, call.given(parameters)))

    @abstractmethod
    async def _read(self, call: Call, arguments: Values) -> Sequence[Values]: ...


class PooledSession(ReadSession):
    """Holds a connection only while a query runs, so all tasks can share one such session."""

    def __init__(self, compiler: Compiler, lookups: Pool[Any], searches: Pool[Any]) -> None:
        """`lookups` runs the queries that `sql.lookup` has marked, and `searches` the others."""
        super().__init__(compiler)
        self._lookups = lookups
        self._searches = searches

    async def close(self) -> None:
        await self._lookups.close()
        await self._searches.close()

    async def _read(self, call: Call, arguments: Values) -> Sequence[Values]:
        pool = self._lookups if call.is_lookup else self._searches
        with explained():
            return await memory.metered(partial(pool.read, call.text, arguments))


class ConnectedSession(ReadSession):
    """Reads through one connection, in one transaction. It belongs to one task at a time."""

    def __init__(self, compiler: Compiler, connection: Connection) -> None:
        super().__init__(compiler)
        self._connection = connection
        self.is_metered = False
        """Whether what it reads counts against the request's memory."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """The connection goes on to others, so a session that is used too late must fail."""
        del self._connection

    async def in_parts(self, query: Query, size: int) -> AsyncIterator[Sequence[Any]]:
        call = self._compiler.call(query, None)
        connection = await self._ready_for(call)
        async for records in connection.read_in_parts(call.text, call.arguments, size):
            yield call.shape.rows(records)

    async def _read(self, call: Call, arguments: Values) -> Sequence[Values]:
        read = partial((await self._ready_for(call)).read, call.text, arguments)
        # A transaction may hold locks, so it never waits for memory.
        return await (memory.metered(read, may_wait=False) if self.is_metered else read(None))

    async def _ready_for(self, call: Call) -> Connection:
        return self._connection


class Session(ConnectedSession):
    """A transaction that can write. Whoever opened it commits it: the rules never do."""

    def __init__(self, compiler: Compiler, connection: Connection) -> None:
        super().__init__(compiler, connection)
        self.topics: set[str] = set()
        self.erased = False
        self._deferred: dict[Writer, list[Any]] = {}

    async def execute(self, statement: sa.Executable, parameters: Parameters = None) -> int:
        """Run a change, and say how many rows it touched."""
        call = self._compiler.call(statement, parameters)
        return await (await self._ready_for(call)).change(call.text, call.given(parameters))

    async def returned(
        self, statement: sa.Executable, parameters: Parameters = None
    ) -> Sequence[Any]:
        """Run a change that has `RETURNING`, and give its rows."""
        return await self._rows(statement, parameters)

    async def execute_each(
        self, statement: sa.Executable, parameters: Sequence[Mapping[str, Any]]
    ) -> None:
        if len(parameters) == 1:
            await self.execute(statement, parameters[0])
        elif parameters:
            call = self._compiler.call(statement, parameters[0])
            async with self.by_keys(len(parameters)):
                connection = await self._ready_for(call)
                await connection.change_each(call.text, list(map(call.given, parameters)))

    async def delete_many(self, table: type[Entity], keys: Sequence[int]) -> None:
        if keys:
            async with self.by_keys(len(keys)):
                await self.execute(table.delete().where(among(table.c.id, keys)))

    async def insert(self, table: type[Row], /, **values: Any) -> Row:
        row: Row
        [row] = await self.returned(_insert(table.__table__, tuple(values), True), values)
        return row

    async def insert_many(
        self, table: type[Table] | sa.Table, rows: Sequence[Mapping[str, Any]]
    ) -> None:
        """Add rows that all name the same columns, by the database's fastest way."""
        if len(rows) >= MANY_ROWS:
            await self.insert_columns(table, {n: list(map(itemgetter(n), rows)) for n in rows[0]})
        elif rows:
            await self.execute_each(_insert(_table(table), tuple(rows[0]), False), rows)

    async def insert_columns(
        self, table: type[Table] | sa.Table, columns: Mapping[str, Sequence[Any]]
    ) -> None:
        table = _table(table)
        stored = (self._compiler.stored(table.c[name], columns[name]) for name in columns)
        if records := list(zip(*stored, strict=True)):
            async with self.by_keys(len(records)):
                await self._connection.load(table.name, list(columns), records)

    async def update_columns(
        self, table: type[Entity], keys: Sequence[int], columns: Mapping[str, Sequence[Any]]
    ) -> None:
        """Change rows in the order of `keys`. Each column has a new value for each of them."""
        names, records = ("key", *columns), zip(keys, *columns.values(), strict=True)
        rows = [dict(zip(names, record, strict=True)) for record in records]
        await self.execute_each(_update_by_key(table), rows)

    def by_keys(self, rows: int) -> AbstractAsyncContextManager[None]:
        """Around statements that change so many rows, and find them and their kin by keys."""
        return nullcontext()

    async def lock(self, *keys: int, shared: bool = False) -> bool:
        """Lock organizations until the transaction ends, and say whether all of them still exist.

        A `shared` lock keeps out only those who ask for one that is not.
        SQLite has one writer at a time, so here there is only the question to answer.
        """
        return len(await self.all(_LIVE, {"keys": keys})) == len(set(keys))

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


_LIVE = sa.select(Organization.c.id).where(
    Organization.c.customer_id != NOWHERE, among(Organization.c.id, list_parameter("keys"))
)


@cached_statement
def _by_key(table: type[Table]) -> Query:
    return lookup(table.select().where(table.c.id == sa.bindparam("key")))


@cached_statement
def _update_by_key(table: type[Entity]) -> sa.Update:
    return table.update().where(table.c.id == sa.bindparam("key"))


@cached_statement
def _insert(table: sa.Table, _columns: tuple[str, ...], returning: bool) -> sa.Insert:
    """The compiler remembers one set of columns for each statement."""
    return lookup(table.insert().returning(table) if returning else table.insert())


def _table(table: type[Table] | sa.Table) -> sa.Table:
    return table if isinstance(table, sa.Table) else table.__table__
