"""Counting a query's result while it arrives. asyncpg would not stop before it has all of it."""

import asyncio
from collections.abc import Sequence
from typing import Any

from app.db import memory
from app.db.memory import Meter, NoRoom
from app.errors import LimitExceeded

_ZEROS_PER_VALUE = 3
"""PostgreSQL's length of a short value begins with so many, and no text has any."""
_USUAL_GROWTH = 8
_SMALL_READ = 256 * 1024


class CountingProtocol(asyncio.Protocol):
    """Stands between a PostgreSQL socket and asyncpg, and cuts the connection if told to stop."""

    def __init__(self, connection: Any) -> None:
        self._connection = connection
        self._driver = connection._transport.get_protocol()
        connection._transport.set_protocol(self)
        self._meter: Meter | None = None
        self._stopped_by: Exception | None = None

    async def fetch(self, text: str, arguments: Sequence[Any], meter: Meter | None) -> Any:
        self._meter = meter
        try:
            return await self._connection.fetch(text, *arguments)
        except Exception as error:
            raise self._stopped_by or error from None
        finally:
            self._meter = None

    def data_received(self, data: bytes) -> None:
        try:
            if self._meter:
                self._meter.add(_decoded_size(data, self._meter.size))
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


def _decoded_size(data: bytes, so_far: int) -> int:
    """A small read is taken to be like most, since looking at its bytes takes long."""
    if so_far + (usual := _USUAL_GROWTH * len(data)) <= _SMALL_READ:
        return usual
    return memory.estimate(data) + data.count(0) // _ZEROS_PER_VALUE * memory.BYTES_PER_VALUE
