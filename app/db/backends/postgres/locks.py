"""Waiting for an organization's lock without using up what other organizations need.

A transaction waits briefly, like any other. If the lock is still taken and it has only read so
far, it gives back its connection, waits in the organization's own line, and begins again. Its rule
notices nothing, since each of its statements sees the latest commits anyway.
"""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, Protocol

import asyncpg
import sqlalchemy as sa

from app.db import places
from app.db.query.sql import Parameters, Query, lookup
from app.ids import NOWHERE

_PATIENCE_MILLISECONDS = 250
_FRONT_OF_LINE = 2
"""How many of one line wait in PostgreSQL's own queue, where they get their turn fairly."""

# One round trip sets the timeout, locks, and clears the timeout. A transaction has an id once it
# has written or locked anything; it cannot begin again then, so it waits without a timeout.
_SET_TIMEOUT = """(SELECT set_config(
    'lock_timeout', CASE WHEN txid_current_if_assigned() IS NULL THEN :patience ELSE '0' END, true
  )) IS NOT NULL"""
_LIVE = f"count(*) FILTER (WHERE customer_id != {NOWHERE}), set_config('lock_timeout', '0', true)"
# The customer comes last, so that its other organizations are not held up during the wait.
_ALONE = f"""
    WITH locked AS MATERIALIZED (
      SELECT id, customer_id FROM organizations WHERE id = ANY(:keys) AND {_SET_TIMEOUT}
      ORDER BY id = customer_id FOR NO KEY UPDATE
    )
    SELECT {_LIVE}, count(pg_advisory_xact_lock(id)) FROM locked
"""
# An advisory lock has a fair queue, where those who share a row's lock could keep others out for
# ever. The row is held too, but only against its deletion.
_SHARED = f"""
    WITH waited AS MATERIALIZED (
      SELECT id, pg_advisory_xact_lock_shared(id) FROM unnest(CAST(:keys AS bigint[])) AS id
      WHERE {_SET_TIMEOUT}
    ), locked AS MATERIALIZED (
      SELECT customer_id FROM organizations WHERE id = ANY(ARRAY(SELECT id FROM waited))
      FOR KEY SHARE
    )
    SELECT {_LIVE} FROM locked
"""
_LOCKS = {False: lookup(sa.text(_ALONE).columns()), True: lookup(sa.text(_SHARED).columns())}


class Lines:
    """A process's lines, one for each organization whose lock has been taken for long."""

    def __init__(self, connections: int, seconds: float) -> None:
        self.connections = asyncio.Semaphore(connections)
        """For the fronts of all lines together. Each wait is short, so they take turns."""
        self.seconds = seconds
        self.by_key: dict[int, asyncio.Semaphore] = {}
        self._lengths: Counter[int] = Counter()

    @asynccontextmanager
    async def front_of(self, key: int) -> AsyncIterator[None]:
        self._lengths[key] += 1
        try:
            async with self.by_key.setdefault(key, asyncio.Semaphore(_FRONT_OF_LINE)):
                yield
        finally:
            self._lengths[key] -= 1
            if not self._lengths[key]:
                del self._lengths[key], self.by_key[key]


class Movable(Protocol):
    """A transaction that can give back its connection, and begin again on another."""

    async def scalar(self, query: Query, parameters: Parameters = None) -> Any: ...
    async def step_out(self) -> None: ...
    async def step_in(self) -> None: ...


async def take(session: Movable, lines: Lines, keys: Sequence[int], shared: bool) -> bool:
    """Says whether all of the organizations still exist."""

    async def lock(patience: int) -> bool:
        live: int = await session.scalar(_LOCKS[shared], {"keys": keys, "patience": str(patience)})
        return live == len(set(keys))

    with suppress(asyncpg.LockNotAvailableError):
        return await lock(1 if keys[0] in lines.by_key else _PATIENCE_MILLISECONDS)
    deadline = time.monotonic() + lines.seconds
    await session.step_out()
    async with places.step_aside(), lines.front_of(keys[0]):
        while True:
            async with lines.connections:
                await session.step_in()
                try:
                    return await lock(_PATIENCE_MILLISECONDS)
                except asyncpg.LockNotAvailableError:
                    if time.monotonic() > deadline:
                        raise
                await session.step_out()
