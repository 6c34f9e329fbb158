"""SQLite: one writing connection that tasks take in turn, and a pool of readers."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import aiosqlite
import sqlalchemy as sa
from filelock import AsyncFileLock, FileLock, Timeout
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from app.db.backends import scrubbing
from app.db.backends.direct import DirectSession
from app.db.backends.pool import Pool
from app.db.database import ENGINE_OPTIONS, SNAPSHOTS, Database
from app.db.failures import explained
from app.db.session import ConnectedSession, Session
from app.errors import OperatorError

log = logging.getLogger(__name__)

_READERS = 4
_EVERYWHERE = ("busy_timeout = 60000",)
_READING = ("query_only = ON", "cache_size = -8000", "temp_store = MEMORY")
_WRITING = (
    "synchronous = FULL",
    "secure_delete = ON",
    # To undo a statement, SQLite copies each page that it touches: 40 MB for 1,000 members.
    "temp_store = FILE",
    "cache_size = -96000",
    # A long log lets several of an import's batches share one checkpoint.
    "wal_autocheckpoint = 16384",
    "journal_size_limit = 268435456",
)


class Sqlite(Database):
    is_shared = False

    def __init__(self, path: Path, statement_timeout: float) -> None:
        super().__init__(statement_timeout)
        self.path = path
        self.snapshots = _engine(path, SNAPSHOTS, *_READING)
        self.writers = _engine(path, 1, *_WRITING, "foreign_keys = ON")
        readers = Pool(_READERS, partial(_Reader.connect, path, self.read_timeout))
        self.reader = DirectSession(self.writers.dialect, lookups=readers, searches=readers)
        self._writing = asyncio.Lock()
        self._in_line = 0
        self._scrubbing = asyncio.Lock()
        self._unscrubbed = Path(f"{path}.unscrubbed")

    def __str__(self) -> str:
        return str(self.path)

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[ConnectedSession]:
        with explained():
            async with self.snapshots.connect() as connection:
                await connection.exec_driver_sql("BEGIN")
                yield _TimedSession(connection, self.read_timeout)

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Session]:
        with explained():
            async with self._turn(), _transaction(self.writers) as connection:
                session = _TimedSession(connection, self.write_timeout)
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
                async with self._turn(), self.writers.connect() as connection:
                    done = await scrubbing.rewrite_and_empty_log(Session(connection))
                    if done and self._unscrubbed.stat().st_mtime_ns == marked:
                        self._unscrubbed.unlink()
            except Exception:
                log.exception("Cannot scrub the database's files yet")

    @asynccontextmanager
    async def migrating(self) -> AsyncIterator[AsyncConnection]:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.path.touch(mode=0o600)
        # Foreign keys stay off here: rewriting a table would cascade into those that refer to it.
        engine = _engine(self.path, 1, "page_size = 8192", "journal_mode = WAL", *_WRITING)
        try:
            async with AsyncFileLock(f"{self.path}.migrating"), _transaction(engine) as connection:
                yield connection
        finally:
            await engine.dispose()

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
        await self.snapshots.dispose()
        await self.writers.dispose()


@contextmanager
def _time_limit(connection: aiosqlite.Connection, seconds: float) -> Iterator[None]:
    """SQLite has none of its own, but a statement can be interrupted."""
    # aiosqlite offers this only as a coroutine, which a timer cannot call.
    timer = asyncio.get_running_loop().call_later(seconds, connection._conn.interrupt)
    try:
        yield
    finally:
        timer.cancel()


class _TimedSession(Session):
    def __init__(self, connection: AsyncConnection, timeout: float) -> None:
        super().__init__(connection)
        self._timeout = timeout

    async def _run(self, statement: sa.Executable, parameters: Any) -> sa.CursorResult[Any]:
        with _time_limit(self.connection.info["driver"], self._timeout):
            return await super()._run(statement, parameters)


@dataclass
class _Reader:
    connection: aiosqlite.Connection
    seconds: float

    @classmethod
    async def connect(cls, path: Path, seconds: float) -> Self:
        connection = await aiosqlite.connect(path, isolation_level=None)
        try:
            for pragma in (*_EVERYWHERE, *_READING):
                await connection.execute_fetchall(f"PRAGMA {pragma}")
        except BaseException:
            await connection.close()
            raise
        return cls(connection, seconds)

    async def fetch(self, text: str, *arguments: Any) -> Any:
        try:
            with _time_limit(self.connection, self.seconds):
                return await self.connection.execute_fetchall(text, arguments)
        except asyncio.CancelledError:
            await self._stop()
            raise

    async def _stop(self) -> None:
        """An interruption is lost on a statement that has not begun, so once may not be enough."""
        next_in_line = asyncio.create_task(self.connection.rollback())
        while not next_in_line.done():
            await self.connection.interrupt()
            await asyncio.wait([next_in_line], timeout=0.01)

    def is_closed(self) -> bool:
        return False

    async def close(self) -> None:
        await self.connection.close()


def _engine(path: Path, size: int, *pragmas: str) -> AsyncEngine:
    engine = create_async_engine(
        sa.URL.create("sqlite+aiosqlite", database=str(path)),
        pool_size=size,
        # The driver's own transaction handling is off: `_transaction` does that.
        connect_args={"isolation_level": None},
        **ENGINE_OPTIONS,
    )

    @sa.event.listens_for(engine.sync_engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        record.info["driver"] = connection.driver_connection
        for pragma in (*_EVERYWHERE, *pragmas):
            connection.execute(f"PRAGMA {pragma}")

    return engine


@asynccontextmanager
async def _transaction(engine: AsyncEngine) -> AsyncIterator[AsyncConnection]:
    async with engine.begin() as connection:
        # Taking the lock first: a transaction that has read cannot wait for it later.
        await connection.exec_driver_sql("BEGIN IMMEDIATE")
        yield connection
