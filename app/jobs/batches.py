"""Work that a request sees through itself, in short transactions that let other writers in between.

What is left to do is always in the database, so any process can go on with it after a crash.
"""

import time
from collections.abc import Awaitable, Callable, Iterable

from app.db import places
from app.db.database import Database
from app.db.session import Session

BATCH_SECONDS = 0.2
SCRUB_SECONDS = 5.0
"""Scrubbing goes through SQLite's whole search index, so not every batch may ask for it. Nor can
it wait for the end: one step of it drops all that was erased since, and others wait for that."""

Step = Callable[[Session, int, float], Awaitable[bool]]
"""`step(session, organization_key, deadline)` works until the deadline, and says if it is done."""

_under_way: list[tuple[Step, int]] = []


async def run(db: Database, step: Step, organization_key: int) -> None:
    await places.leave()
    _under_way.append((step, organization_key))
    try:
        await _run(db, step, organization_key)
    finally:
        _under_way.remove((step, organization_key))


async def resume(db: Database, step: Step, organization_keys: Iterable[int]) -> None:
    """For a chore. It leaves alone what this process is working on already."""
    for key in organization_keys:
        if (step, key) not in _under_way:
            await run(db, step, key)


async def _run(db: Database, step: Step, organization_key: int) -> None:
    scrubbed_at = time.monotonic()
    while True:
        async with db.write() as session:
            await session.lock(organization_key)
            is_done = await step(session, organization_key, time.monotonic() + BATCH_SECONDS)
            session.erased &= is_done or time.monotonic() - scrubbed_at > SCRUB_SECONDS
        if is_done:
            return
        if session.erased:
            scrubbed_at = time.monotonic()
        await db.give_way()
