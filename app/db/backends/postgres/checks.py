"""Refusing, at the start, a set-up that would go wrong later and less clearly."""

from app.db.backends.postgres.connections import Connection, Connections
from app.db.failures import Unavailable

_BACKEND = "SELECT pg_backend_pid()"


async def require_own_sessions(connections: Connections) -> None:
    """This leaves nothing on the server, where a pooler could hand it on to another program."""

    async def compare(one: Connection, other: Connection) -> None:
        # Twice in a row too, in case the pooler hands out two backends in rotation.
        turns = (one, one, other, one, other, other)
        seen = {(each, await each.fetchval(_BACKEND)) for each in turns}
        if len(seen) != 2 or len({backend for _, backend in seen}) != 2:
            raise Unavailable(
                "it is behind a pooler in transaction mode, which loses settings and "
                "notifications. Use pool_mode = session, or connect directly."
            )

    async def check(one: Connection) -> None:
        # Only a pooler names another process than the one that answers.
        if await one.fetchval(_BACKEND) != one.get_server_pid():
            other = await connections.connect(lambda it: compare(one, it), statement_cache_size=0)
            other.terminate()

    (await connections.connect(check, statement_cache_size=0)).terminate()


def require_fit_database(encoding: str, schema: str | None) -> None:
    if encoding != "UTF8":
        raise Unavailable(
            f"its encoding is {encoding}. Rollbook needs a database made with ENCODING 'UTF8'."
        )
    if schema is None:
        raise Unavailable("no schema in its search_path exists, or this role may use none of them.")
