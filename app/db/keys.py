"""Primary keys: 63-bit numbers that rise with time.

A key is the microsecond of its making, followed by the number of the process that made it. So it
counts nothing, needs no round trip, is unique across all tables, keeps indexes append-only, and
is its row's creation time as well.
"""

import threading
import time
from datetime import UTC, datetime, timedelta

_EPOCH = datetime(2025, 1, 1, tzinfo=UTC)
_EPOCH_TICK = int(_EPOCH.timestamp()) * 1_000_000
_TICK = timedelta(microseconds=1)
_PROCESSES = 2048
_MAX_KEY = 2**63 - 1

_lock = threading.Lock()
_next_tick = 0
_process = 0


def number_process(number: int) -> None:
    """Take the number that the database handed this process when it connected."""
    global _process
    _process = number % _PROCESSES


def new_keys(count: int) -> range:
    global _next_tick
    with _lock:
        first = max(_next_tick, time.time_ns() // 1000 - _EPOCH_TICK)
        _next_tick = first + count
    start = first * _PROCESSES + _process
    return range(start, start + count * _PROCESSES, _PROCESSES)


def new_key() -> int:
    return new_keys(1)[0]


def new_key_after(other: int | None) -> int:
    """Higher than a key that another machine may have made, whose clock may be ahead."""
    return max(new_key(), ((other or 0) // _PROCESSES + 1) * _PROCESSES + _process)


def moment_of(key: int) -> datetime:
    return _EPOCH + key // _PROCESSES * _TICK


def first_key_at(moment: datetime) -> int:
    """The lowest key that can be made at this moment."""
    return _clamped((moment - _EPOCH) // _TICK * _PROCESSES)


def last_key_at(moment: datetime) -> int:
    """The highest key that can be made at this moment."""
    return _clamped(((moment - _EPOCH) // _TICK + 1) * _PROCESSES - 1)


def _clamped(key: int) -> int:
    return min(max(key, 0), _MAX_KEY)


def now() -> datetime:
    return datetime.now(UTC)
