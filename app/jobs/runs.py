"""One run of a job: from its checkpoint on, in batches, for as long as it holds the lease."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app import ids, logs
from app.access import guard
from app.db.database import Database
from app.db.enums import JobKind, JobStatus
from app.db.keys import new_key, now
from app.db.session import Session
from app.db.tables.jobs import Job
from app.errors import Problem, Refusal, StorageFull
from app.ids import Kind
from app.jobs import records
from app.jobs.reasons import JobReason

log = logging.getLogger(__name__)

MAX_AT_ONCE = 8
"""Jobs in one process. They write batch by batch in turn, so a huge one holds up no other."""

MAX_ATTEMPTS = 8
"""Runs in a row that commit no batch, before the job is given up."""

_PAUSE_SECONDS = 1
_GIVEN_UP = Problem.of(JobReason.JOB_KEEPS_CRASHING, attempts=MAX_ATTEMPTS)


class Interrupted(Exception):
    """This run must stop: its process is ending, or its job was canceled, taken over or paused."""


@dataclass
class Run:
    db: Database
    job: Job
    stopping: asyncio.Event

    @asynccontextmanager
    async def batch(self) -> AsyncIterator[Session]:
        """A transaction that only the lease's holder gets, so no batch is ever written twice."""
        if self.stopping.is_set():
            raise Interrupted
        async with self.db.write() as session:
            await guard.lock(session, self.job.organization_id)
            lease = sa.select(Job.c.lease).where(Job.c.id == self.job.id)
            if await session.scalar(lease.where(records.MAY_RUN)) != self.job.lease:
                raise Interrupted
            yield session

    async def change(self, session: Session, **values: Any) -> None:
        self.job = await records.change(session, self.job.id, **values)

    async def advance(self, session: Session, rows: int, done: float, **counts: int) -> None:
        """Move the checkpoint past a batch, in the batch's own transaction. `done` is a share."""
        await self.change(
            session,
            checkpoint=self.job.checkpoint + rows,
            progress=max(self.job.progress, min(int(done * 100), 99)),
            attempts=0,
            **{name: getattr(self.job, name) + count for name, count in counts.items()},
        )


Handlers = Mapping[JobKind, Callable[[Run], Awaitable[None]]]
"""A handler returns when its job is complete, and raises a `Refusal` to fail it."""


async def run_job(db: Database, handlers: Handlers, key: int, stopping: asyncio.Event) -> None:
    """See a job to its end, through crashes, unless it is interrupted."""
    logs.request_id.set(ids.encode(Kind.JOB, key))
    lease = None
    while not stopping.is_set():
        try:
            if job := await _take(db, key, lease):
                lease = job.lease
                await _run(Run(db, job, stopping), handlers)
        except Interrupted:
            pass
        except Exception:
            log.exception("The job crashed, and will be tried again")
            await asyncio.sleep(_PAUSE_SECONDS)
            continue
        return


async def _take(db: Database, key: int, held: int | None) -> Job | None:
    """Take a job's lease. A run that `held` one before leaves the job to whoever took it over."""
    unfinished = Job.select().where(Job.c.id == key, records.UNFINISHED, records.MAY_RUN)
    async with db.write() as session:
        if job := await session.first(unfinished):
            await guard.lock(session, job.organization_id)
        if not (job := await session.first(unfinished)) or held not in (None, job.lease):
            return None
        if job.attempts >= MAX_ATTEMPTS:
            await records.finish(session, job, JobStatus.FAILED, _GIVEN_UP)
            return None
        return await records.change(
            session,
            key,
            status=JobStatus.RUNNING,
            lease=held or new_key(),
            attempts=job.attempts + 1,
            started_at=job.started_at or now(),
        )


async def _run(run: Run, handlers: Handlers) -> None:
    failure = None
    try:
        await handlers[run.job.kind](run)
    except Refusal as refusal:
        failure = refusal.problems[0]
    except StorageFull:
        log.error("The disk is full")
        failure = records.DISK_FULL
    async with run.batch() as session:
        status = JobStatus.FAILED if failure else JobStatus.COMPLETED
        await records.finish(session, run.job, status, failure)
    log.info("The job ended as %s", status)
