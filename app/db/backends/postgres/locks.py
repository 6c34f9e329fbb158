"""Waiting for an organization's lock without using up what other organizations need.

A transaction waits briefly, like any other. If the lock is still taken and it has only read so
far, it gives back its connection, waits in the organization's own line, and begins again. Its rule
notices nothing, since each of its statements sees the latest commits anyway.
"""

import asyncio
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack
from weakref import WeakValueDictionary

import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncEngine

from app.db import places
from app.db.session import Session
from app.ids import NOWHERE

_PATIENCE_MILLISECONDS = 250
_FRONT_OF_LINE = 2
"""How many of one line wait in PostgreSQL's own queue, where they get their turn fairly."""
_TIMED_OUT = "55P03"

# One round trip sets the timeout, locks, and clears the timeout. A transaction has an id once it
# has written or locked anything; it cannot begin again then, so it waits without a timeout.
# The customer comes last, so that its other organizations are not held up during the wait.
_LOCK = sa.text(f"""
    WITH locked AS MATERIALIZED (
      SELECT customer_id FROM organizations
      WHERE id = ANY(:keys) AND (SELECT set_config(
        'lock_timeout', CASE WHEN txid_current_if_assigned() IS NULL THEN :patience ELSE '0' END,
        true
      )) IS NOT NULL
      ORDER BY id = customer_id FOR NO KEY UPDATE
    )
    SELECT count(*) FILTER (WHERE customer_id != {NOWHERE}), set_config('lock_timeout', '0', true)
    FROM locked
""").columns()


class Lines:
    """A process's lines, one for each organization whose lock has been taken for long."""

    def __init__(self, connections: int, seconds: float) -> None:
        self.connections = asyncio.Semaphore(connections)
        """For the fronts of all lines together. Each wait is short, so they take turns."""
        self.seconds = seconds
        self.by_key: WeakValueDictionary[int, asyncio.Semaphore] = WeakValueDictionary()


class PatientSession(Session):
    def __init__(self, engine: AsyncEngine, transaction: AsyncExitStack, lines: Lines) -> None:
        """`begin` gives it a connection, and `transaction` ends whichever one it has by then."""
        super().__init__(engine.connect())
        self._engine, self._transaction, self._lines = engine, transaction, lines

    async def begin(self) -> None:
        self.connection = await self._transaction.enter_async_context(self._engine.begin())

    async def lock(self, *keys: int) -> bool:
        patience = 1 if keys[0] in self._lines.by_key else _PATIENCE_MILLISECONDS
        try:
            return await self._lock(keys, patience)
        except sa.exc.DBAPIError as error:
            if not _has_timed_out(error):
                raise
        async with places.step_aside():
            return await self._wait_in_line(keys)

    async def _wait_in_line(self, keys: Sequence[int]) -> bool:
        deadline = time.monotonic() + self._lines.seconds
        line = self._lines.by_key.setdefault(keys[0], asyncio.Semaphore(_FRONT_OF_LINE))
        await self._end()
        async with line:
            while True:
                async with self._lines.connections:
                    await self.begin()
                    try:
                        return await self._lock(keys, _PATIENCE_MILLISECONDS)
                    except sa.exc.DBAPIError as error:
                        if not _has_timed_out(error) or time.monotonic() > deadline:
                            raise
                    await self._end()

    async def _lock(self, keys: Sequence[int], patience: int) -> bool:
        live: int = await self.scalar(_LOCK, {"keys": keys, "patience": str(patience)})
        return live == len(set(keys))

    async def _end(self) -> None:
        await self.connection.rollback()
        await self._transaction.aclose()


def _has_timed_out(error: sa.exc.DBAPIError) -> bool:
    return getattr(error.orig, "sqlstate", None) == _TIMED_OUT
