"""SQLite: one writing connection that tasks take in turn, and a pool of readers."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import partial
from pathlib import Path

import sqlalchemy as sa
from filelock import AsyncFileLock, FileLock, Timeout
from sqlalchemy.dialects import sqlite
from sqlalchemy.ext.asyncio import AsyncConnection, create_async_engine

from app.db.backends.compiling import Compiler
from app.db.backends.pool import Pool
from app.db.backends.sqlite import scrubbing
from app.db.backends.sqlite.connection import Connection
from app.db.database import DIALECT_OPTIONS, MIGRATING_OPTIONS, SNAPSHOTS, Database
from app.db.failures import explained
from app.db.session import ConnectedSession, PooledSession, Session
from app.errors import OperatorError

log = logging.getLogger(__name__)

_READERS = 4
_PATIENCE = "busy_timeout = 60000"
_READING = (_PATIENCE, "query_only = ON", "cache_size = -8000", "temp_store = FILE")
_WRITING = (
    _PATIENCE,
    "synchronous = FULL",
    "secure_delete = ON",
    # To undo a statement, SQLite copies each page that it touches: 40 MB for 1,000 members.
    "temp_store = FILE",
    "cache_size = -96000",
    # A long log lets several of an import's batches share one checkpoint.
    "wal_autocheckpoint = 16384",
    "journal_size_limit = 268435456",
)
# A transaction that has read cannot wait for the lock later, so it takes that first.
_BEGIN_WRITING = "BEGIN IMMEDIATE"


class Sqlite(Database):
    is_shared = False

    def __init__(self, path: Path, statement_timeout: float) -> None:
        super().__init__(statement_timeout)
        self.path = path
        self._compiler = Compiler(sqlite.dialect(**DIALECT_OPTIONS))
        to_read = partial(Connection.open, path, self.read_timeout, _READING)
        to_write = partial(
            Connection.open, path, self.write_timeout, (*_WRITING, "foreign_keys = ON")
        )
        self._snapshots, self._writer = Pool(SNAPSHOTS, to_read), Pool(1, to_write)
        readers = Pool(_READERS, to_read)
        self.reader = PooledSession(self._compiler, lookups=readers, searches=readers)
        self._writing = asyncio.Lock()
        self._in_line = 0
        self._scrubbing = asyncio.Lock()
        self._unscrubbed = Path(f"{path}.unscrubbed")

    def __str__(self) -> str:
        return str(self.path)

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[ConnectedSession]:
        with explained():
            async with self._snapshots.transaction("BEGIN") as connection:
                with ConnectedSession(self._compiler, connection) as session:
                    yield session

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Session]:
        with explained():
            async with self._turn(), self._writer.transaction(_BEGIN_WRITING) as connection:
                with Session(self._compiler, connection) as session:
                    yield session
                    await session.finish()
                if session.erased:
                    self._unscrubbed.touch()
        for topic in session.topics:
            self.signals.publish(topic)
        if session.erased:
            await self.scrub()

    def writers_may_be_waiting(self) -> bool:
        return self._in_line > 1

    async def give_way(self) -> None:
        """Another process, such as a command beside the server, tries every tenth of a second."""
        await asyncio.sleep(0.1)

    @asynccontextmanager
    async def _turn(self) -> AsyncIterator[None]:
        self._in_line += 1
        try:
            async with self._writing:
                yield
        finally:
            self._in_line -= 1

    async def scrub(self) -> None:
        """It never fails: the erasure is committed, and the mark stays for the next try."""
        async with self._scrubbing:
            if not self._unscrubbed.exists():
                return
            marked = self._unscrubbed.stat().st_mtime_ns
            try:
                await scrubbing.merge_search_index(self)
                async with self._turn(), self._writer.connection() as connection:
                    done = await scrubbing.rewrite_and_empty_log(connection)
                    if done and self._unscrubbed.stat().st_mtime_ns == marked:
                        self._unscrubbed.unlink()
            except Exception:
                log.exception("Cannot scrub the database's files yet")

    @asynccontextmanager
    async def migrating(self) -> AsyncIterator[AsyncConnection]:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.path.touch(mode=0o600)
        url = sa.URL.create("sqlite+aiosqlite", database=str(self.path))
        engine = create_async_engine(
            url, connect_args={"isolation_level": None}, **MIGRATING_OPTIONS
        )
        async with AsyncFileLock(f"{self.path}.migrating"), engine.begin() as connection:
            # Foreign keys stay off: rewriting a table would cascade into those that refer to it.
            for pragma in (_PATIENCE, "page_size = 8192", "journal_mode = WAL", *_WRITING):
                await connection.exec_driver_sql(f"PRAGMA {pragma}")
            await connection.exec_driver_sql(_BEGIN_WRITING)
            yield connection

    @contextmanager
    def serving(self) -> Iterator[None]:
        """A second server would not hear of the first one's jobs and progress."""
        lock = FileLock(f"{self.path}.serving", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise OperatorError(
                f"Another server is using {self.path}. For several servers, use PostgreSQL."
            ) from None
        try:
            yield
        finally:
            lock.release()

    def is_served(self) -> bool:
        with suppress(OperatorError), self.serving():
            return False
        return True

    async def close(self) -> None:
        await self.reader.close()
        await self._snapshots.close()
        await self._writer.close()
