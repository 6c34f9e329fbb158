"""PostgreSQL: a fixed number of connections, shared between reading, writing and listening."""

import asyncio
import math
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from typing import Any

import orjson
import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from app.db.backends.direct import DirectSession
from app.db.backends.pool import Pool
from app.db.backends.postgres import checks
from app.db.backends.postgres.connections import Connection, Connections
from app.db.backends.postgres.locks import Lines, PatientSession
from app.db.backends.postgres.url import Url
from app.db.backends.postgres.watch import CHANNEL, Watch
from app.db.database import ENGINE_OPTIONS, SNAPSHOTS, Database
from app.db.failures import explained
from app.db.session import ConnectedSession, Session

_ONE_PLAN = {"plan_cache_mode": "force_generic_plan", "enable_seqscan": "off"}
"""For the queries that `sql.lookup` marks: their best plan is the same for any values."""
_MIGRATION_LOCK = 0x726F6C6C
_DATABASE = sa.select(sa.func.current_setting("server_encoding"), sa.func.current_schema())
_NOTIFY = sa.text(f"SELECT pg_notify('{CHANNEL}', unnest(CAST(:topics AS text[])))")
_ANALYZE = sa.text("""
    ANALYZE (SKIP_LOCKED)
      members (organization_id, archived_at, merged_into_id, details, member_number, email_key,
               identity_key),
      imported_rows (job_id, member_id), listings, field_values (field_id, member_id, sort_key)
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
        self.writers = self._engine(transactions)
        self._snapshots = asyncio.Semaphore(min(SNAPSHOTS, transactions // 2))
        self._lines = Lines(max(transactions // 4, 1), self.write_timeout)
        searches = Pool(reading - reading // 2, partial(self._connect_reader, {}))
        lookups = Pool(reading // 2, partial(self._connect_reader, _ONE_PLAN))
        self.reader = DirectSession(
            self.writers.dialect, lookups=lookups if reading > 1 else searches, searches=searches
        )

    def __str__(self) -> str:
        return self._connections.url.shown

    async def open(self) -> None:
        await checks.require_own_sessions(self._connections)
        async with self.writers.connect() as connection:
            checks.require_fit_database(*(await connection.execute(_DATABASE)).one())
        watch = Watch(self._connections, self.signals, self.read_timeout)
        self._watching = asyncio.create_task(watch.run())

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[ConnectedSession]:
        with explained():
            async with self._snapshots, self.writers.connect() as connection:
                await connection.execution_options(
                    isolation_level="REPEATABLE READ", postgresql_readonly=True
                )
                limit = _milliseconds(self.read_timeout)
                await connection.exec_driver_sql(f"SET LOCAL statement_timeout = {limit}")
                yield ConnectedSession(connection)

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Session]:
        with explained():
            async with AsyncExitStack() as transaction:
                session = PatientSession(self.writers, transaction, self._lines)
                await session.begin()
                yield session
                await session.finish()
                if session.topics:
                    await session.execute(_NOTIFY, {"topics": list(session.topics)})

    @asynccontextmanager
    async def migrating(self) -> AsyncIterator[AsyncConnection]:
        async with self.writers.begin() as connection:
            await connection.exec_driver_sql("SET LOCAL statement_timeout = 0")
            await connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            yield connection

    async def scrub(self) -> None:
        """Dead rows are autovacuum's to remove; the log and backups, the operator's."""

    async def note_growth(self) -> None:
        """Until autovacuum comes round, it would take the organization for empty, and scan it."""
        async with self.write() as session:
            await session.execute(_ANALYZE)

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
        await self.writers.dispose()

    async def _connect_reader(self, settings: Mapping[str, str]) -> Connection:
        limits = {
            "statement_timeout": _milliseconds(self.read_timeout),
            "default_transaction_read_only": "on",
        }
        reader = await self._connections.open({**limits, **settings})
        # SQLAlchemy has turned a parameter into text already.
        await reader.set_type_codec(
            "json", schema="pg_catalog", format="binary", encoder=str.encode, decoder=orjson.loads
        )
        return reader

    def _engine(self, size: int) -> AsyncEngine:
        limits = {"statement_timeout": _milliseconds(self.write_timeout)}
        engine = create_async_engine(
            "postgresql+asyncpg://",
            async_creator=partial(self._connections.open, limits),
            pool_size=size,
            # The same few are used again and again, so that the others can close.
            pool_use_lifo=True,
            isolation_level="READ COMMITTED",
            **ENGINE_OPTIONS,
        )

        @sa.event.listens_for(engine.sync_engine, "checkout")
        def replace_if_closed(connection: Any, *_: object) -> None:
            # asyncpg hears of a restart by itself, so this costs no round trip.
            if connection.driver_connection.is_closed():
                raise sa.exc.DisconnectionError

        return engine


def _milliseconds(seconds: float) -> str:
    return str(math.ceil(seconds * 1000))
