"""A process's connections to PostgreSQL: opening them, and knowing which wait for an answer."""

import asyncio
import socket
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import asyncpg

from app.db.backends.pool import Values
from app.db.backends.postgres.metering import CountingProtocol
from app.db.backends.postgres.url import Url
from app.db.failures import Unavailable
from app.db.memory import Meter

_REST_SECONDS = 1
"""After an attempt to connect has timed out, others fail at once for this long. Otherwise all
the requests in line would wait for a timeout of their own, one after the other."""

_STATEMENTS_KEPT = 250
_SETTINGS = {
    # Compiling a plan takes longer than any of Rollbook's statements runs.
    "jit": "off",
    # Organizations differ in size a millionfold, so no one plan fits them all.
    "plan_cache_mode": "force_custom_plan",
    # Only `locks` may time out on a lock: it takes that as proof that nothing was written yet.
    "lock_timeout": "0",
}
_SERVER_KEEPALIVES = {
    # So that the server frees the places of connections that died silently.
    "tcp_keepalives_idle": "60",
    "tcp_keepalives_interval": "10",
    "tcp_keepalives_count": "6",
}
_CONFIGURE = """
    SELECT pg_backend_pid(), pg_postmaster_start_time(), count(set_config(name, value, false))
    FROM unnest($1::text[], $2::text[]) AS setting (name, value)
"""
_TCP_OPTIONS = {
    "keepalives_idle": "TCP_KEEPIDLE",
    "keepalives_interval": "TCP_KEEPINTVL",
    "keepalives_count": "TCP_KEEPCNT",
    "tcp_user_timeout": "TCP_USER_TIMEOUT",
}


def _timed(method: Callable[..., Awaitable[Any]]) -> Callable[..., Coroutine[Any, Any, Any]]:
    return lambda self, *arguments, **options: self.answer(method(self, *arguments, **options))


class Connection(asyncpg.Connection):  # type: ignore[misc]
    """Notes when it asked and when it was answered, so that `watch` can tell silence."""

    backend: tuple[int, datetime]
    """Its process on the server, and when that server started: after a failover, it is another."""
    counting: CountingProtocol
    asked_at: float | None = None
    answered_at = 0.0

    async def answer(self, call: Awaitable[Any]) -> Any:
        outer, self.asked_at = self.asked_at, time.monotonic()
        try:
            return await call
        except Exception as error:
            if self.is_closed():
                raise Unavailable("the connection was lost") from error
            raise
        finally:
            self.asked_at, self.answered_at = outer, time.monotonic()

    execute = _timed(asyncpg.Connection.execute)
    executemany = _timed(asyncpg.Connection.executemany)
    fetch = _timed(asyncpg.Connection.fetch)
    fetchval = _timed(asyncpg.Connection.fetchval)
    copy_records_to_table = _timed(asyncpg.Connection.copy_records_to_table)
    set_type_codec = _timed(asyncpg.Connection.set_type_codec)

    async def read(self, text: str, arguments: Values, meter: Meter | None) -> Sequence[Values]:
        records: Sequence[Values] = await self.counting.fetch(text, arguments, meter)
        return records

    async def read_in_parts(
        self, text: str, arguments: Values, size: int
    ) -> AsyncIterator[Sequence[Values]]:
        await self.execute(f"DECLARE parts NO SCROLL CURSOR FOR {text}", *arguments)
        # A statement that asyncpg has kept would expect the columns of an earlier cursor.
        fetch = await self.answer(self.prepare(f"FETCH {size} FROM parts"))
        while part := await self.answer(fetch.fetch()):
            yield part
        await self.execute("CLOSE parts")

    async def change(self, text: str, arguments: Values = ()) -> int:
        count = (await self.execute(text, *arguments)).rpartition(" ")[2]
        return int(count) if count.isdecimal() else 0

    async def change_each(self, text: str, arguments: Sequence[Values]) -> None:
        await self.executemany(text, arguments)

    async def load(self, table: str, columns: Sequence[str], records: Sequence[Values]) -> None:
        await self.copy_records_to_table(table, columns=columns, records=records)

    async def roll_back(self) -> None:
        is_done = False
        try:
            with suppress(Unavailable, asyncpg.PostgresError, asyncpg.InterfaceError):
                is_done = bool(await self.execute("ROLLBACK"))
        finally:
            if not is_done:
                self.terminate()

    def keep_alive(self, numbers: Mapping[str, int]) -> None:
        # asyncpg has no public way to its socket, so `pyproject.toml` caps its version.
        sock = self._transport.get_extra_info("socket")
        if sock.family == socket.AF_UNIX:
            return
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, bool(numbers["keepalives"]))
        for name, option in _TCP_OPTIONS.items():
            if numbers[name] and hasattr(socket, option):
                sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), numbers[name])


class Connections:
    def __init__(self, url: Url) -> None:
        self.url = url
        self.all: set[Connection] = set()
        self._resting_until = 0.0

    async def open(self, settings: Mapping[str, str], name: str = "rollbook") -> Connection:
        """The settings follow the connecting, since poolers refuse them at start-up."""
        chosen = {**_SERVER_KEEPALIVES, **self.url.settings, **_SETTINGS, **settings}
        chosen["application_name"] = name

        async def configure(connection: Connection) -> None:
            try:
                [row] = await connection.fetch(_CONFIGURE, list(chosen), list(chosen.values()))
            except asyncpg.PostgresError as error:
                # The option may be the rest of a password that has an ampersand.
                why = "" if self.url.has_password_among_options else f": {error}"
                raise Unavailable(f"the server refuses an option in the URL{why}") from None
            connection.backend = row[0], row[1]

        connection = await self.connect(configure, statement_cache_size=_STATEMENTS_KEPT)
        self.all.add(connection)
        connection.add_termination_listener(self.all.discard)
        return connection

    async def connect(
        self, first: Callable[[Connection], Awaitable[None]], **options: Any
    ) -> Connection:
        """`first` runs within `connect_timeout`: a pooler finds a server only for a statement."""
        if time.monotonic() < self._resting_until:
            raise Unavailable("it does not answer")
        for dsn in self.url.dsns:
            try:
                async with asyncio.timeout(self.url.numbers["connect_timeout"] or None):
                    return await self._connect(dsn, first, options)
            except (OSError, asyncpg.PostgresError, asyncpg.InternalClientError) as error:
                failure = error
        if isinstance(failure, TimeoutError):
            self._resting_until = time.monotonic() + _REST_SECONDS
            raise Unavailable("it does not answer") from failure
        if isinstance(failure, ssl.SSLCertVerificationError):
            raise Unavailable(
                f"its certificate is not trusted ({failure.verify_message.rstrip('.')}). "
                "Name its authority with sslrootcert, which channel_binding=require needs too."
            ) from failure
        raise Unavailable(str(failure) or type(failure).__name__) from failure

    async def _connect(
        self, dsn: str, first: Callable[[Connection], Awaitable[None]], options: Mapping[str, Any]
    ) -> Connection:
        connection: Connection = await asyncpg.connect(
            dsn,
            timeout=None,
            connection_class=Connection,
            server_settings=self.url.startup,
            **options,
        )
        try:
            connection.counting = CountingProtocol(connection)
            connection.keep_alive(self.url.numbers)
            await first(connection)
        except BaseException:
            connection.terminate()
            raise
        return connection

    def close_idle(self, seconds: float) -> None:
        """Close those that have lain unused for so long. Their pools replace them when needed."""
        for connection in list(self.all):
            is_in_use = connection.is_closed() or connection.is_in_transaction()
            has_lain = time.monotonic() - connection.answered_at >= seconds
            if has_lain and not is_in_use and connection.asked_at is None:
                connection.terminate()

    def waiting(self, seconds: float) -> dict[Connection, float]:
        """Those that have waited for an answer for so long, with the moment when they asked."""
        latest = time.monotonic() - seconds
        return {each: asked for each in self.all if (asked := each.asked_at) and asked <= latest}

    def close(self) -> None:
        """Without waiting for a server that may be gone."""
        for connection in list(self.all):
            connection.terminate()
