"""A connection to SQLite, whose statements have a time limit and can be cancelled.

aiosqlite's own cursors take three trips to its thread where these mostly take one. That needs two
of its private names, so `pyproject.toml` caps its version.
"""

import asyncio
import marshal
import sqlite3
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Self, TypeVar, cast

import aiosqlite

from app.db import memory
from app.db.backends.pool import Values
from app.db.memory import Meter

_PARAMETERS = 32_766
_ROWS_PER_INSERT = 1000
_ROWS_PER_ESTIMATE = 32

T = TypeVar("T")


class Connection:
    def __init__(self, path: Path, thread: aiosqlite.Connection, seconds: float) -> None:
        self.path = path
        self._thread = thread
        self._driver = thread._conn
        self._in_thread: Callable[[Callable[[], Any]], Coroutine[Any, Any, Any]] = thread._execute
        self._seconds = seconds
        self._is_closed = False

    @classmethod
    async def open(cls, path: Path, seconds: float, pragmas: Sequence[str]) -> Self:
        # The driver's own handling of transactions is off.
        thread = await aiosqlite.connect(path, isolation_level=None)
        try:
            for pragma in pragmas:
                await thread.execute_fetchall(f"PRAGMA {pragma}")
        except BaseException:
            await thread.close()
            raise
        return cls(path, thread, seconds)

    async def read(self, text: str, arguments: Values, meter: Meter | None) -> Sequence[Values]:
        if meter is None:
            return await self._run(lambda: self._driver.execute(text, arguments).fetchall())
        rows: list[Values] = []
        cursor: sqlite3.Cursor | None = None

        def read_some() -> tuple[int, bool]:
            nonlocal cursor
            cursor = cursor or self._driver.execute(text, arguments)
            return _read_a_megabyte(cursor, rows)

        deadline, has_more = self._deadline(), True
        try:
            while has_more:
                size, has_more = await self._run(read_some, deadline)
                meter.add(size)
        except BaseException:
            rows.clear()  # The error's traceback would keep them.
            if cursor:
                # An open cursor would keep the connection at this moment of the database.
                await self._run(cursor.close)
            raise
        return rows

    async def read_in_parts(
        self, text: str, arguments: Values, size: int
    ) -> AsyncIterator[Sequence[Values]]:
        cursor = await self._run(lambda: self._driver.execute(text, arguments))
        while part := await self._run(lambda: cursor.fetchmany(size)):
            yield part

    async def change(self, text: str, arguments: Values = ()) -> int:
        return await self._run(lambda: self._driver.execute(text, arguments).rowcount)

    async def change_each(self, text: str, arguments: Sequence[Values]) -> None:
        await self._run(lambda: self._driver.executemany(text, arguments).close())

    async def load(self, table: str, columns: Sequence[str], records: Sequence[Values]) -> None:
        """One statement for many rows: `executemany` would flush the search index after each."""
        listed = ", ".join(f'"{name}"' for name in columns)
        row = f"({', '.join('?' * len(columns))})"
        step = min(_ROWS_PER_INSERT, (_PARAMETERS - 1) // len(columns))
        for start in range(0, len(records), step):
            chunk = records[start : start + step]
            # The driver caches each statement that it has seen, and one of these takes megabytes.
            # Padding the rows to a power of two leaves it only a few different ones.
            size = min(1 << (len(chunk) - 1).bit_length(), step)
            padding = [None] * (size - len(chunk)) * len(columns)
            await self.change(
                f'INSERT INTO "{table}" ({listed}) '
                f"SELECT * FROM (VALUES {', '.join([row] * size)}) LIMIT ?",
                (*chain.from_iterable(chunk), *padding, len(chunk)),
            )

    async def roll_back(self) -> None:
        # Even if this is cancelled, the thread rolls back before it does anything else.
        try:
            await self._thread.rollback()
        except sqlite3.Error:
            await self.close()

    def is_closed(self) -> bool:
        return self._is_closed

    async def close(self) -> None:
        self._is_closed = True
        await self._thread.close()

    def _deadline(self) -> float:
        return asyncio.get_running_loop().time() + self._seconds

    async def _run(self, work: Callable[[], T], deadline: float | None = None) -> T:
        """SQLite has no time limit of its own, but a statement can be interrupted."""
        loop = asyncio.get_running_loop()
        timer = loop.call_at(deadline or self._deadline(), self._driver.interrupt)
        try:
            return cast(T, await self._in_thread(work))
        except asyncio.CancelledError:
            # An interruption is lost on a statement that has not begun, so once may not be enough.
            next_in_line = asyncio.create_task(self._in_thread(lambda: None))
            while not next_in_line.done():
                self._driver.interrupt()
                await asyncio.wait([next_in_line], timeout=0.01)
            raise
        finally:
            timer.cancel()


def _read_a_megabyte(cursor: sqlite3.Cursor, rows: list[Any]) -> tuple[int, bool]:
    """Says how much memory the new rows take, and whether there are more."""
    size = 0
    while size < memory.MB:
        if some := cursor.fetchmany(_ROWS_PER_ESTIMATE):
            rows.extend(some)
            values = len(some) * len(some[0])
            size += memory.estimate(marshal.dumps(some)) + values * memory.BYTES_PER_VALUE
        if len(some) < _ROWS_PER_ESTIMATE:
            return size, False
    return size, True
