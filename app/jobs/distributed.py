"""The worker for several machines: Procrastinate hands jobs and chores to whoever is free.

The `jobs` table stays the truth. Every worker queues the jobs that are due there and that nobody
has, so one is not lost between being accepted and being queued, nor with a worker that dies.
"""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import procrastinate
from procrastinate.exceptions import AlreadyEnqueued, ConnectorException
from procrastinate.jobs import JobDeferrer, Status

from app.db.backends.postgres import Postgres
from app.db.signals import woken
from app.jobs import pulse, queue_schema, records
from app.jobs.chores import Chore
from app.jobs.queue_connector import QUEUED, Connector
from app.jobs.runs import MAX_AT_ONCE, Handlers, run_job
from app.settings import Settings

log = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 2
DEAD_AFTER_SECONDS = 8
"""Of silence. Being wrong about a worker is safe: its job's lease keeps it from writing."""

_CHORES_AT_ONCE = 3
_LAST_BATCH_SECONDS = 20
_RUN_JOB = "run job"
_CRON = {"minute": "* * * * *", "hour": "0 * * * *"}


async def work(
    db: Postgres,
    settings: Settings,
    handlers: Handlers,
    chores: Sequence[Chore],
    stopping: asyncio.Event,
) -> None:
    """Work until `stopping` is set, then let each job finish its batch."""
    pulse.beat(db, records.QUEUE)
    await _forever(partial(_work, db, settings, handlers, chores, stopping), stopping)


async def _work(
    db: Postgres,
    settings: Settings,
    handlers: Handlers,
    chores: Sequence[Chore],
    stopping: asyncio.Event,
) -> None:
    await queue_schema.upgrade(db)
    queue = procrastinate.App(connector=Connector(db))

    @queue.task(name=_RUN_JOB, queue="jobs")
    async def _job(key: int) -> None:
        await run_job(db, handlers, key, stopping)

    for chore in chores:
        _schedule(queue, chore, db, settings)

    async with queue.open_async(), asyncio.TaskGroup() as tasks:
        loops = [
            # Apart, so that long jobs cannot keep mail waiting.
            _forever(lambda: _take_tasks(queue, "jobs", slots=MAX_AT_ONCE), stopping),
            _forever(lambda: _take_tasks(queue, "chores", slots=_CHORES_AT_ONCE), stopping),
            _forever(lambda: _queue_due_jobs(queue, db), stopping),
            *(_forever(partial(_queue_when_called, queue, db, each), stopping) for each in chores),
        ]
        running = [tasks.create_task(loop) for loop in loops]
        await stopping.wait()
        for task in running:
            task.cancel()


def _schedule(queue: procrastinate.App, chore: Chore, db: Postgres, settings: Settings) -> None:
    @queue.periodic(cron=_CRON[chore.every])
    @queue.task(name=chore.name, queue="chores", queueing_lock=chore.name)
    async def _chore(timestamp: int) -> None:
        await chore.attempt(db, settings)


async def _forever(loop: Callable[[], Coroutine[Any, Any, None]], stopping: asyncio.Event) -> None:
    """Each of the worker's loops ends when the database goes away, and starts again."""
    while not stopping.is_set():
        try:
            await loop()
        except Exception:
            log.exception("The worker was cut off, and starts again")
        if not stopping.is_set():
            await asyncio.sleep(1)


async def _take_tasks(queue: procrastinate.App, kind: str, slots: int) -> None:
    await queue.run_worker_async(
        queues=[kind],
        concurrency=slots,
        delete_jobs="always",
        install_signal_handlers=False,
        update_heartbeat_interval=HEARTBEAT_SECONDS,
        shutdown_graceful_timeout=_LAST_BATCH_SECONDS,
    )


async def _queue_due_jobs(queue: procrastinate.App, db: Postgres) -> None:
    with db.signals.watch(records.QUEUE) as changed:
        while True:
            await _drop_tasks_of_dead_workers(queue)
            await db.evict_frozen_clients(DEAD_AFTER_SECONDS)
            tasks = await queue.job_manager.list_jobs_async(task=_RUN_JOB)
            taken = {task.task_kwargs["key"] for task in tasks}
            async with db.read() as session:
                waiting = [key for key in await records.due(session) if key not in taken]
            for key in waiting:
                lock = f"job {key}"
                await _queue(
                    db, queue.configure_task(_RUN_JOB, lock=lock, queueing_lock=lock), key=key
                )
            pulse.beat(db, records.QUEUE)
            await woken(changed, within=HEARTBEAT_SECONDS)


async def _drop_tasks_of_dead_workers(queue: procrastinate.App) -> None:
    manager = queue.job_manager
    for task in await manager.get_stalled_jobs(seconds_since_heartbeat=DEAD_AFTER_SECONDS):
        # Another worker may have been quicker.
        with suppress(ConnectorException):
            await manager.finish_job(task, Status.FAILED, delete_job=True)


async def _queue_when_called(queue: procrastinate.App, db: Postgres, chore: Chore) -> None:
    with db.signals.watch(chore.topic or chore.name) as called:
        while True:
            await _queue(db, queue.configure_task(chore.name), timestamp=0)
            await called.wait()
            called.clear()


async def _queue(db: Postgres, task: JobDeferrer, **arguments: int) -> None:
    with suppress(AlreadyEnqueued):
        await task.defer_async(**arguments)
        async with db.write() as session:
            session.announce(QUEUED)
