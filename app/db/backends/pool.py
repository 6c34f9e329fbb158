"""What a connection to either database can do, and the pools that connections wait in.

aiosqlite has no pool, and asyncpg's starts a task and a timer each time a connection comes back.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, Generic, Protocol, TypeVar

from app.db.failures import Unavailable
from app.db.memory import Meter

Values = Sequence[Any]


class Connection(Protocol):
    """Unless it is closed, it is fit for use even after a statement has failed."""

    async def read(self, text: str, arguments: Values, meter: Meter | None) -> Sequence[Values]: ...

    def read_in_parts(
        self, text: str, arguments: Values, size: int
    ) -> AsyncIterator[Sequence[Values]]: ...

    async def change(self, text: str, arguments: Values = ()) -> int:
        """Says how many rows it touched."""

    async def change_each(self, text: str, arguments: Sequence[Values]) -> None: ...

    async def load(self, table: str, columns: Sequence[str], records: Sequence[Values]) -> None:
        """Add many rows, by the database's fastest way."""

    async def roll_back(self) -> None:
        """If that fails, it closes."""

    def is_closed(self) -> bool: ...
    async def close(self) -> None: ...


Kind = TypeVar("Kind", bound=Connection)


class Pool(Generic[Kind]):
    def __init__(self, size: int, connect: Callable[[], Awaitable[Kind]]) -> None:
        self._connect = connect
        self._places = asyncio.Semaphore(size)
        self._idle: list[Kind] = []
        self._closed = False

    async def read(self, text: str, arguments: Values, meter: Meter | None) -> Sequence[Values]:
        async with self._places:
            if idle := self._take_idle():
                # It may have died while it lay there, and reading again does no harm.
                with suppress(Unavailable):
                    return await self._read(idle, text, arguments, meter)
            return await self._read(await self._connect(), text, arguments, meter)

    @asynccontextmanager
    async def connection(self) -> AsyncIterator[Kind]:
        async with self._places:
            connection = self._take_idle() or await self._connect()
            try:
                yield connection
            finally:
                await self._give_back(connection)

    @asynccontextmanager
    async def transaction(
        self, begin: str, commit: Callable[[], str] = lambda: "COMMIT"
    ) -> AsyncIterator[Kind]:
        """Committed at the end of the block, and rolled back if that raises."""
        async with self.connection() as connection:
            try:
                await connection.change(begin)
                yield connection
                await connection.change(commit())
            except BaseException:
                await connection.roll_back()
                raise

    async def close(self) -> None:
        """Those that are busy follow when they come back."""
        self._closed = True
        while self._idle:
            await self._idle.pop().close()

    async def _read(
        self, connection: Kind, text: str, arguments: Values, meter: Meter | None
    ) -> Sequence[Values]:
        try:
            return await connection.read(text, arguments, meter)
        finally:
            await self._give_back(connection)

    async def _give_back(self, connection: Kind) -> None:
        # One that was cut off in the middle of a large read still holds what had arrived.
        if not connection.is_closed():
            self._idle.append(connection)
        if self._closed:
            await self.close()

    def _take_idle(self) -> Kind | None:
        """The one that was used last, so that the others can close."""
        while self._idle:
            if not (connection := self._idle.pop()).is_closed():
                return connection
        return None
