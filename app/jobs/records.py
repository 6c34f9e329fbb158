"""Jobs as rows: queued, followed, canceled and finished."""

from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing
from dataclasses import asdict
from typing import Any

import sqlalchemy as sa

from app.access import guard, watching
from app.access.callers import Caller
from app.access.suspension import is_suspended
from app.changes import audit, feed
from app.changes.types import JOB_CREATED, JOB_FINISHED
from app.db.database import Database
from app.db.enums import JobKind, JobStatus, Permission
from app.db.keys import moment_of, new_key_after, now
from app.db.session import ReadSession, Session
from app.db.tables.deletions import Deletion
from app.db.tables.jobs import Job
from app.db.tables.system import File
from app.errors import (
    UNRECORDED,
    CommonReason,
    ErrorCode,
    Problem,
    Refusal,
    not_found,
)
from app.ids import Kind
from app.jobs.reasons import JobReason

QUEUE = "jobs"
"""The topic that is announced when a job may be ready to run."""

TO_FOLLOW = Permission.MEMBERS_READ | Permission.MEMBERS_WRITE
"""Either will do: whoever may start an import may watch it."""

UNFINISHED = Job.c.finished_at.is_(None)

MAY_RUN = ~is_suspended(Job.c.organization_id) & ~sa.exists().where(
    Deletion.c.organization_id == Job.c.organization_id
)
"""During a deletion, a job would write to members who are about to go."""

FINISHING = "FINISHING"
"""The stage of a job that has taken effect, and would leave things half done if it were stopped."""

DISK_FULL = Problem.of(CommonReason.DISK_FULL)

job_by_key = guard.readable(Job, TO_FOLLOW)


def topic(key: int) -> str:
    return f"job:{key}"


async def enqueue(
    session: Session, caller: Caller, organization_key: int, kind: JobKind, **columns: Any
) -> Job:
    """The organization must be locked. Jobs run in the order of their keys, whatever clocks say."""
    last = sa.select(Job.c.id).where(Job.c.organization_id == organization_key)
    session.announce(QUEUE)
    job = await session.insert(
        Job,
        id=new_key_after(await session.scalar(last.order_by(Job.c.id.desc()).limit(1))),
        organization_id=organization_key,
        kind=kind,
        status=JobStatus.QUEUED,
        created_by=caller.actor_key,
        **columns,
    )
    feed.add_for_job(session, job, JOB_CREATED, Kind.JOB, [job.id])
    return job


async def due(session: ReadSession) -> list[int]:
    """The jobs whose turn it is: each organization's oldest unfinished one."""
    oldest = sa.func.min(Job.c.id)
    waiting = sa.select(oldest).where(UNFINISHED, MAY_RUN)
    return await session.scalars(waiting.group_by(Job.c.organization_id).order_by(oldest))


async def backlog(session: ReadSession) -> dict[JobStatus, tuple[int, float]]:
    """How many jobs are unfinished, and for how many seconds the oldest has been, by status."""
    rows = sa.select(Job.c.status, sa.func.count(), sa.func.min(Job.c.id)).where(UNFINISHED)
    return {
        status: (count, (now() - moment_of(oldest)).total_seconds())
        for status, count, oldest in await session.all(rows.group_by(Job.c.status))
    }


_CHANGE = Job.update().where(Job.c.id == sa.bindparam("key")).returning(*Job.c)


async def change(session: Session, key: int, **values: Any) -> Job:
    session.announce(topic(key))
    rows: Sequence[Job] = await session.returned(_CHANGE, {"key": key, **values})
    return rows[0]


async def finish(
    session: Session, job: Job, status: JobStatus, failure: Problem | None = None
) -> Job:
    """End a job, whoever is running it, and delete its upload."""
    # Deleting takes room too, so on a full disk that is left to `delete_leftover_uploads`.
    if failure is not DISK_FULL:
        await session.execute(File.delete().where(File.c.id == job.file_id))
    session.announce(QUEUE)
    feed.add_for_job(session, job, JOB_FINISHED, Kind.JOB, [job.id])
    ending = {"progress": 100} if status is JobStatus.COMPLETED else {}
    why = asdict(failure) if failure else None
    return await change(
        session, job.id, status=status, failure=why, finished_at=now(), lease=None, **ending
    )


async def delete_leftover_uploads(db: Database) -> None:
    leftovers = sa.select(Job.c.file_id).where(Job.c.file_id.is_not(None), ~UNFINISHED)
    async with db.write() as session:
        await session.execute(File.delete().where(File.c.id.in_(leftovers)))


async def cancel(session: Session, caller: Caller, key: int) -> Job:
    """A batch holds the same lock, so this falls between two, and the counts are final."""
    job = await guard.claim(session, caller, Job, key, Permission.MEMBERS_WRITE)
    if job.status is JobStatus.CANCELED:
        return job
    if job.finished_at:
        raise Refusal.of(JobReason.JOB_ENDED, "id")
    if job.stage == FINISHING:
        raise Refusal.of(JobReason.JOB_FINISHING, "id")
    await audit.record(session, caller, job.organization_id, "cancelJob", Kind.JOB, key, ["status"])
    return await finish(session, job, JobStatus.CANCELED)


def failure_of(job: Job) -> Problem | None:
    if job.failure is None:
        return None
    # Version 0.1.0 stored neither a reason nor details.
    stored: dict[str, Any] = {"reason": UNRECORDED, "details": {}} | job.failure
    field = stored["field"] and tuple(stored["field"])
    return Problem(
        ErrorCode(stored["code"]), stored["reason"], stored["message"], stored["details"], field
    )


async def follow(db: Database, caller: Caller, key: int) -> AsyncGenerator[Job]:
    """The job now, then whenever it has changed, until it ends. A slow reader skips states."""

    async def read(session: ReadSession) -> Job:
        if job := await guard.find(session, caller, Job, key, TO_FOLLOW):
            return job
        raise not_found("job", "jobId")

    last = None
    async with aclosing(watching.watch(db, caller, read, topic(key))) as states:
        async for job in states:
            if job != last:
                yield job
            if job.finished_at:
                return
            last = job
