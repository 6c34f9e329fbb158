"""Undoing an import or a bulk change.

What it added goes and what it replaced comes back, unless that has been touched since.
"""

import asyncio
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import sqlalchemy as sa

from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db.database import Database
from app.db.enums import JobKind, JobStatus, Permission
from app.db.keys import now
from app.db.query import paging, sql
from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.groups import Group
from app.db.tables.jobs import ImportedRow, Job, RejectedRow
from app.db.tables.members import Member
from app.db.tables.voting import Participant
from app.errors import Problem, Refusal
from app.ids import Kind
from app.imports import member_writes, named_groups, row_errors, stored_values
from app.imports.plans import Rejection
from app.imports.preparing import BATCH_ROWS
from app.imports.reasons import ImportReason
from app.jobs import records as jobs
from app.jobs.runs import Run
from app.members import columns, marks, user_links, values
from app.members.filters import LIVE
from app.members.records import WRITE_AND_DELETE
from app.settings import Settings

KEPT_FOR = timedelta(days=30)
"""How long after a job's end its rejected rows and undo data stay."""

UNDOING = {JobKind.IMPORT: JobKind.UNDO_IMPORT, JobKind.UPDATE_MEMBERS: JobKind.UNDO_UPDATE_MEMBERS}

_CHANGED = Problem.of(ImportReason.CHANGED_SINCE_IMPORT)
_IN_CENSUS = Problem.of(ImportReason.IN_CENSUS)
_STANDING = Job.c.status.not_in([JobStatus.FAILED, JobStatus.CANCELED])


@dataclass
class Outcome:
    rows: int
    removed: int
    restored: int
    left_alone: list[Rejection]


async def start(session: Session, caller: Caller, key: int, imports_only: bool = False) -> Job:
    """`imports_only` is for `undoImport`, which also has another name for its argument."""
    action, field = ("undoImport", "jobId") if imports_only else ("undoJob", "id")
    original = await guard.claim(session, caller, Job, key, Permission.MEMBERS_WRITE, field)
    if imports_only or original.kind is JobKind.IMPORT:
        await guard.require(session, caller, original.organization_id, WRITE_AND_DELETE, field)
    await _require_undoable(session, original, [JobKind.IMPORT] if imports_only else UNDOING, field)
    job = await jobs.enqueue(
        session,
        caller,
        original.organization_id,
        UNDOING[original.kind],
        undoes_id=key,
        options={},
        total=await session.scalar(sql.count(_counted_by(key))),
    )
    await audit.record(session, caller, job.organization_id, action, Kind.JOB, key)
    return job


async def _require_undoable(
    session: ReadSession, job: Job, kinds: Collection[JobKind], field: str
) -> None:
    if job.kind not in kinds:
        raise Refusal.of(ImportReason.NOT_UNDOABLE, field)
    if job.dry_run:
        raise Refusal.of(ImportReason.DRY_RUN_NOT_UNDOABLE, field)
    if job.finished_at is None:
        raise Refusal.of(ImportReason.JOB_UNFINISHED, field)
    if job.expired:
        raise Refusal.of(ImportReason.UNDO_EXPIRED, field, days=KEPT_FOR.days)
    if await session.first(Job.select().where(Job.c.undoes_id == job.id, _STANDING)):
        raise Refusal.of(ImportReason.UNDONE_ALREADY, field)


async def undoing_by_job(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, Job]:
    """For each job, the undo that has taken it back or is about to."""
    undos = sa.select(Job.c.id).where(among(Job.c.undoes_id, keys), _STANDING)
    found = await jobs.job_by_key(session, caller, await session.scalars(undos))
    return {job.undoes_id: job for job in found.values()}


async def run_undo(run: Run) -> None:
    assert run.job.undoes_id is not None
    while True:
        async with run.batch() as session:
            job = run.job
            original = await session.get(Job, run.job.undoes_id)
            outcome = await revert_some(session, job, original)
            handled = job.removed + job.updated + job.skipped
            if outcome is None:
                # Members deleted for good in the meantime took their undo data with them.
                await run.change(session, total=handled)
                return
            await row_errors.add(session, job.id, outcome.left_alone)
            counts = {
                "removed": outcome.removed,
                "updated": outcome.restored,
                "skipped": len(outcome.left_alone),
            }
            done = (handled + sum(counts.values())) / max(job.total, 1)
            await run.advance(session, outcome.rows, done, **counts)


async def revert_some(session: Session, job: Job, original: Job) -> Outcome | None:
    """Have `job` take back the next of the original's rows, and forget them. None at the end."""
    of_original = ImportedRow.c.job_id == original.id
    rows = await session.all(
        ImportedRow.select().where(of_original).order_by(ImportedRow.c.row).limit(BATCH_ROWS)
    )
    if not rows:
        await named_groups.unmake(session, job, original)
        return None
    counted = [row for row in rows if row.revision or row.old_revision]
    listed = await member_writes.groups_of(session, [row.member_id for row in rows])
    former, left_alone = await _former_records(session, original, counted, listed)
    untouched = {each.row for each in left_alone}
    added = [row.member_id for row in counted if not (row.old_revision or row.row in untouched)]

    await marks.keep_replaced(session, counted)
    await _move_back(session, job, [row for row in rows if row.row not in untouched], listed)
    await member_writes.remove(session, job, added)
    await _restore(session, job, former)
    done = ImportedRow.delete().where(of_original, ImportedRow.c.row <= rows[-1].row)
    await session.execute(done)
    return Outcome(len(rows), len(added), len(counted) - len(added) - len(untouched), left_alone)


async def expire(db: Database, settings: Settings) -> None:
    """Delete the rejected rows and undo data of jobs that ended long enough ago."""
    being_undone = sa.select(Job.c.undoes_id).where(jobs.UNFINISHED, Job.c.undoes_id.is_not(None))
    old = sa.select(Job.c.id, Job.c.organization_id).where(
        ~Job.c.expired,
        Job.c.finished_at < now() - KEPT_FOR,
        Job.c.id.not_in(being_undone.correlate(None)),
    )
    async with db.read() as session:
        found = await session.all(old)
    for key, organization_key in found:
        await _keep_marks(db, key, organization_key)
        async with db.write() as session:
            await session.execute(RejectedRow.delete().where(RejectedRow.c.job_id == key))
            await session.execute(ImportedRow.delete().where(ImportedRow.c.job_id == key))
            await jobs.change(session, key, expired=True)


async def _keep_marks(db: Database, key: int, organization_key: int) -> None:
    updates = ImportedRow.select().where(
        ImportedRow.c.job_id == key, ImportedRow.c.before.is_not(None)
    )
    order = paging.Order("imported_rows", [ImportedRow.c.row])
    async with db.read() as reading:
        async for rows in paging.walk(reading, updates, order, BATCH_ROWS):
            async with db.write() as session:
                # Without the lock, marks could be added after their member's erasure.
                if await guard.lock(session, organization_key):
                    await marks.keep_replaced(session, rows)
            await db.give_way()


def _counted_by(key: int) -> sa.Select[Any]:
    """The rows that a job counted as added or updated."""
    is_counted = ImportedRow.c.revision.is_not(None) | ImportedRow.c.old_revision.is_not(None)
    return ImportedRow.select().where(ImportedRow.c.job_id == key, is_counted)


_Former = tuple[ImportedRow, Member, values.Values]


async def _former_records(
    session: ReadSession, original: Job, rows: Sequence[ImportedRow], listed: dict[int, set[int]]
) -> tuple[list[_Former], list[Rejection]]:
    """What the updated members go back to, and which rows cannot be taken back."""
    keys = [row.member_id for row in rows]
    members = {
        each.id: each for each in await session.all(Member.select().where(among(Member.c.id, keys)))
    }
    # A bulk change is an edit like any other, and a census keeps nobody from being edited.
    voters = await _voters(session, keys) if original.kind is JobKind.IMPORT else set()
    added = [row for row in rows if row.old_revision is None]
    # Joining a group changes no revision, but would be lost with the member.
    in_other_groups = {
        row.member_id for row in added if listed[row.member_id].difference(row.joined_groups or ())
    }
    numbers = sa.select(Member.c.member_number).where(
        Member.c.organization_id == original.organization_id,
        LIVE,
        Member.c.member_number.is_not(None),
        among(Member.c.member_number, [row.old_number for row in rows if row.old_number]),
    )
    taken = set(await session.scalars(numbers))
    former_users = (row.before.get("user_id") for row in rows if row.before)
    links = await user_links.load(session, original.organization_id, former_users)
    since = await stored_values.Since.load(session, original)

    former, left_alone = [], []
    for row in rows:
        member = members[row.member_id]
        try:
            # A row that only moved its member between groups is not outdated by an edit.
            if row.revision not in (None, member.revision) or member.merged_into_id:
                raise Refusal([_CHANGED])
            if row.revision and member.id in voters:
                raise Refusal([_IN_CENSUS])
            if member.id in in_other_groups:
                raise Refusal([_CHANGED])
            if row.old_number in taken:
                raise Refusal([values.NUMBER_TAKEN])
            if row.before:
                before = values.from_json(row.before)
                if "user_id" in before:
                    links.checked(member, before)
                if "other" in before:
                    before["other"] = since.as_of_now(before["other"])
                former.append((row, member, columns.record_of(member) | before))
        except Refusal as refusal:
            left_alone.append(Rejection(row.row, member.id, refusal.problems))
    return former, left_alone


async def _voters(session: ReadSession, keys: list[int]) -> set[int]:
    found = sa.select(Participant.c.member_id).where(among(Participant.c.member_id, keys))
    return set(await session.scalars(found))


async def _move_back(
    session: Session, job: Job, rows: Sequence[ImportedRow], listed: dict[int, set[int]]
) -> None:
    left = {key for row in rows for key in row.left_groups or ()}
    still_there = set(await session.scalars(sa.select(Group.c.id).where(among(Group.c.id, left))))
    joins, leaves = {}, {}
    for row in rows:
        groups = listed[row.member_id]
        joins[row.member_id] = still_there.intersection(row.left_groups or ()) - groups
        leaves[row.member_id] = groups.intersection(row.joined_groups or ())
    await member_writes.move(session, job, joins, leaves)


async def _restore(session: Session, job: Job, former: Sequence[_Former]) -> None:
    edits = await asyncio.to_thread(
        lambda: [member_writes.edit(member, record) for _, member, record in former]
    )
    revision = await member_writes.update(session, job, edits)
    # These members are as an earlier job left them, so that one can be undone in its turn.
    revisions = {row.member_id: row.old_revision for row, _, _ in former}
    await member_writes.keep_undoable(session, revisions, revision)
