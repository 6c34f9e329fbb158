"""What the resolvers of one operation share: the caller, the database, and the loaders."""

import asyncio
import re
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Hashable, Mapping
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, TypeVar

import strawberry
from starlette.requests import HTTPConnection
from strawberry.dataloader import DataLoader

from app import ids, logs
from app.access import guard, links
from app.access.callers import Caller
from app.api.execution.documents import Document
from app.api.execution.lookups import Lookups
from app.api.transport.throttle import Throttle
from app.db.database import Database
from app.db.enums import Permission
from app.db.memory import Budget, Share
from app.db.session import ReadSession, Session
from app.db.tables.base import Entity
from app.errors import LimitExceeded, Unauthenticated
from app.ids import Kind
from app.settings import Settings

MAX_COST = 2_000_000

_FRESH_SECONDS = 0.05

Value = TypeVar("Value")
Batch = Callable[..., Awaitable[Mapping[Any, Value]]]
"""`batch(session, caller, keys, *arguments)`: what it finds for each of the keys."""


@dataclass
class Client:
    """Whoever sent an HTTP request, or holds a WebSocket."""

    db: Database
    settings: Settings
    throttle: Throttle
    budget: Budget
    lookups: Lookups
    connection: HTTPConnection
    authorization: str | None
    caller: Caller | None = None
    checked_at: float = 0
    connection_params: Mapping[str, object] | None = None
    """Set by Strawberry, from a WebSocket's `connection_init`."""

    @property
    def base_url(self) -> str:
        """Where the app is, with the prefix of a proxy or of the app that it is mounted in."""
        root = self.connection.url.replace(
            path=self.connection.scope.get("root_path", ""), query=""
        )
        return (self.settings.public_url or re.sub("^ws", "http", str(root))).rstrip("/")

    async def authenticate(self) -> None:
        match (self.authorization or "").split():
            case [scheme, secret] if scheme.lower() == "bearer":
                pass
            case [secret]:
                pass
            case _:
                return
        self.caller = await self.lookups.caller(secret)
        self.checked_at = time.monotonic()

    async def stay_authenticated(self) -> None:
        """Check the credential again if time has passed, so that dawdling cannot outlast it."""
        if self.caller and time.monotonic() - self.checked_at > _FRESH_SECONDS:
            await self.authenticate()

    async def admit(self) -> None:
        """Comes before each operation. Without a credential, the rate limit goes by address."""
        await self.authenticate()
        peer = self.connection.client
        if self.caller:
            logs.note(**_named_in_the_log(self.caller))
        self.throttle.admit(self.caller.credential_key if self.caller else peer and peer.host)

    def memory_share(self) -> Share:
        return Share(self.budget, self.caller and self.caller.customer_key)

    def unauthenticated(self) -> Unauthenticated:
        if self.authorization:
            return Unauthenticated("This credential is unknown, expired or revoked.")
        return Unauthenticated("Send an API key or a session token as `Authorization: Bearer …`.")


@lru_cache(maxsize=1024)
def _named_in_the_log(caller: Caller) -> dict[str, str]:
    kind = Kind.SESSION if caller.user_key else Kind.API_KEY
    return {
        "customer": ids.encode(Kind.ORGANIZATION, caller.customer_key),
        "credential": ids.encode(kind, caller.credential_key),
    }


class Context:
    def __init__(self, client: Client, spent: int = 0) -> None:
        self.client = client
        self.db = client.db
        self.spent = spent
        """The cost of this operation, and of those before it in its batch."""
        self.most_fields = 0
        """How many fields the answer could hold."""
        self.operation_name: str | None = None
        self.document: Document | None = None
        self.fields_named: frozenset[str] | None = None
        """Every field name in the request, from which follow the columns that a page needs."""
        self._loaders: defaultdict[Batch[Any], list[tuple[Any, DataLoader[Hashable, Any]]]]
        self._loaders = defaultdict(list)
        self._rehearsal: _Rehearsal | None = None

    @property
    def caller(self) -> Caller:
        return self.require_caller()

    def require_caller(self) -> Caller:
        if self.client.caller is None:
            raise self.client.unauthenticated()
        return self.client.caller

    def spend(self, cost: int) -> None:
        if self.spent + cost > MAX_COST:
            what = "With this operation, the batch" if self.spent else "This operation"
            raise LimitExceeded(
                f"{what} costs {self.spent + cost:,}, and the limit is {MAX_COST:,}. "
                "Ask for smaller pages, or fewer nested lists."
            )
        self.spent += cost

    def read(self) -> AbstractAsyncContextManager[ReadSession]:
        """A session for one resolver or one batch. Resolvers run at once, so they share none."""
        return self._rehearsal.read() if self._rehearsal else self.db.read()

    async def find(self, table: type[Entity], key: int, permission: Permission | None) -> Any:
        """`guard.find` for a query's own fields, in one batch with other requests."""
        row = await self.client.lookups.row(self.caller, table, key, permission)
        if row is None:
            async with self.read() as session:
                await guard.forbid_if_there(session, self.caller, table, key, permission)
        return row

    def load(self, batch: Batch[Value], key: Hashable, *arguments: Any) -> Awaitable[Value | None]:
        """Ask for a key. All that are asked for together, with equal arguments, make one batch.

        Nothing is cached, so nothing is stale after a mutation or between a subscription's events.
        """
        for known, loader in self._loaders[batch]:
            if known == arguments:
                return loader.load(key)
        loader = DataLoader(partial(self._fetch, batch, arguments), cache=False)
        self._loaders[batch].append((arguments, loader))
        return loader.load(key)

    def link_to(self, purpose: links.Purpose, key: int) -> str:
        return self.client.base_url + links.path_to(self.db, self.caller, purpose, key)

    @asynccontextmanager
    async def rehearse(self) -> AsyncIterator[Session]:
        """A write that is never committed. Fields read through it until `end_rehearsal`."""
        async with AsyncExitStack() as stack:
            session = await stack.enter_async_context(self.db.rehearse())
            yield session
            session.is_metered = True
            self._rehearsal = _Rehearsal(session, stack.pop_all(), asyncio.Lock())

    async def end_rehearsal(self) -> None:
        rehearsal, self._rehearsal = self._rehearsal, None
        if rehearsal:
            async with rehearsal.read():
                await rehearsal.transaction.aclose()

    async def close(self) -> None:
        await self.end_rehearsal()
        # Loaders refer back to this, and would keep their rows until the next garbage collection.
        self._loaders.clear()

    async def _fetch(
        self, batch: Batch[Value], arguments: Any, keys: list[Hashable]
    ) -> list[Value | None]:
        async with self.read() as session:
            found = await batch(session, self.caller, list(dict.fromkeys(keys)), *arguments)
        return [found.get(key) for key in keys]


@dataclass
class _Rehearsal:
    session: Session
    transaction: AsyncExitStack
    turn: asyncio.Lock

    @asynccontextmanager
    async def read(self) -> AsyncIterator[ReadSession]:
        async with self.turn:
            yield self.session


Info = strawberry.Info[Context, None]
