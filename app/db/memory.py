"""The memory that a process's requests share. A query's cost cannot know how long its values are.

A request takes its share as it reads. The first 2 MB need no asking, so ordinary requests never
wait. Larger ones draw on a pool. When that is not enough, one request at a time may go on up to the
limit while the others wait, so one of them always gets to its end.
"""

import asyncio
import gc
import re
from collections import Counter
from collections.abc import Awaitable, Callable, Hashable
from contextvars import ContextVar
from typing import Self, TypeVar

from app.errors import LimitExceeded

MB = 1024 * 1024

MAX_PER_REQUEST = 240 * MB
BYTES_PER_VALUE = 70
"""What Python spends on a small object, and on the reference to it."""

_FREE = 2 * MB
_POOL = 48 * MB
_POOL_PER_CUSTOMER = _POOL // 2
_NEGLIGIBLE = 64 * 1024
_EMOJI = (re.compile(rb"\xf0[\x90-\xbf][\x80-\xbf]{2}"), re.compile(rb"\\u[dD][89abAB]"))

T = TypeVar("T")


def estimate(data: bytes) -> int:
    """About the most that the texts and the JSON in these bytes take, once they are decoded."""
    if len(data) < 1024:
        return 2 * len(data)
    # One emoji makes every character of its text take four bytes, as read and again as parsed.
    width = 6 if any(spelling.search(data) for spelling in _EMOJI) else 2
    return width * len(data) + BYTES_PER_VALUE * sum(map(data.count, b"[{,"))


class Budget:
    def __init__(self, patience: float) -> None:
        self.patience = patience
        """For how many seconds a request waits for room."""
        self.pooled: Counter[Hashable] = Counter()
        self.largest: Share | None = None
        self.freed = asyncio.Event()


class Share:
    """What one request holds. Within its `with` block, it is the `current` one."""

    def __init__(self, budget: Budget, customer: Hashable) -> None:
        self._budget = budget
        self._customer = customer
        self._held = 0
        self._pooled = 0
        self.refusal: str | None = None
        """Set once it has been refused, or has ended. It then reads no more."""

    def __enter__(self) -> Self:
        current.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        current.set(None)
        self.refusal = "The request has ended."
        self.give_back()

    async def take(self, size: int) -> None:
        if self.try_take(size):
            return
        try:
            async with asyncio.timeout(self._budget.patience):
                while not self.try_take(size):
                    await self._budget.freed.wait()
        except TimeoutError:
            raise self.refused_as_busy() from None

    def take_now(self, size: int) -> None:
        """For where it cannot wait."""
        if not self.try_take(size):
            raise self.refused_as_busy()

    def try_take(self, size: int) -> bool:
        """False if there is no room now. It raises if there never will be."""
        budget, wanted = self._budget, self._held + size
        if wanted > MAX_PER_REQUEST:
            self.refusal = (
                f"This takes more than {MAX_PER_REQUEST // MB} MB of memory. Ask for less."
            )
        if self.refusal:
            raise LimitExceeded(self.refusal)
        if wanted > _FREE and budget.largest is not self and not self._pool(wanted):
            if budget.largest is not None:
                return False
            budget.largest = self
            gc.collect()  # What the one before has left in cycles is on nobody's account.
            self._pool(0)
        self._held = wanted
        return True

    def give_back(self, size: int | None = None) -> None:
        """All of it by default."""
        self._held = 0 if size is None else max(self._held - size, 0)
        if self._budget.largest is self and not self._held:
            self._budget.largest = None
            self._wake_the_waiting()
        if self._pooled > self._held:
            self._pool(self._held)

    def refused_as_busy(self) -> LimitExceeded:
        self.refusal = "The server is busy with other large requests. Try again, or ask for less."
        return LimitExceeded(self.refusal)

    def _pool(self, size: int) -> bool:
        """Make this much its part of the pool, if there is room."""
        pooled, more = self._budget.pooled, size - self._pooled
        if more > 0 and (
            pooled.total() + more > _POOL or pooled[self._customer] + more > _POOL_PER_CUSTOMER
        ):
            return False
        self._budget.pooled += Counter({self._customer: more})
        self._pooled = size
        if more < 0:
            self._wake_the_waiting()
        return True

    def _wake_the_waiting(self) -> None:
        freed, self._budget.freed = self._budget.freed, asyncio.Event()
        freed.set()


current: ContextVar[Share | None] = ContextVar("share", default=None)


async def take(size: int) -> None:
    """On the current request's account."""
    if share := current.get():
        await share.take(size)


class NoRoom(Exception):
    """A read must stop and let go of its connection, to be tried again when there is room."""


class Meter:
    """Counts one read's bytes as they arrive."""

    def __init__(self, share: Share, prepaid: int) -> None:
        self._share = share
        self.size = 0
        self.paid = prepaid

    def add(self, size: int) -> None:
        self.size += size
        if self.size > max(self.paid, _NEGLIGIBLE):
            if not self._share.try_take(self.size - self.paid):
                raise NoRoom
            self.paid = self.size


async def metered(read: Callable[[Meter | None], Awaitable[T]], may_wait: bool = True) -> T:
    """Run a read on the current request's account."""
    share, prepaid = current.get(), 0
    if share is None:
        return await read(None)
    while True:
        await share.take(prepaid)
        meter = Meter(share, prepaid)
        try:
            return await read(meter)
        except NoRoom:
            share.give_back(meter.paid)
            if not may_wait:
                raise share.refused_as_busy() from None
            prepaid = 2 * meter.size
