"""The worker for one machine: jobs and chores as tasks of the server's own process."""

import asyncio
import logging
from collections.abc import Sequence

from app.db.database import Database
from app.db.signals import woken
from app.jobs import pulse, records
from app.jobs.chores import Chore
from app.jobs.runs import MAX_AT_ONCE, Handlers, run_job
from app.settings import Settings

log = logging.getLogger(__name__)

_SECONDS = {"minute": 60, "hour": 3600}
_LOOK_AGAIN_SECONDS = 10


async def work(
    db: Database,
    settings: Settings,
    handlers: Handlers,
    chores: Sequence[Chore],
    stopping: asyncio.Event,
) -> None:
    """Work until `stopping` is set, then let each job finish its batch."""
    async with asyncio.TaskGroup() as tasks:
        loops = [tasks.create_task(_repeat(chore, db, settings)) for chore in chores]
        loops.append(tasks.create_task(_start_due_jobs(db, handlers, stopping, tasks)))
        await stopping.wait()
        for loop in loops:
            loop.cancel()


async def _start_due_jobs(
    db: Database, handlers: Handlers, stopping: asyncio.Event, tasks: asyncio.TaskGroup
) -> None:
    running: set[int] = set()

    async def run(key: int) -> None:
        await run_job(db, handlers, key, stopping)
        running.remove(key)
        db.signals.publish(records.QUEUE)

    pulse.beat(db, records.QUEUE)
    with db.signals.watch(records.QUEUE) as changed:
        while True:
            try:
                async with db.read() as session:
                    waiting = [key for key in await records.due(session) if key not in running]
                for key in waiting[: MAX_AT_ONCE - len(running)]:
                    running.add(key)
                    tasks.create_task(run(key))
                pulse.beat(db, records.QUEUE)
            except Exception:
                log.exception("Cannot look for jobs")
            await woken(changed, within=_LOOK_AGAIN_SECONDS)


async def _repeat(chore: Chore, db: Database, settings: Settings) -> None:
    with db.signals.watch(chore.topic or chore.name) as due:
        while True:
            await chore.attempt(db, settings)
            await woken(due, within=_SECONDS[chore.every])
