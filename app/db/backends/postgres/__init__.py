"""PostgreSQL: a fixed number of connections, shared between reading, writing and listening."""

import asyncio
import math
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial

import orjson
import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection, create_async_engine

from app.db.backends.compiling import Compiler
from app.db.backends.pool import Pool
from app.db.backends.postgres import checks
from app.db.backends.postgres.connections import Connection, Connections
from app.db.backends.postgres.locks import Lines
from app.db.backends.postgres.transactions import ONE_PLAN, PLANS_FOR_VALUES, Transaction
from app.db.backends.postgres.url import Url
from app.db.backends.postgres.watch import Watch
from app.db.database import MIGRATING_OPTIONS, SNAPSHOTS, Database
from app.db.failures import explained
from app.db.session import ConnectedSession, PooledSession, Session

_MIGRATION_LOCK = 0x726F6C6C
_DATABASE = sa.select(sa.func.current_setting("server_encoding"), sa.func.current_schema())
_ANALYZE_WORK = sa.text("""
    ANALYZE (SKIP_LOCKED) imported_rows (job_id, member_id), listings, doomed_members,
      field_values (field_id, member_id, sort_key)
""")
_ANALYZE_MEMBERS = sa.text("""
    ANALYZE (SKIP_LOCKED) member_search, members (
      organization_id, archived_at, merged_into_id, details, member_number, email_key, identity_key
    )
""")
_EVICT = sa.text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user AND application_name = 'rollbook'
      AND wait_event_type = 'Client' AND state_change < now() - make_interval(secs => :seconds)
      AND pid IN (
        SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity WHERE wait_event_type = 'Lock'
      )
""").columns(sa.column("ended"))


class Postgres(Database):
    is_shared = True

    def __init__(self, url: str, statement_timeout: float, connections: int) -> None:
        super().__init__(statement_timeout)
        self._connections = Connections(Url.parse(url))
        self._watching: asyncio.Task[None] | None = None

        # Each use has its own share, so a transaction that also reads cannot wait for itself.
        reading = connections * 2 // 5
        transactions = connections - reading - 1  # The last one listens.
        to_write = {"statement_timeout": _milliseconds(self.write_timeout), **ONE_PLAN}
        to_read = {
            "statement_timeout": _milliseconds(self.read_timeout),
            "default_transaction_read_only": "on",
        }
        self.writers = Pool(transactions, partial(self._connect, to_write))
        self._snapshots = asyncio.Semaphore(min(SNAPSHOTS, transactions // 2))
        self._lines = Lines(max(transactions // 4, 1), self.write_timeout)
        searches = Pool(reading - reading // 2, partial(self._connect, to_read))
        lookups = Pool(reading // 2, partial(self._connect, to_read | ONE_PLAN))
        self._engine = create_async_engine(
            "postgresql+asyncpg://",
            async_creator=partial(self._connections.open, {"statement_timeout": "0"}),
            isolation_level="READ COMMITTED",
            **MIGRATING_OPTIONS,
        )
        self._compiler = Compiler(self._engine.dialect)
        self.reader = PooledSession(
            self._compiler, lookups=lookups if reading > 1 else searches, searches=searches
        )

    def __str__(self) -> str:
        return self._connections.url.shown

    async def open(self) -> None:
        await checks.require_own_sessions(self._connections)
        checks.require_fit_database(*await self.reader.first(_DATABASE))
        watch = Watch(self._connections, self.signals, self.read_timeout)
        self._watching = asyncio.create_task(watch.run())

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[ConnectedSession]:
        begin = (
            f"BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {PLANS_FOR_VALUES}; "
            f"SET LOCAL statement_timeout = {_milliseconds(self.read_timeout)}"
        )
        with explained():
            async with self._snapshots, self.writers.transaction(begin) as connection:
                with ConnectedSession(self._compiler, connection) as session:
                    yield session

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Session]:
        with explained():
            async with AsyncExitStack() as transaction:
                begin = Transaction.begin(self._compiler, self.writers, transaction, self._lines)
                with await begin as session:
                    yield session
                    await session.finish()

    @asynccontextmanager
    async def migrating(self) -> AsyncIterator[AsyncConnection]:
        async with self._engine.begin() as connection:
            await connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            yield connection

    async def scrub(self) -> None:
        """Dead rows are autovacuum's to remove; the log and backups, the operator's."""

    async def note_growth(self, *, of_members: bool = False) -> None:
        """Until autovacuum comes round, it would take the organization for empty, and scan it."""
        async with self.write() as session:
            await session.execute(_ANALYZE_WORK)
            if of_members:
                await session.execute(_ANALYZE_MEMBERS)

    async def evict_frozen_clients(self, seconds: float) -> None:
        """End the transactions of Rollbook processes that have gone silent while others wait."""
        async with self.read() as session:
            await session.all(_EVICT, {"seconds": seconds})

    async def close(self) -> None:
        if self._watching:
            self._watching.cancel()
            await asyncio.wait([self._watching])
        self._connections.close()
        await self.reader.close()
        await self.writers.close()

    async def _connect(self, settings: Mapping[str, str]) -> Connection:
        connection = await self._connections.open(settings)
        # The compiler has turned a parameter into text already.
        codec = partial(connection.set_type_codec, schema="pg_catalog", format="binary")
        await codec("json", encoder=str.encode, decoder=orjson.loads)
        # Procrastinate's tables have this kind, whose values begin with a version.
        await codec(
            "jsonb",
            encoder=lambda text: b"\1" + text.encode(),
            decoder=lambda data: orjson.loads(data[1:]),
        )
        return connection


def _milliseconds(seconds: float) -> str:
    return str(math.ceil(seconds * 1000))
