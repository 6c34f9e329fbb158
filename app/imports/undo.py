"""Undoing an import: what it added goes and what it replaced comes back, unless touched since."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import sqlalchemy as sa

from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db.database import Database
from app.db.enums import JobKind, JobStatus
from app.db.keys import now
from app.db.query import sql, versions
from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.groups import Listing
from app.db.tables.jobs import ImportedRow, Job, RejectedRow
from app.db.tables.members import Attachment, Member, Relationship
from app.db.tables.voting import Participant
from app.errors import Problem, Refusal
from app.groups import records as groups
from app.ids import Kind
from app.imports import row_errors, writing
from app.imports.preparing import BATCH_ROWS
from app.imports.reasons import ImportReason
from app.jobs import records as jobs
from app.jobs.runs import Run
from app.members import columns, user_links, values
from app.members.filters import LIVE
from app.members.records import WRITE_AND_DELETE
from app.settings import Settings

KEPT_FOR = timedelta(days=30)
"""How long after an import's end its rejected rows and undo data stay."""

_CHANGED = Problem.of(ImportReason.CHANGED_SINCE_IMPORT)
_IN_CENSUS = Problem.of(ImportReason.IN_CENSUS)


@dataclass
class Outcome:
    rows: int
    removed: int = 0
    restored: int = 0
    left_alone: dict[int, Sequence[Problem]] = field(default_factory=dict)


async def start(session: Session, caller: Caller, key: int) -> Job:
    original = await guard.claim(session, caller, Job, key, WRITE_AND_DELETE, "jobId")
    await _require_undoable(session, original)
    job = await jobs.enqueue(
        session,
        caller,
        original.organization_id,
        JobKind.UNDO_IMPORT,
        undoes_id=key,
        options={},
        total=await session.scalar(sql.count(_written_by(key))),
    )
    await audit.record(session, caller, job.organization_id, "undoImport", Kind.JOB, key)
    return job


async def _require_undoable(session: ReadSession, job: Job) -> None:
    if job.kind is not JobKind.IMPORT:
        raise Refusal.of(ImportReason.NOT_UNDOABLE, "jobId")
    if job.dry_run:
        raise Refusal.of(ImportReason.DRY_RUN_NOT_UNDOABLE, "jobId")
    if job.finished_at is None:
        raise Refusal.of(ImportReason.JOB_UNFINISHED, "jobId")
    if job.expired:
        raise Refusal.of(ImportReason.UNDO_EXPIRED, "jobId", days=KEPT_FOR.days)
    standing = Job.c.status.not_in([JobStatus.FAILED, JobStatus.CANCELED])
    if await session.first(Job.select().where(Job.c.undoes_id == job.id, standing)):
        raise Refusal.of(ImportReason.UNDONE_ALREADY, "jobId")


async def run_undo(run: Run) -> None:
    assert run.job.undoes_id is not None
    while True:
        async with run.batch() as session:
            job = run.job
            original = await session.get(Job, run.job.undoes_id)
            outcome = await revert_some(session, original, job.created_by)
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


async def revert_some(session: Session, original: Job, actor_key: int | None) -> Outcome | None:
    """Take back the next batch of an import's rows, and forget them. None if none is left."""
    of_import = ImportedRow.c.job_id == original.id
    rows = await session.all(
        ImportedRow.select().where(of_import).order_by(ImportedRow.c.row).limit(BATCH_ROWS)
    )
    if not rows:
        return None
    written = [row for row in rows if row.revision is not None]
    outcome = Outcome(len(rows))
    records = await _former_records(session, original, written, outcome.left_alone)
    free = [row for row in written if row.row not in outcome.left_alone]
    added = [row.member_id for row in free if row.old_revision is None]
    updated = [row for row in free if row.old_revision is not None]

    await session.delete_many(Member, added)
    await _restore(session, updated, records, actor_key)
    if listed := [
        row.member_id for row in rows if row.listed and row.row not in outcome.left_alone
    ]:
        group_key = original.options["write"]["group_key"]
        await session.execute(
            Listing.delete().where(
                Listing.c.group_id == group_key, among(Listing.c.member_id, listed)
            )
        )
        await groups.touch(session, group_key, actor_key)
    await session.execute(ImportedRow.delete().where(of_import, ImportedRow.c.row <= rows[-1].row))
    outcome.removed, outcome.restored = len(added), len(updated)
    return outcome


async def expire(db: Database, settings: Settings) -> None:
    """Delete the rejected rows and undo data of imports that ended long enough ago."""
    being_undone = sa.select(Job.c.undoes_id).where(jobs.UNFINISHED, Job.c.undoes_id.is_not(None))
    old = sa.select(Job.c.id).where(
        ~Job.c.expired,
        Job.c.finished_at < now() - KEPT_FOR,
        Job.c.id.not_in(being_undone.correlate(None)),
    )
    async with db.read() as session:
        keys = await session.scalars(old)
    for key in keys:
        async with db.write() as session:
            await session.execute(RejectedRow.delete().where(RejectedRow.c.job_id == key))
            await session.execute(ImportedRow.delete().where(ImportedRow.c.job_id == key))
            await jobs.change(session, key, expired=True)


def _written_by(key: int) -> sa.Select[Any]:
    return ImportedRow.select().where(
        ImportedRow.c.job_id == key, ImportedRow.c.revision.is_not(None)
    )


async def _former_records(
    session: ReadSession,
    original: Job,
    rows: Sequence[ImportedRow],
    left_alone: dict[int, Sequence[Problem]],
) -> dict[int, values.Values]:
    """What the updated members go back to. Rows that cannot go back are added to `left_alone`."""
    keys = [row.member_id for row in rows]
    members = {
        each.id: each for each in await session.all(Member.select().where(among(Member.c.id, keys)))
    }
    voters = set(
        await session.scalars(
            sa.select(Participant.c.member_id).where(among(Participant.c.member_id, keys))
        )
    )
    added = [row.member_id for row in rows if row.old_revision is None]
    with_belongings = await _with_belongings(session, original, added)
    numbers = sa.select(Member.c.member_number).where(
        Member.c.organization_id == original.organization_id,
        LIVE,
        Member.c.member_number.is_not(None),
        among(Member.c.member_number, [row.old_number for row in rows if row.old_number]),
    )
    taken = set(await session.scalars(numbers))
    former_users = (row.before.get("user_id") for row in rows if row.before)
    links = await user_links.load(session, original.organization_id, former_users)

    records = {}
    for row in rows:
        member = members[row.member_id]
        try:
            if member.revision != row.revision:
                raise Refusal([_CHANGED])
            if member.id in voters:
                raise Refusal([_IN_CENSUS])
            if member.id in with_belongings:
                raise Refusal([_CHANGED])
            if row.old_number in taken:
                raise Refusal([values.NUMBER_TAKEN])
            if row.before:
                before = values.from_json(row.before)
                if "user_id" in before:
                    links.checked(member, before)
                records[member.id] = columns.record_of(member) | before
        except Refusal as refusal:
            left_alone[row.row] = refusal.problems
    return records


async def _with_belongings(session: ReadSession, original: Job, keys: list[int]) -> set[int]:
    """Attachments, relationships and places in groups change no revision, but would be lost."""
    owners = Attachment.c.member_id, Relationship.c.member_id, Relationship.c.related_member_id
    listed_elsewhere = sa.select(Listing.c.member_id).where(
        among(Listing.c.member_id, keys),
        Listing.c.group_id.is_distinct_from(original.options["write"]["group_key"]),
    )
    found = sa.union_all(
        listed_elsewhere, *(sa.select(owner).where(among(owner, keys)) for owner in owners)
    )
    return set(await session.scalars(found))


async def _restore(
    session: Session,
    rows: Sequence[ImportedRow],
    records: dict[int, values.Values],
    actor_key: int | None,
) -> None:
    revised = versions.revised(actor_key)
    stored = await asyncio.to_thread(
        lambda: {key: columns.stored(record) | revised for key, record in records.items()}
    )
    await writing.update_each(session, stored)
    # These members are as an earlier import left them, so that one can be undone in its turn.
    await session.execute_each(
        ImportedRow.update()
        .where(ImportedRow.c.member_id == sa.bindparam("key"))
        .where(ImportedRow.c.revision == sa.bindparam("was"))
        .values(revision=revised["revision"]),
        [{"key": row.member_id, "was": row.old_revision} for row in rows],
    )
