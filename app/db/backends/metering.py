"""Counting a query's result while it arrives. Neither driver would stop before it has all of it."""

import asyncio
import marshal
from collections.abc import Sequence
from typing import Any

from app.db import memory
from app.db.memory import Meter, NoRoom
from app.errors import LimitExceeded

_ROWS_AT_ONCE = 32
_SHORT_LENGTH = b"\0\0\0"
"""How PostgreSQL's length of a short value begins."""


async def fetch_from_sqlite(
    connection: Any, text: str, arguments: Sequence[Any], meter: Meter
) -> list[Any]:
    """aiosqlite's own cursors would take three trips to its thread, where this mostly takes one."""
    rows: list[Any] = []
    cursor: Any = None

    def read_some() -> tuple[int, bool]:
        nonlocal cursor
        cursor, size = cursor or connection._conn.execute(text, arguments), 0
        while size < memory.MB:
            if some := cursor.fetchmany(_ROWS_AT_ONCE):
                rows.extend(some)
                values = len(some) * len(some[0])
                size += memory.estimate(marshal.dumps(some)) + values * memory.BYTES_PER_VALUE
            if len(some) < _ROWS_AT_ONCE:
                return size, False
        return size, True

    has_more = True
    try:
        while has_more:
            size, has_more = await connection._execute(read_some)
            meter.add(size)
    finally:
        if has_more:
            # An open cursor would keep the connection at this moment of the database.
            connection._conn.interrupt()
            await connection._execute(lambda: cursor and cursor.close())
    return rows


class CountingProtocol(asyncio.Protocol):
    """Stands between a PostgreSQL socket and asyncpg, and cuts the connection if told to stop."""

    def __init__(self, connection: Any) -> None:
        self._connection = connection
        self._driver = connection._transport.get_protocol()
        connection._transport.set_protocol(self)
        self._meter: Meter | None = None
        self._stopped_by: Exception | None = None

    async def fetch(self, text: str, arguments: Sequence[Any], meter: Meter) -> Any:
        self._meter = meter
        try:
            return await self._connection.fetch(text, *arguments)
        except Exception as error:
            raise self._stopped_by or error from None
        finally:
            self._meter = None

    def data_received(self, data: bytes) -> None:
        try:
            if self._meter and len(data) > 1024:
                values = data.count(_SHORT_LENGTH)
                self._meter.add(memory.estimate(data) + values * memory.BYTES_PER_VALUE)
        except (NoRoom, LimitExceeded) as error:
            self._stopped_by = error
            self._connection._transport.abort()
        else:
            self._driver.data_received(data)

    def connection_lost(self, error: Exception | None) -> None:
        self._driver.connection_lost(error)

    def pause_writing(self) -> None:
        self._driver.pause_writing()

    def resume_writing(self) -> None:
        self._driver.resume_writing()
