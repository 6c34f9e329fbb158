"""The import job. It goes through stages, and takes up the one that it was in after a crash.

A dry run only checks. `REJECT_ALL` checks, then writes; if a row goes bad in between, because
someone else took its number, it reverts what it wrote. Any other import only writes.
"""

import asyncio
from collections.abc import Iterator
from contextlib import aclosing
from dataclasses import asdict
from enum import StrEnum

from pydantic import TypeAdapter

from app.db import files
from app.db.session import Session
from app.db.tables.jobs import ImportedRow, Job
from app.db.tables.organizations import Organization
from app.errors import Refusal
from app.imports import matching, planning, undo, writing
from app.imports.batches import Batches
from app.imports.options import OnError, OnExisting, ReadOptions, WriteOptions
from app.imports.planning import Plan
from app.imports.preparing import BATCH_ROWS, Preparation, Row, Survey
from app.imports.reasons import ImportReason
from app.jobs import offload
from app.jobs.runs import Run
from app.members.fields import MemberField
from app.text import camel


class Stage(StrEnum):
    CHECK = "CHECK"
    WRITE = "WRITE"
    REVERT = "REVERT"


_DEMOTED_USERS = "The type USER was ignored in rows that name no user."
_NOTHING_DONE = {"added": 0, "updated": 0, "skipped": 0}
_READ_OPTIONS: TypeAdapter[ReadOptions | None] = TypeAdapter(ReadOptions | None)
_WRITE_OPTIONS = TypeAdapter(WriteOptions)


async def run_import(run: Run) -> None:
    options = _WRITE_OPTIONS.validate_python(run.job.options["write"])
    all_or_nothing = options.on_error is OnError.REJECT_ALL
    if run.job.stage is None:
        await _begin(run, Stage.CHECK if run.job.dry_run or all_or_nothing else Stage.WRITE)
    if run.job.stage == Stage.CHECK:
        await _go_through(run, options)
        if all_or_nothing and run.job.failed:
            await _begin(run, Stage.REVERT)
        elif not run.job.dry_run:
            await _begin(run, Stage.WRITE)
    if run.job.stage == Stage.WRITE:
        await _go_through(run, options)
    if run.job.stage == Stage.REVERT:
        await _revert(run)
        raise _rejection(run.job)


async def _begin(run: Run, stage: Stage) -> None:
    async with run.batch() as session:
        await session.execute(ImportedRow.delete().where(ImportedRow.c.job_id == run.job.id))
        await run.change(session, stage=stage.value, checkpoint=0, **_NOTHING_DONE)


async def _go_through(run: Run, options: WriteOptions) -> None:
    job = run.job
    assert job.file_id is not None
    async with run.db.read() as session:
        organization = await session.get(Organization, job.organization_id)
    read = _READ_OPTIONS.validate_python(job.options["read"])
    preparation = Preparation(read, options, organization.country, skip=job.checkpoint)
    async with aclosing(offload.items(preparation, files.read(run.db, job.file_id))) as items:
        survey = await anext(items)
        assert isinstance(survey, Survey)
        async with run.batch() as session:
            await _describe(run, session, survey, options)
        async with aclosing(Batches(run, items)) as batches:
            await _do_batches(run, batches, options)


async def _do_batches(run: Run, batches: Batches, options: WriteOptions) -> None:
    noted = 0
    while await batches.remain():
        async with run.batch() as session:
            async for rows in batches.next():
                await _do_rows(run, session, rows, options)
                if run.job.stage == Stage.REVERT:
                    return
        if run.job.checkpoint > max(4 * noted, BATCH_ROWS):
            await run.db.note_growth()
            noted = run.job.checkpoint


async def _describe(run: Run, session: Session, survey: Survey, options: WriteOptions) -> None:
    columns = [asdict(column) for column in survey.columns]
    messages = [notice.message for notice in survey.notices]
    warnings = run.job.warnings or [*messages, *_unmatchable(survey, options)]
    await run.change(session, total=survey.total, columns=columns, warnings=warnings)


def _unmatchable(survey: Survey, options: WriteOptions) -> Iterator[str]:
    """Whoever chose what to do with existing members expects some to be found."""
    has_key = any(column.field is MemberField(options.match_on) for column in survey.columns)
    if options.on_existing is not OnExisting.REJECT and not has_key:
        yield (
            f"No column is the {camel(options.match_on)}, so every row is a new member. "
            "To find existing ones, change `matchOn` or `columns`."
        )


async def _do_rows(run: Run, session: Session, rows: list[Row], options: WriteOptions) -> None:
    job = run.job
    known = await matching.look_up(session, job, options.match_on, rows)
    plan = await asyncio.to_thread(planning.plan, rows, known, options)
    if plan.demoted_users and _DEMOTED_USERS not in job.warnings:
        await run.change(session, warnings=[*job.warnings, _DEMOTED_USERS])

    all_or_nothing = options.on_error is OnError.REJECT_ALL
    counts = _counts(plan)
    if job.stage == Stage.CHECK:
        await writing.rehearse(session, job, plan)
        counts = counts if job.dry_run else {"failed": counts["failed"]}
    elif all_or_nothing and plan.failed:
        await writing.reject(session, job, plan.failed)
        await run.change(session, stage=Stage.REVERT.value)
        counts = {"failed": counts["failed"]}
    else:
        await writing.write(session, job, plan, options.group_key)

    done = (job.checkpoint + len(rows)) / job.total
    if all_or_nothing and not job.dry_run:
        done = (done + (job.stage == Stage.WRITE)) / 2
    await run.advance(session, len(rows), done, **counts)


def _counts(plan: Plan) -> dict[str, int]:
    return {name: len(getattr(plan, name)) for name in ("added", "updated", "skipped", "failed")}


def _rejection(job: Job) -> Refusal:
    if kept := job.added + job.updated:
        return Refusal.of(ImportReason.MOST_TAKEN_BACK, kept=kept, failed=job.failed)
    return Refusal.of(ImportReason.ALL_REJECTED, failed=job.failed)


async def _revert(run: Run) -> None:
    while True:
        async with run.batch() as session:
            outcome = await undo.revert_some(session, run.job, run.job.created_by)
            if outcome is None:
                await run.change(session, skipped=0)
                return
            await run.advance(
                session, outcome.rows, 0, added=-outcome.removed, updated=-outcome.restored
            )
