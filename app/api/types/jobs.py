"""Jobs, and following their progress."""

from collections.abc import AsyncGenerator, Awaitable
from contextlib import aclosing
from datetime import datetime

import strawberry
from strawberry import Parent

from app.api.context import Info
from app.api.core.connections import Connection, organization_connection
from app.api.core.fields import field_of, mutation, query, subscription
from app.api.core.inputs import key_of
from app.api.core.nodes import Actor, Node, Payload, UserError, created_at, load_actor, node
from app.api.core.rows import shown_as
from app.api.core.scalars import JSON
from app.api.types.organizations import Organization, organization
from app.db.enums import JobKind, JobStatus
from app.db.query.paging import PageArgs, newest_first
from app.db.tables.jobs import Job as JobRow
from app.db.tables.organizations import Organization as OrganizationRow
from app.ids import Kind
from app.jobs import records


@node(Kind.JOB, JobRow, records.job_by_key)
@strawberry.type
class Job(Node):
    """Long work. It survives a restart, and an organization's jobs run one after another."""

    kind: JobKind
    """What it does."""
    status: JobStatus
    """Where it stands."""
    dry_run: bool
    """Whether it only says what it would do."""
    progress: int
    """From 0 to 100. It never falls, and is 100 only when the job is COMPLETED."""
    total: int
    """How many rows there are; 0 until a file is read. Once COMPLETED, the five counts' sum."""
    added: int
    """How many members it added."""
    updated: int
    """How many members it changed, or in an undo restored."""
    removed: int
    """How many members an undo removed."""
    skipped: int
    """How many rows changed nothing."""
    failed: int
    """How many rows were refused."""
    started_at: datetime | None
    """When its turn came."""
    finished_at: datetime | None
    """When it ended."""


@strawberry.type
class JobPayload(Payload):
    """The result of starting or stopping a job."""

    job: Job | None = None
    """The job. Follow it with `jobProgress`."""


@strawberry.type
class Notice:
    """Something that an import assumed or set aside, for a person to check."""

    reason: str
    """What exactly, such as ENCODING_GUESSED: stable, and in the manual."""
    message: str
    """What to check, in English."""
    details: JSON
    """The figures and names in `message`, such as `{"count": 3}`."""
    header: str | None
    """The header of the column that it is about."""
    row: int | None
    """The first row that it is about."""


field_of(Job)(organization)
field_of(Job)(created_at)


@field_of(Job)
def created_by(job: Parent[JobRow], info: Info) -> Awaitable[Actor | None]:
    """Who started it."""
    return load_actor(info, job.created_by)


@field_of(Job)
def notices(job: Parent[JobRow]) -> list[Notice]:
    """What was guessed or set aside, for a person to check."""
    return [Notice(**notice) for notice in job.notices]


@field_of(Job)
def warnings(job: Parent[JobRow]) -> list[str]:
    """The messages of its `notices`."""
    return [notice["message"] for notice in job.notices]


@field_of(Job)
def failure(job: Parent[JobRow]) -> UserError | None:
    """Why the whole job FAILED."""
    return shown_as(UserError, records.failure_of(job))


@field_of(Organization)
async def jobs(
    organization: Parent[OrganizationRow], info: Info, page_args: PageArgs
) -> Connection[Job]:
    """Its jobs, the newest first. Needs MEMBERS_READ or MEMBERS_WRITE."""
    rows, order = JobRow.of(organization.id), newest_first(JobRow)
    return await organization_connection(
        info, Job, organization.id, records.TO_FOLLOW, rows, order, page_args
    )


@query
async def job(info: Info, id: strawberry.ID) -> Job | None:
    """One job. Needs MEMBERS_READ or MEMBERS_WRITE."""
    return shown_as(Job, await info.context.find(JobRow, key_of(Kind.JOB, id), records.TO_FOLLOW))


@subscription
async def job_progress(info: Info, job_id: strawberry.ID) -> AsyncGenerator[Job]:
    """A job's state at once, then as it changes, then its final one; then the stream completes.

    Args:
        job_id: The job's id.
    """
    context, caller = info.context, info.context.caller
    with context.client.throttle.subscription(caller.credential_key):
        async with aclosing(records.follow(context.db, caller, key_of(Kind.JOB, job_id))) as states:
            async for state in states:
                yield shown_as(Job, state)


@mutation(JobPayload)
async def cancel_job(info: Info, id: strawberry.ID) -> JobRow:
    """Stop a job after its current batch. What it has done stays. Needs MEMBERS_WRITE."""
    caller = info.context.caller
    async with info.context.db.write() as session:
        return await records.cancel(session, caller, key_of(Kind.JOB, id))
