"""The import job. It goes through stages, and takes up the one that it was in after a crash.

A dry run only checks. `REJECT_ALL` checks, then writes; if a row goes bad in between, because
someone else took its number, it reverts what it wrote. Any other import only writes.
"""

import asyncio
from contextlib import aclosing
from dataclasses import asdict
from enum import StrEnum
from typing import Any

from pydantic import TypeAdapter

from app.db import files
from app.db.session import Session
from app.db.tables.jobs import ImportedRow
from app.db.tables.organizations import Organization
from app.errors import invalid
from app.imports import matching, planning, undo, writing
from app.imports.options import OnError, ReadOptions, WriteOptions
from app.imports.planning import Plan
from app.imports.preparing import Preparation, Row, Survey
from app.jobs import offload
from app.jobs.runs import Run


class Stage(StrEnum):
    CHECK = "CHECK"
    WRITE = "WRITE"
    REVERT = "REVERT"


_DEMOTED_USERS = "Rows of type USER that name no user are added as contacts."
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
        raise invalid(
            f"Nothing was imported, because {run.job.failed:,} of the rows failed and `onError` "
            "is REJECT_ALL. See `errors`."
        )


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
        async for item in items:
            async with run.batch() as session:
                if isinstance(item, Survey):
                    await _describe(run, session, item)
                else:
                    await _do_batch(run, session, item, options)
            if run.job.stage == Stage.REVERT:
                return


async def _describe(run: Run, session: Session, survey: Survey) -> None:
    columns = [asdict(column) for column in survey.columns]
    warnings = run.job.warnings or list(survey.warnings)
    await run.change(session, total=survey.total, columns=columns, warnings=warnings)


async def _do_batch(run: Run, session: Session, rows: list[Row], options: WriteOptions) -> None:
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


def _counts(plan: Plan) -> dict[str, Any]:
    return {name: len(getattr(plan, name)) for name in ("added", "updated", "skipped", "failed")}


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
