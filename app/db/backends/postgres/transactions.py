"""A transaction that writes to PostgreSQL.

Its connection keeps one plan for each statement, foreign keys' checks included, which suits a
small change. From its first statement that is no lookup, it plans each anew for its values.
"""

from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from typing import Any, Self

import sqlalchemy as sa

from app.db.backends.compiling import Call, Compiler
from app.db.backends.pool import Connection, Pool
from app.db.backends.postgres import connections, locks
from app.db.backends.postgres.locks import Lines
from app.db.backends.postgres.watch import CHANNEL
from app.db.session import MANY_ROWS, Session
from app.db.tables.base import Entity

ONE_PLAN = {"plan_cache_mode": "force_generic_plan", "enable_seqscan": "off"}
PLANS_FOR_VALUES = "SET LOCAL plan_cache_mode = force_custom_plan; SET LOCAL enable_seqscan = on"

_BEGIN = "BEGIN ISOLATION LEVEL READ COMMITTED"
# A plan from when a table was small may read all of it.
_NEW_SINGLE_PLANS = "DISCARD PLANS" + "".join(f"; SET LOCAL {n} = {v}" for n, v in ONE_PLAN.items())

Writers = Pool[connections.Connection]


class Transaction(Session):
    def __init__(
        self,
        compiler: Compiler,
        connection: Connection,
        writers: Writers,
        ending: AsyncExitStack,
        lines: Lines,
    ) -> None:
        super().__init__(compiler, connection)
        self._writers, self._ending, self._lines = writers, ending, lines
        self._has_one_plan = True
        self._goes_by_keys = False

    @classmethod
    async def begin(
        cls, compiler: Compiler, writers: Writers, ending: AsyncExitStack, lines: Lines
    ) -> Self:
        """`ending` commits on whichever connection it has by then."""
        topics: set[str] = set()
        transaction = writers.transaction(_BEGIN, partial(_commit, topics))
        session = cls(
            compiler, await ending.enter_async_context(transaction), writers, ending, lines
        )
        session.topics = topics
        return session

    async def lock(self, *keys: int, shared: bool = False) -> bool:
        return await locks.take(self, self._lines, keys, shared)

    async def step_out(self) -> None:
        """Give back the connection of a transaction that has written nothing."""
        await self._ending.aclose()

    async def step_in(self) -> None:
        transaction = self._writers.transaction(_BEGIN, partial(_commit, self.topics))
        self._connection = await self._ending.enter_async_context(transaction)
        self._has_one_plan = True

    async def update_columns(
        self, table: type[Entity], keys: Sequence[int], columns: Mapping[str, Sequence[Any]]
    ) -> None:
        """In one statement, since each one opens all of the table's indexes."""
        if not keys:
            return
        given = {table.c[name]: values for name, values in {"id": keys, **columns}.items()}
        stored = [self._compiler.stored(column, values) for column, values in given.items()]
        text = _update_from_arrays(table, list(given), self._compiler.dialect)
        async with self.by_keys(len(keys)):
            await self._connection.change(text, stored)

    @asynccontextmanager
    async def by_keys(self, rows: int) -> AsyncIterator[None]:
        """PostgreSQL would otherwise plan each foreign key's check for each row."""
        outer = self._goes_by_keys
        if rows >= MANY_ROWS and not outer:
            await self._connection.change(_NEW_SINGLE_PLANS)
            self._has_one_plan = self._goes_by_keys = True
        try:
            yield
        finally:
            self._goes_by_keys = outer

    async def _ready_for(self, call: Call) -> Connection:
        if self._has_one_plan and not (call.is_lookup or self._goes_by_keys):
            await self._connection.change(PLANS_FOR_VALUES)
            self._has_one_plan = False
        return self._connection


def _update_from_arrays(
    table: type[Entity], columns: Sequence[sa.Column[Any]], dialect: sa.Dialect
) -> str:
    """It takes an array for each column. `ANY` makes it seek the rows one by one, in order."""
    names = [f'"{column.name}"' for column in columns]
    types = (column.type.compile(dialect).partition(" COLLATE")[0] for column in columns)
    arrays = ", ".join(f"${place}::{type}[]" for place, type in enumerate(types, start=1))
    settings = ", ".join(f"{name} = given.{name}" for name in names if name != '"id"')
    return (
        f"UPDATE {table.__table__.name} AS stored SET {settings} "
        f"FROM unnest({arrays}) AS given ({', '.join(names)}) "
        "WHERE stored.id = ANY(ARRAY[given.id])"
    )


def _commit(topics: set[str]) -> str:
    """Announces and commits in one round trip, since others wait for the feed's row meanwhile."""
    quoted = (topic.replace("'", "''") for topic in topics)
    return "".join(f"NOTIFY {CHANNEL}, '{topic}'; " for topic in quoted) + "COMMIT"
