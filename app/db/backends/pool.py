"""The connections that readers take for one statement at a time.

aiosqlite has no pool, and asyncpg's starts a task and a timer each time a connection comes back.
"""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol

from app.db.failures import Unavailable


class Reader(Protocol):
    """A connection. Unless it is closed, it is fit for use even after a failed `fetch`."""

    async def fetch(self, text: str, /, *arguments: Any) -> Sequence[Any]: ...
    def is_closed(self) -> bool: ...
    async def close(self) -> None: ...


class Pool:
    def __init__(self, size: int, connect: Callable[[], Awaitable[Reader]]) -> None:
        self._connect = connect
        self._places = asyncio.Semaphore(size)
        self._idle: list[Reader] = []
        self._closed = False

    async def fetch(self, text: str, arguments: Sequence[Any]) -> Sequence[Any]:
        async with self._places:
            if reader := self._take_idle():
                # It may have died while it lay there, and reading again does no harm.
                with suppress(Unavailable):
                    return await self._fetch(reader, text, arguments)
            return await self._fetch(await self._connect(), text, arguments)

    async def close(self) -> None:
        """Those that are busy follow when they come back."""
        self._closed = True
        while self._idle:
            await self._idle.pop().close()

    async def _fetch(self, reader: Reader, text: str, arguments: Sequence[Any]) -> Sequence[Any]:
        try:
            return await reader.fetch(text, *arguments)
        finally:
            self._idle.append(reader)
            if self._closed:
                await self.close()

    def _take_idle(self) -> Reader | None:
        """The one that was used last, so that the others can close."""
        while self._idle:
            if not (reader := self._idle.pop()).is_closed():
                return reader
        return None
