"""Procrastinate's way to the database: through Rollbook's own connections, not a second driver's.

So the URL is read once, and the queue's statements share the limits and the watch of all others.
"""

import asyncio
import re
from collections.abc import Iterable
from functools import cache
from typing import Any

import asyncpg
import orjson
from procrastinate import exceptions
from procrastinate.connector import BaseAsyncConnector, Notify

from app.db.backends.postgres import Postgres
from app.db.signals import woken
from app.jobs import pulse

QUEUED = "queued"
"""The topic that is announced when a task has been queued."""

_POLL_SECONDS = 2


class Connector(BaseAsyncConnector):
    def __init__(self, db: Postgres) -> None:
        self._db = db
        self._one_at_a_time = asyncio.Lock()

    async def open_async(self, pool: object = None) -> None:
        """The database is open already."""

    async def close_async(self) -> None:
        """Whoever opened the database closes it."""

    async def execute_query_all_async(self, query: str, **arguments: Any) -> list[dict[str, Any]]:
        text, names = _numbered(query)
        async with self._one_at_a_time, self._db.writers.connection() as driver:
            try:
                rows = await driver.fetch(text, *(_encoded(arguments[name]) for name in names))
            except asyncpg.UniqueViolationError as error:
                raise exceptions.UniqueViolation(
                    constraint_name=error.constraint_name, queueing_lock=None
                ) from error
            except asyncpg.PostgresError as error:
                raise exceptions.ConnectorException from error
        return list(map(dict, rows))

    async def execute_query_one_async(self, query: str, **arguments: Any) -> dict[str, Any]:
        if not (rows := await self.execute_query_all_async(query, **arguments)):
            raise exceptions.NoResult
        return rows[0]

    async def execute_query_async(self, query: str, **arguments: Any) -> None:
        await self.execute_query_all_async(query, **arguments)

    async def listen_notify(self, on_notification: Notify, channels: Iterable[str]) -> None:
        """Each of Procrastinate's workers runs this for as long as it takes tasks."""
        loop = " ".join(channels)
        with self._db.signals.watch(QUEUED) as queued:
            while True:
                pulse.beat(self._db, loop)
                await woken(queued, within=_POLL_SECONDS)
                await on_notification(channel="", payload='{"type": "job_inserted", "job_id": 0}')


@cache
def _numbered(query: str) -> tuple[str, list[str]]:
    """psycopg's `%(name)s` as asyncpg's `$1`, and the names in their order."""
    # Procrastinate makes an interval by joining a number to its unit, where asyncpg expects text.
    query = query.replace(")s || '", ")s::float || '")
    names = list(dict.fromkeys(re.findall(r"%\((\w+)\)s", query)))
    return query % {name: f"${place}" for place, name in enumerate(names, 1)}, names


def _encoded(value: Any) -> Any:
    if isinstance(value, dict):
        return orjson.dumps(value).decode()
    if isinstance(value, tuple):
        return tuple(map(_encoded, value))
    return list(map(_encoded, value)) if isinstance(value, list) else value
