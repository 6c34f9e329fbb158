"""The database as the rest of Rollbook sees it, whichever kind it is."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator
from contextlib import (
    AbstractAsyncContextManager,
    AbstractContextManager,
    asynccontextmanager,
    nullcontext,
    suppress,
)
from typing import Any, ClassVar

import orjson
import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from app.db.failures import explained
from app.db.session import Session
from app.db.signals import Signals

ENGINE_OPTIONS: dict[str, Any] = {
    "json_serializer": lambda value: orjson.dumps(value).decode(),
    "json_deserializer": orjson.loads,
    # Parameters are personal data, and errors end up in logs.
    "hide_parameters": True,
}


class _Rehearsed(Exception):
    pass


class Database(ABC):
    readers: AsyncEngine
    writers: AsyncEngine
    is_shared: ClassVar[bool]
    """Whether several processes may serve it."""
    begin_snapshot: ClassVar[str]
    signing_key: str

    def __init__(self, statement_timeout: float) -> None:
        self.read_timeout = statement_timeout
        # A change may rightly touch a million rows.
        self.write_timeout = statement_timeout * 10
        self.signals = Signals()
        self._snapshots = asyncio.Semaphore(2)

    @asynccontextmanager
    async def read(self) -> AsyncIterator[Session]:
        """A session that cannot write. Each statement sees what is committed when it starts."""
        with explained():
            async with self.readers.connect() as connection:
                yield self._session(connection, self.read_timeout)

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[Session]:
        """A reading session that sees one moment throughout. It may last, so few run at once."""
        async with self._snapshots, self.read() as session:
            await session.execute(sa.text(self.begin_snapshot))
            try:
                yield session
            except BaseException:
                # The task may have been cancelled, and so be unable to wait for a rollback.
                await session.connection.invalidate()
                raise
            await session.execute(sa.text("ROLLBACK"))

    @abstractmethod
    def write(self) -> AbstractAsyncContextManager[Session]:
        """One transaction: committed at the end of the block, rolled back if that raises."""

    @asynccontextmanager
    async def rehearse(self) -> AsyncIterator[Session]:
        """Like `write`, but always rolled back."""
        with suppress(_Rehearsed):
            async with self.write() as session:
                yield session
                raise _Rehearsed

    @abstractmethod
    def migrating(self) -> AbstractAsyncContextManager[AsyncConnection]:
        """A transaction in which tables may be changed, by one process at a time."""

    @abstractmethod
    async def listen(self) -> None:
        """Pass other processes' announcements on to `signals`, until cancelled."""

    @abstractmethod
    async def scrub(self) -> None:
        """Remove the copies of deleted data that the database's own files still hold."""

    def serving(self) -> AbstractContextManager[object]:
        """Held by a server for as long as it runs."""
        return nullcontext()

    def _session(self, connection: AsyncConnection, timeout: float) -> Session:
        return Session(connection)

    async def close(self) -> None:
        await self.readers.dispose()
        await self.writers.dispose()
