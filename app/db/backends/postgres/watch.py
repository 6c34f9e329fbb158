"""The one connection that hears other processes' announcements, and watches over the others.

A connection can die without a word, as in a failover. A timeout cannot tell that from a statement
that rightly takes minutes, so the server is asked whether it is still working on it.
"""

import asyncio
import logging
from collections.abc import Mapping

import asyncpg

from app.db.backends.postgres.connections import Connection, Connections
from app.db.failures import Unavailable
from app.db.signals import Signals, woken

log = logging.getLogger(__name__)

CHANNEL = "rollbook"

CHECK_SECONDS = 2.0
SILENCE_SECONDS = 5.0
IDLE_SECONDS = 60.0

_RETRY_SECONDS = 0.5
_BACKENDS = """
    SELECT pid, pg_postmaster_start_time() AS started,
           extract(epoch FROM now() - state_change) > CASE wait_event
             WHEN 'ClientRead' THEN $2::float WHEN 'ClientWrite' THEN $3::float
           END AS waits_for_us
    FROM pg_stat_activity WHERE pid = ANY($1)
"""
_END = "SELECT pg_terminate_backend(pid) FROM unnest($1::int[]) AS pid"


class Watch:
    def __init__(self, connections: Connections, signals: Signals, read_timeout: float) -> None:
        self._connections = connections
        self._signals = signals
        self._read_timeout = read_timeout

    async def run(self) -> None:
        """Until cancelled."""
        while True:
            try:
                await self._until_lost(await self._connect())
            except Exception as error:
                log.warning("Cannot listen to the database (%s)", type(error).__name__)
            await asyncio.sleep(_RETRY_SECONDS)

    async def _connect(self) -> Connection:
        try:
            # A `role` in the URL would hide the other connections' states from this one.
            return await self._connections.open({"role": "none"}, name="rollbook listener")
        except Unavailable as error:
            # A server that refuses a new connection may still be serving the old ones.
            if not _is_refusal(error.__cause__):
                _give_up(self._connections.waiting(SILENCE_SECONDS))
            raise

    async def _until_lost(self, own: Connection) -> None:
        self._connections.all.discard(own)  # It is never idle, however long it lies.
        lost = asyncio.Event()
        own.add_termination_listener(lambda _: lost.set())
        try:
            async with asyncio.timeout(SILENCE_SECONDS):
                await own.add_listener(CHANNEL, lambda *call: self._signals.publish(call[-1]))
            self._signals.publish_all()
            while True:
                async with asyncio.timeout(SILENCE_SECONDS):
                    await self._check(own)
                self._connections.close_idle(IDLE_SECONDS)
                await woken(lost, within=CHECK_SECONDS)
        finally:
            own.terminate()
            # What happened to this connection has probably happened to the others.
            self._connections.close_idle(0)

    async def _check(self, own: Connection) -> None:
        """A connection is dead if its backend is gone, or waits for us while we wait for it."""
        waiting = self._connections.waiting(SILENCE_SECONDS)
        pids = [each.backend[0] for each in waiting]
        # Sending a large answer may rightly take as long as its statement could.
        rows = await own.fetch(_BACKENDS, pids, SILENCE_SECONDS, self._read_timeout)
        stuck = {(row["pid"], row["started"]): row["waits_for_us"] for row in rows}
        dead = _give_up({each: at for each, at in waiting.items() if stuck.get(each.backend, True)})
        if dead:
            self._connections.close_idle(0)
            # They may hold locks.
            await own.fetch(_END, [each.backend[0] for each in dead if each.backend in stuck])


def _is_refusal(error: BaseException | None) -> bool:
    is_hang_up = isinstance(error, asyncpg.ConnectionDoesNotExistError)
    return isinstance(error, asyncpg.PostgresError) and not is_hang_up


def _give_up(waiting: Mapping[Connection, float]) -> list[Connection]:
    """Close those whose answer has not come in the meantime. Their statements then fail."""
    dead = [each for each, asked_at in waiting.items() if each.asked_at == asked_at]
    for connection in dead:
        log.warning("A connection to the database went silent, and is closed")
        connection.terminate()
    return dead
