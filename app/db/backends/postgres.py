"""PostgreSQL: pools of readers and writers, and one connection that listens."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from typing import Any
from urllib.parse import urlsplit

import asyncpg
import orjson
import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from app.db.backends.direct import DirectSession
from app.db.backends.pool import Pool
from app.db.database import ENGINE_OPTIONS, SNAPSHOTS, Database
from app.db.failures import explained
from app.db.session import ConnectedSession, Session
from app.db.signals import woken

log = logging.getLogger(__name__)

_READERS = 6
_WRITERS = 12
_READ_ONLY = {"default_transaction_read_only": "on"}
_ONE_PLAN = {"plan_cache_mode": "force_generic_plan", "enable_seqscan": "off"}
"""For the queries that `sql.lookup` marks: their best plan is the same for any values."""
_CHANNEL = "rollbook"
_MIGRATION_LOCK = 0x726F6C6C
_LISTENER_CHECK_SECONDS = 5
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

    def __init__(self, url: str, statement_timeout: float) -> None:
        super().__init__(statement_timeout)
        self.url = url
        self.snapshots = self._engine(SNAPSHOTS, self.read_timeout, _READ_ONLY, "REPEATABLE READ")
        self.writers = self._engine(_WRITERS, self.write_timeout, {}, "READ COMMITTED")
        self.reader = DirectSession(
            self.writers.dialect,
            lookups=Pool(_READERS, partial(self._connect_reader, _ONE_PLAN)),
            searches=Pool(_READERS, partial(self._connect_reader, {})),
        )

    def __str__(self) -> str:
        """The URL without its credentials."""
        parts = urlsplit(self.url)
        return f"postgresql://{parts.netloc.rpartition('@')[2]}{parts.path}"

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[ConnectedSession]:
        with explained():
            async with self.snapshots.connect() as connection:
                yield ConnectedSession(connection)

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Session]:
        with explained():
            async with self.writers.begin() as connection:
                session = Session(connection)
                yield session
                for topic in session.topics:
                    await session.execute(sa.select(sa.func.pg_notify(_CHANNEL, topic)))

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

    async def listen(self) -> None:
        while True:
            try:
                await self._listen_until_lost()
            except (OSError, asyncpg.PostgresError, asyncpg.InterfaceError) as error:
                log.warning("Cannot listen to the database (%s)", type(error).__name__)
            await asyncio.sleep(0.5)

    async def _listen_until_lost(self) -> None:
        lost = asyncio.Event()
        connection = await self._connect(
            self.read_timeout, {"application_name": "rollbook listener"}
        )
        try:
            connection.add_termination_listener(lambda _: lost.set())
            await connection.add_listener(_CHANNEL, lambda *call: self.signals.publish(call[-1]))
            self.signals.publish_all()
            while True:
                # Raises once the connection is lost, also if it died without a word.
                await connection.execute("SELECT 1", timeout=_LISTENER_CHECK_SECONDS)
                await woken(lost, within=_LISTENER_CHECK_SECONDS)
        finally:
            connection.terminate()

    async def close(self) -> None:
        await self.reader.close()
        await self.snapshots.dispose()
        await self.writers.dispose()

    async def _connect(self, seconds: float, settings: dict[str, str], **options: Any) -> Any:
        defaults = {
            "application_name": "rollbook",
            "statement_timeout": str(math.ceil(seconds * 1000)),
            # Compiling a plan takes longer than any of Rollbook's statements runs.
            "jit": "off",
            # Organizations differ in size a millionfold, so no one plan fits them all.
            "plan_cache_mode": "force_custom_plan",
        }
        # asyncpg reads the URL itself, so `sslmode` and the like work as they do in psql.
        return await asyncpg.connect(
            self.url, timeout=10, server_settings=defaults | settings, **options
        )

    async def _connect_reader(self, settings: dict[str, str]) -> Any:
        reader = await self._connect(
            self.read_timeout, _READ_ONLY | settings, connection_class=_Reader
        )
        # SQLAlchemy has turned a parameter into text already.
        await reader.set_type_codec(
            "json", schema="pg_catalog", format="binary", encoder=str.encode, decoder=orjson.loads
        )
        return reader

    def _engine(
        self, size: int, seconds: float, settings: dict[str, str], isolation: str
    ) -> AsyncEngine:
        engine = create_async_engine(
            "postgresql+asyncpg://",
            async_creator=lambda: self._connect(seconds, settings),
            pool_size=size,
            isolation_level=isolation,
            **ENGINE_OPTIONS,
        )

        @sa.event.listens_for(engine.sync_engine, "checkout")
        def replace_if_closed(connection: Any, *_: object) -> None:
            # asyncpg hears of a restart by itself, so this costs no round trip.
            if connection.driver_connection.is_closed():
                raise sa.exc.DisconnectionError

        return engine


class _Reader(asyncpg.Connection):  # type: ignore[misc]
    async def close(self) -> None:
        """Without waiting for a server that may be gone: a reader has nothing to finish."""
        self.terminate()
