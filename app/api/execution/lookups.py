"""Loaders that all of a process's requests share. Nothing is remembered from one batch to the next.

A statement costs far more than a row, so requests that arrive together send one between them.
It starts after the last of them has asked, so none gets an older answer than it would alone.
"""

from collections.abc import Awaitable, Hashable
from functools import partial
from typing import Any

from strawberry.dataloader import DataLoader

from app.access import callers, guard
from app.access.callers import Caller
from app.db import memory
from app.db.database import Database
from app.db.enums import Permission
from app.db.tables.base import Entity


class Lookups:
    def __init__(self, db: Database) -> None:
        self.db = db
        self._callers = DataLoader(self._authenticate, cache=False)
        self._rows: dict[Hashable, DataLoader[tuple[Caller, int], Any]] = {}

    def caller(self, secret: str) -> Awaitable[Caller | None]:
        return self._callers.load(secret)

    def row(
        self, caller: Caller, table: type[Entity], key: int, permission: Permission | None
    ) -> Awaitable[Any]:
        """Null unless the caller may read it."""
        alike = table, permission
        if (loader := self._rows.get(alike)) is None:
            loader = self._rows[alike] = DataLoader(partial(self._fetch, *alike), cache=False)
        return loader.load((caller, key))

    async def _authenticate(self, secrets: list[str]) -> list[Caller | None]:
        memory.current.set(None)  # The batch is everyone's, not its first request's.
        async with self.db.read() as session:
            return await callers.authenticate(session, secrets)

    async def _fetch(
        self, table: type[Entity], permission: Permission | None, asked: list[tuple[Caller, int]]
    ) -> list[Any]:
        memory.current.set(None)
        async with self.db.read() as session:
            return await guard.find_for_each(session, table, permission, asked)
