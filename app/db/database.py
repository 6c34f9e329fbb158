"""The database as the rest of Rollbook sees it, whichever kind it is."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator
from contextlib import (
    AbstractAsyncContextManager,
    AbstractContextManager,
    asynccontextmanager,
    nullcontext,
    suppress,
)
from typing import Any, ClassVar

import orjson
from sqlalchemy import NullPool
from sqlalchemy.ext.asyncio import AsyncConnection

from app.db.session import ConnectedSession, PooledSession, ReadSession, Session
from app.db.signals import Signals

SNAPSHOTS = 2
DIALECT_OPTIONS: dict[str, Any] = {
    "json_serializer": lambda value: orjson.dumps(value).decode(),
    "json_deserializer": orjson.loads,
}
MIGRATING_OPTIONS: dict[str, Any] = {
    "poolclass": NullPool,
    # Parameters are personal data, and errors end up in logs.
    "hide_parameters": True,
    **DIALECT_OPTIONS,
}
"""For SQLAlchemy's own engine, which only Alembic needs."""


class _Rehearsed(Exception):
    pass


class Database(ABC):
    is_shared: ClassVar[bool]
    """Whether several processes may serve it."""
    signing_key: str
    reader: PooledSession

    def __init__(self, statement_timeout: float) -> None:
        self.read_timeout = statement_timeout
        # A change may rightly touch a million rows.
        self.write_timeout = statement_timeout * 10
        self.signals = Signals()

    async def open(self) -> None:  # noqa: B027
        """Check that it is fit for use, and pass other processes' announcements on to `signals`."""

    def read(self) -> AbstractAsyncContextManager[ReadSession]:
        """Each statement sees what is committed when it starts."""
        return nullcontext(self.reader)

    @abstractmethod
    def snapshot(self) -> AbstractAsyncContextManager[ConnectedSession]:
        """A reading session that sees one moment throughout. It may last, so few run at once."""

    @abstractmethod
    def write(self) -> AbstractAsyncContextManager[Session]:
        """One transaction: committed at the end of the block, rolled back if that raises."""

    @asynccontextmanager
    async def rehearse(self) -> AsyncIterator[Session]:
        """Like `write`, but always rolled back."""
        with suppress(_Rehearsed):
            async with self.write() as session:
                yield session
                raise _Rehearsed

    @abstractmethod
    def migrating(self) -> AbstractAsyncContextManager[AsyncConnection]:
        """A transaction in which tables may be changed, by one process at a time."""

    @abstractmethod
    async def scrub(self) -> None:
        """Remove the copies of erased data that the database's own files still hold, if any."""

    def writers_may_be_waiting(self) -> bool:
        """Whether a long transaction might be holding up another."""
        return True

    async def give_way(self) -> None:  # noqa: B027
        """Between the transactions of long work: let in the writers that cannot stand in line."""

    async def note_growth(self, *, of_members: bool = False) -> None:  # noqa: B027
        """Tell the query planner that the tables of work on members have grown, or theirs too."""

    def serving(self) -> AbstractContextManager[object]:
        """Held by a server for as long as it runs."""
        return nullcontext()

    @abstractmethod
    async def close(self) -> None: ...
