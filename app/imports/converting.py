"""The job that defines, changes or deletes a custom field.

A new definition starts out pending. CHECK reads each member's value as an import would, and enters
it in the definition's own index, while the old rules go on holding. Members who are edited
meanwhile are read again. If all fit, one transaction puts the definition in force. Only then does
the last stage give the members the values that CHECK worked out, so a job that fails or is canceled
has changed nothing, and one that crashes carries on.
"""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Mapping, Sequence
from dataclasses import asdict, replace
from enum import StrEnum
from functools import partial
from typing import Any

import sqlalchemy as sa

from app.changes import feed
from app.db.query import paging, sql, versions
from app.db.query.sql import among, list_parameter
from app.db.session import Session
from app.db.tables.custom_fields import DefinitionState, FieldDefinition
from app.db.tables.jobs import Job
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.errors import Refusal
from app.ids import Kind
from app.imports import batches, member_writes, preparing, row_errors, stored_values
from app.imports.plans import Rejection
from app.imports.stored_values import Conversion, Style
from app.jobs import records as jobs
from app.jobs.runs import Interrupted, Run
from app.members.custom import changes, definitions, index, saved, sweeping
from app.members.custom.changes import Request
from app.members.custom.definitions import Definition
from app.members.custom.reasons import CustomFieldReason


class Stage(StrEnum):
    CHECK = "CHECK"
    CONVERT = jobs.FINISHING
    REMOVE = "REMOVE"


Step = Callable[[Session, Sequence[int]], Awaitable[Mapping[str, int]]]
"""Deals with some members, and says what to add to the job's counts."""

_LAST_EDITS = 1000
"""How many edited members are read again in the transaction that puts a definition in force."""

_MEMBERS = Member.select().where(among(Member.c.id, list_parameter("keys"))).order_by(Member.c.id)
_VALUES = _MEMBERS.with_only_columns(Member.c.id, Member.c.other, Member.c.merged_into_id)


async def run_change(run: Run) -> None:
    request = Request(**run.job.options["request"])
    if run.job.stage is None:
        await _tidy_up(run)
        await (_begin_defining if request.type else _delete_definition)(run, request)
    if run.job.stage == Stage.CHECK:
        await _check(run, request)
    if run.job.stage == Stage.CONVERT:
        await _convert(run, run.job.id, share=(0.5, 1))
    if run.job.stage == Stage.REMOVE:
        await _go_through(run, partial(_remove_values, run, request.key), share=(0, 1))
    async with run.batch() as session:
        await run.change(session, total=run.job.updated + run.job.skipped)
    if not request.type:
        await sweeping.sweep(run.db, run.job.organization_id)


async def _tidy_up(run: Run) -> None:
    """Finish what an earlier job could not, for want of disk space, say."""
    async with run.db.read() as session:
        fields = await definitions.rows_of(session, run.job.organization_id)
    for field in fields:
        if field.state is DefinitionState.CONVERTING and not run.job.dry_run:
            async with run.batch() as session:
                await _begin(run, session, None)
            await _convert(run, field.id, share=(0, 0))
    await sweeping.sweep(run.db, run.job.organization_id)


async def _begin_defining(run: Run, request: Request) -> None:
    job = run.job
    async with run.batch() as session:
        old, new = await changes.wanted(session, job.organization_id, request)
        label = request.label or (old.label if old else request.key)
        if old and _moves_no_value(old, new, request):
            if not job.dry_run:
                await _set(session, old.id, label=label, options=list(new.options))
                _note(session, job, "custom_field.updated")
            return
        country = (await session.get(Organization, job.organization_id)).country
    takes_options = request.takes_options_from_values(old)
    survey = stored_values.Survey(new.type, request, takes_options, country)
    if survey.is_needed:
        async for members in _all_members(run, Member.c.other):
            await asyncio.to_thread(survey.hear, [each.other.get(request.key) for each in members])
    style, notices = survey.settle()
    async with run.batch() as session:
        await session.insert(
            FieldDefinition,
            id=job.id,
            organization_id=job.organization_id,
            key=request.key,
            label=label,
            type=new.type,
            options=[*new.options, *survey.options()],
            state=DefinitionState.PENDING,
            style=asdict(style),
        )
        await run.change(session, notices=list(map(asdict, notices)))
        await _begin(run, session, Stage.CHECK)


def _moves_no_value(old: Definition, new: Definition, request: Request) -> bool:
    kept = new.options[: len(old.options)] == old.options
    return kept and new.type is old.type and not request.renames


async def _delete_definition(run: Run, request: Request) -> None:
    job = run.job
    async with run.batch() as session:
        await changes.require_deletable(session, job.organization_id, request)
        if old := (await definitions.of(session, job.organization_id)).get(request.key):
            await _set(session, old.id, state=DefinitionState.RETIRED)
            _note(session, job, "custom_field.deleted")
            await saved.drop_sorts(session, job.created_by, job.organization_id, old.key)
        if not request.keep_values:
            await _begin(run, session, Stage.REMOVE)


async def _check(run: Run, request: Request) -> None:
    job = run.job
    async with run.db.read() as session:
        field = await session.get(FieldDefinition, job.id)
    # One serves all batches, since it remembers the values that it has read.
    conversion = Conversion(Definition.of(field), Style(**field.style))
    step = partial(_check_some, run, request, conversion)
    await _go_through(run, step, share=(0, 1 if job.dry_run else 0.5))
    while run.job.stage == Stage.CHECK and not (run.job.failed or job.dry_run):
        async with run.batch() as session:
            edited = await index.unread_members(session, job.id, _LAST_EDITS)
            await run.advance(session, len(edited), 0, **await step(session, edited))
            if len(edited) < _LAST_EDITS and not run.job.failed:
                await _put_in_force(run, session, request)
    if run.job.failed:
        async with run.batch() as session:
            await run.change(session, updated=0, skipped=0)
        raise Refusal.of(CustomFieldReason.VALUES_DO_NOT_FIT, failed=run.job.failed)


async def _check_some(
    run: Run, request: Request, conversion: Conversion, session: Session, keys: Sequence[int]
) -> Mapping[str, int]:
    job = run.job
    field = await session.get(FieldDefinition, job.id)
    definition = conversion.definition = Definition.of(field)
    members = await session.all(_VALUES, {"keys": keys})
    values = {member.id: member.other.get(field.key) for member in members}
    if conversion.style.takes_options and (more := conversion.new_options(values.values())):
        definition = replace(definition, options=(*definition.options, *more))
        conversion.definition = definition
        await _set(session, job.id, options=list(definition.options))

    read, misfits = await asyncio.to_thread(conversion.read_all, values)
    # Nobody can correct a record that was merged into another. It keeps what it has.
    rejections = [
        Rejection(row, member.id, [each.under("other", field.key) for each in misfits[member.id]])
        for row, member in enumerate(members, start=job.checkpoint + 1)
        if member.id in misfits and not member.merged_into_id
    ]
    await row_errors.add(session, job.id, rejections)
    converted = {key: new for key, new in read.items() if versions.differ(new, values[key])}
    for test in await saved.text_tests(session, job.organization_id, field.key, request.renames):
        for key, new in read.items() if request.renames else converted.items():
            test.require_same_verdict(values[key], new)

    if job.dry_run:
        skipped = len(values) - len(converted) - len(rejections)
        return {"failed": len(rejections), "updated": len(converted), "skipped": skipped}
    if not (job.failed or rejections):
        sort_keys = [index.sort_key(definition, read.get(key)) for key in values]
        await index.remove(session, job.id, keys)
        await index.add(session, job.id, list(values), sort_keys, converted)
    return {"failed": len(rejections)}


async def _put_in_force(run: Run, session: Session, request: Request) -> None:
    job = run.job
    # Filters may have been saved since the job began.
    old, _ = await changes.wanted(session, job.organization_id, request)
    if old:
        await _set(session, old.id, state=DefinitionState.RETIRED)
    await _set(session, job.id, state=DefinitionState.CONVERTING)
    # The job outlasts its definition, and undoing an earlier job needs to know how it read.
    style = (await session.get(FieldDefinition, job.id)).style
    await run.change(session, options=job.options | {"style": style})
    _note(session, job, "custom_field.updated" if old else "custom_field.created")
    await saved.follow_renames(
        session, job.created_by, job.organization_id, request.key, request.renames
    )
    await _begin(run, session, Stage.CONVERT)


async def _convert(run: Run, field_key: int, share: tuple[float, float]) -> None:
    async def convert_some(session: Session, keys: Sequence[int]) -> Mapping[str, int]:
        field = await session.get(FieldDefinition, field_key)
        # An edit of the field has replaced the member's entry, and with it the converted value.
        values = await index.converted_values(session, field_key, keys)
        edits, revision = await _write(run, session, field.key, values)
        former = {each.member.id: each.member.revision for each in edits}
        await member_writes.keep_undoable(session, former, revision)
        return {"updated": len(edits), "skipped": len(keys) - len(edits)}

    await _go_through(run, convert_some, share)
    async with run.batch() as session:
        await _set(session, field_key, state=DefinitionState.SETTLED)


async def _remove_values(
    run: Run, key: str, session: Session, keys: Sequence[int]
) -> Mapping[str, int]:
    holders = (each.id for each in await session.all(_VALUES, {"keys": keys}) if key in each.other)
    edits, _ = await _write(run, session, key, dict.fromkeys(holders))
    return {"updated": len(edits), "skipped": len(keys) - len(edits)}


async def _write(
    run: Run, session: Session, key: str, values: Mapping[int, Any]
) -> tuple[list[member_writes.Edit], int]:
    """Give members new values of one field, or with None take theirs away."""

    def edit(member: Member) -> member_writes.Edit:
        other = member.other | {key: values[member.id]}
        other = {name: value for name, value in other.items() if value is not None}
        return member_writes.edit(member, {"other": other}, only=["other"])

    members = await session.all(_MEMBERS, {"keys": list(values)})
    edits = await asyncio.to_thread(lambda: [each for each in map(edit, members) if each.changes])
    return edits, await member_writes.update(session, run.job, edits)


async def _begin(run: Run, session: Session, stage: Stage | None) -> None:
    await run.change(
        session,
        stage=stage and stage.value,
        options=run.job.options | {"reached": 0},
        total=run.job.total or await session.scalar(sql.count(Member.of(run.job.organization_id))),
        checkpoint=0,
        updated=0,
        skipped=0,
    )


async def _go_through(run: Run, step: Step, share: tuple[float, float]) -> None:
    """All members, archived or not, from where the stage has got. `share` is of the progress."""

    async def do(session: Session, members: Sequence[Member]) -> bool:
        counts = await step(session, [member.id for member in members])
        await run.change(session, options=run.job.options | {"reached": members[-1].id})
        done = min((run.job.checkpoint + len(members)) / max(run.job.total, 1), 1)
        await run.advance(session, len(members), share[0] + done * (share[1] - share[0]), **counts)
        return True

    await batches.work_through(run, _all_members(run, after=run.job.options["reached"]), do)


async def _all_members(
    run: Run, *wanted: sa.Column[Any], after: int = 0
) -> AsyncGenerator[Sequence[Member]]:
    rows = sa.select(Member.c.id, *wanted).where(
        Member.c.organization_id == run.job.organization_id
    )
    async with run.db.read() as session:
        order = paging.oldest_first(Member)
        async for members in paging.walk(session, rows, order, preparing.BATCH_ROWS, [after]):
            if run.stopping.is_set():
                raise Interrupted
            yield members


def _note(session: Session, job: Job, type: str) -> None:
    """A custom field has no id, so the entry is about its organization."""
    feed.add_for_job(
        session, job, type, Kind.ORGANIZATION, [job.organization_id], ["custom_fields"]
    )


async def _set(session: Session, field_key: int, **values: Any) -> None:
    await session.execute(
        FieldDefinition.update().where(FieldDefinition.c.id == field_key).values(values)
    )
