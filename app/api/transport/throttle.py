"""How much one caller may do at a time, on this process."""

import math
import time
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import AbstractAsyncContextManager, contextmanager, nullcontext

from app.access.turns import Turns
from app.errors import LimitExceeded, RateLimited

MAX_SUBSCRIPTIONS = 2000
MAX_CHANGES = 4
"""Mutations of one customer that run at once; the others wait. Those that wait for a lock hold a
connection, and must not take them all from the other customers."""

_MINUTE = 60


class Throttle:
    def __init__(self, per_minute: int) -> None:
        self._per_minute = per_minute
        self._paid_until: dict[Hashable, float] = {}
        self._next_sweep = 0.0
        self._subscriptions: Counter[Hashable] = Counter()
        self._changes = Turns(MAX_CHANGES)

    def admit(self, who: Hashable) -> None:
        """Each operation uses up its share of a minute, and one may run a minute ahead."""
        if not self._per_minute:
            return
        now = time.monotonic()
        self._sweep(now)
        paid_until = max(self._paid_until.get(who, now), now) + _MINUTE / self._per_minute
        # Rounded, so that the shares of a minute add up to exactly one.
        if (wait := round(paid_until - now - _MINUTE, 6)) > 0:
            raise RateLimited(math.ceil(wait))
        self._paid_until[who] = paid_until

    def changing(self, customer: int | None) -> AbstractAsyncContextManager[None]:
        """Without a credential the customer is not known yet: see `turns.at_the_door`."""
        return self._changes.of(customer) if customer else nullcontext()

    @contextmanager
    def subscription(self, who: Hashable) -> Iterator[None]:
        if self._subscriptions[who] >= MAX_SUBSCRIPTIONS:
            raise LimitExceeded(f"A credential can have {MAX_SUBSCRIPTIONS} open subscriptions.")
        self._subscriptions[who] += 1
        try:
            yield
        finally:
            self._subscriptions[who] -= 1
            if not self._subscriptions[who]:
                del self._subscriptions[who]

    def _sweep(self, now: float) -> None:
        if now > self._next_sweep:
            self._paid_until = {
                who: until for who, until in self._paid_until.items() if until > now
            }
            self._next_sweep = now + _MINUTE
