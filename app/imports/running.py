"""The import job. It goes through stages, and takes up the one that it was in after a crash.

A dry run only checks. `REJECT_ALL` checks, then writes; if a row goes bad in between, because
someone else took its number, it reverts what it wrote. Any other import only writes.
"""

import asyncio
from collections.abc import Sequence
from contextlib import aclosing
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any

from pydantic import TypeAdapter

from app.db import files
from app.db.session import Session
from app.db.tables.jobs import ImportedRow, Job
from app.db.tables.organizations import Organization
from app.errors import Refusal
from app.imports import (
    batches,
    full_names,
    lookalikes,
    matching,
    planning,
    previews,
    suggestions,
    undo,
    writing,
)
from app.imports.options import OnError, OnExisting, ReadOptions, RecordPart, WriteOptions
from app.imports.plans import Plan
from app.imports.preparing import Preparation, Row, Survey
from app.imports.reasons import ImportNotice, ImportReason
from app.jobs import offload
from app.jobs.runs import Run
from app.members.custom import definitions, usage
from app.members.fields import MemberField
from app.notices import Notice
from app.text import camel


class Stage(StrEnum):
    CHECK = "CHECK"
    WRITE = "WRITE"
    REVERT = "REVERT"


Notices = list[dict[str, Any]]

_ABOUT = {
    ImportNotice.USER_TYPE_IGNORED: MemberField.TYPE,
    ImportNotice.FULL_NAME_NOT_TAKEN: MemberField.NAME,
    ImportNotice.GROUP_HAS_A_RULE: RecordPart.GROUPS,
}
"""What the column holds at which a notice stands."""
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
        await run.change(session, stage=stage.value, checkpoint=0, made_groups={}, **_NOTHING_DONE)
        if stage is Stage.REVERT:
            await previews.drop_rows(session, run.job)


async def _go_through(run: Run, options: WriteOptions) -> None:
    job = run.job
    assert job.file_id is not None
    async with run.db.read() as session:
        organization = await session.get(Organization, job.organization_id)
        defined = await definitions.of(session, organization.id)
        # After an interruption, the columns keep the keys that they were given.
        keys = [each["other_key"] for each in job.columns if each["other_key"]] or [
            each.key for each in await usage.listed(session, organization.id)
        ]
    read = _READ_OPTIONS.validate_python(job.options["read"])
    remaining = job.total - job.checkpoint if job.checkpoint else None
    preparation = Preparation(
        read, options, organization.country, remaining, job.dry_run, defined, keys
    )
    async with aclosing(offload.items(preparation, files.read(run.db, job.file_id))) as items:
        survey = await anext(items)
        assert isinstance(survey, Survey)
        has_key = any(column.field == options.match_on.value for column in survey.columns)
        seeks_lookalikes = not has_key and await lookalikes.are_possible(run.db, job)
        if not job.checkpoint:
            # Whoever chose what to do with existing members expects some to be found.
            expects_members = not has_key and options.on_existing is not OnExisting.REJECT
            await _describe(run, survey, options, warns=seeks_lookalikes or expects_members)
        may_have_full_names = full_names.may_be_in(survey.columns) if read else None
        this_pass = _Pass(run, options, may_have_full_names, seeks_lookalikes)
        await batches.work_through(run, items, this_pass.do_rows)


async def _describe(run: Run, survey: Survey, options: WriteOptions, warns: bool) -> None:
    notices = [asdict(notice) for notice in survey.notices]
    if warns:
        notices = _with_lookalikes(notices, options, [])
    columns = [asdict(column) for column in survey.columns]
    for column, cells in zip(columns, survey.cells, strict=False):
        if column["other_key"]:
            column["suggested_type"] = await asyncio.to_thread(suggestions.suggest, cells)
    async with run.batch() as session:
        await run.change(session, total=survey.total, columns=columns, notices=notices)
        if run.job.dry_run:
            await previews.keep_samples(session, run.job, survey.cells)


@dataclass
class _Pass:
    """One way through the rows: to check them, or to write them."""

    run: Run
    options: WriteOptions
    may_have_full_names: bool | None
    seeks_lookalikes: bool

    async def do_rows(self, session: Session, rows: list[Row]) -> bool:
        run, job, options = self.run, self.run.job, self.options
        known = await matching.look_up(session, job, options.match_on, rows)
        plan = await asyncio.to_thread(
            planning.plan, rows, known, options, self.may_have_full_names
        )
        await self._note(session, plan)

        all_or_nothing = options.on_error is OnError.REJECT_ALL
        counts = plan.counts
        if job.stage == Stage.CHECK:
            await writing.rehearse(session, job, plan)
            counts = counts if job.dry_run else {"failed": counts["failed"]}
        elif all_or_nothing and plan.failed:
            await writing.reject(session, job, plan.failed)
            await run.change(session, stage=Stage.REVERT.value)
            counts = {"failed": counts["failed"]}
        else:
            await writing.write(session, job, plan, options.group_key)
        if plan.new_groups:
            await run.change(session, made_groups=known.groups.made)

        done = (job.checkpoint + len(rows)) / job.total
        if all_or_nothing and not job.dry_run:
            done = (done + (job.stage == Stage.WRITE)) / 2
        await run.advance(session, len(rows), done, **counts)
        return run.job.stage != Stage.REVERT

    async def _note(self, session: Session, plan: Plan) -> None:
        job = self.run.job
        notices = job.notices
        for reason, rows in plan.noted.items():
            notices = _counted(notices, reason, rows, header=_header_of(job, _ABOUT[reason]))
        if self.seeks_lookalikes:
            rows = await lookalikes.among_rows(session, job, plan.added)
            notices = _with_lookalikes(notices, self.options, rows)
        if notices != job.notices:
            await self.run.change(session, notices=notices)


def _header_of(job: Job, held: str) -> str | None:
    columns = (each for each in job.columns if held in (each["field"], each.get("part")))
    return next((each["header"] for each in columns), None)


def _with_lookalikes(notices: Notices, options: WriteOptions, rows: Sequence[int]) -> Notices:
    return _counted(notices, ImportNotice.NO_COLUMN_TO_MATCH, rows, field=camel(options.match_on))


def _counted(
    notices: Notices, reason: ImportNotice, rows: Sequence[int], **details: Any
) -> Notices:
    """The notices, with these rows added to those that one of them is about."""
    earlier = next((each for each in notices if each["reason"] == reason.name), None)
    count = len(rows) + (earlier["details"]["count"] if earlier else 0)
    first = (earlier and earlier["row"]) or min(rows, default=None)
    notice = asdict(Notice.of(reason, row=first, count=count, **details))
    if earlier is None:
        return [*notices, notice]
    return [notice if each is earlier else each for each in notices]


def _rejection(job: Job) -> Refusal:
    if kept := job.added + job.updated:
        return Refusal.of(ImportReason.MOST_TAKEN_BACK, kept=kept, failed=job.failed)
    return Refusal.of(ImportReason.ALL_REJECTED, failed=job.failed)


async def _revert(run: Run) -> None:
    while True:
        async with run.batch() as session:
            outcome = await undo.revert_some(session, run.job, run.job)
            if outcome is None:
                await run.change(session, skipped=0, made_groups={})
                return
            await run.advance(
                session, outcome.rows, 0, added=-outcome.removed, updated=-outcome.restored
            )
