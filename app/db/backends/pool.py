"""The connections that readers take for one statement at a time.

aiosqlite has no pool, and asyncpg's starts a task and a timer each time a connection comes back.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, Protocol

_IDLE_SECONDS = 300
"""A connection that has lain for longer is not trusted: a firewall may have forgotten it."""


class Reader(Protocol):
    """A connection. It is fit for the next statement even if `fetch` failed or was cancelled."""

    async def fetch(self, text: str, /, *arguments: Any) -> Sequence[Any]: ...
    def is_closed(self) -> bool: ...
    async def close(self) -> None: ...


class Pool:
    def __init__(self, size: int, connect: Callable[[], Awaitable[Reader]]) -> None:
        self._connect = connect
        self._places = asyncio.Semaphore(size)
        self._idle: list[tuple[Reader, float]] = []
        self._closed = False

    async def fetch(self, text: str, arguments: Sequence[Any]) -> Sequence[Any]:
        async with self._places:
            reader = await self._take()
            try:
                return await reader.fetch(text, *arguments)
            finally:
                self._idle.append((reader, time.monotonic()))
                if self._closed:
                    await self.close()

    async def close(self) -> None:
        """Those that are busy follow when they come back."""
        self._closed = True
        while self._idle:
            await self._idle.pop()[0].close()

    async def _take(self) -> Reader:
        while self._idle:
            reader, since = self._idle.pop()
            if not reader.is_closed() and time.monotonic() - since < _IDLE_SECONDS:
                return reader
            await reader.close()
        return await self._connect()
