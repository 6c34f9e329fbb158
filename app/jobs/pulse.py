"""Whether this process's worker is still going round its loops, for the readiness check."""

import time
from weakref import WeakKeyDictionary

from app.db.database import Database

STUCK_AFTER_SECONDS = 30.0

_last_rounds: WeakKeyDictionary[Database, dict[str, float]] = WeakKeyDictionary()


def beat(db: Database, loop: str) -> None:
    """A loop calls this before its first round, and after each one that went well."""
    _last_rounds.setdefault(db, {})[loop] = time.monotonic()


def is_stuck(db: Database) -> bool:
    """False in a process that runs no worker."""
    rounds = _last_rounds.get(db, {}).values()
    return any(time.monotonic() - last > STUCK_AFTER_SECONDS for last in rounds)
