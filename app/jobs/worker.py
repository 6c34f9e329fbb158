"""Choosing the worker that fits the database."""

import asyncio
from collections.abc import Sequence

from app.db.backends.postgres import Postgres
from app.db.database import Database
from app.jobs import local, records
from app.jobs.chores import Chore
from app.jobs.runs import Handlers
from app.settings import Settings


async def work(
    db: Database,
    settings: Settings,
    handlers: Handlers,
    chores: Sequence[Chore],
    stopping: asyncio.Event,
) -> None:
    chores = [*chores, Chore("tidy up", _tidy_up, every="minute")]
    if isinstance(db, Postgres):
        from app.jobs import distributed

        await distributed.work(db, settings, handlers, chores, stopping)
    else:
        await local.work(db, settings, handlers, chores, stopping)


async def _tidy_up(db: Database, settings: Settings) -> None:
    """What a crash, a full disk or a long read kept from being done at once."""
    await records.delete_leftover_uploads(db)
    await db.scrub()
