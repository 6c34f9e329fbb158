"""Changing many members at once, as a job that is planned, written and undone as an import is.

Whom it means is settled when it is asked for. Their keys are stored with the new values as the
job's file, which is deleted when the job ends, so no filter or text outlasts it.
"""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from typing import NamedTuple

import orjson
import sqlalchemy as sa

from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db import files
from app.db.database import Database
from app.db.enums import JobKind, Permission
from app.db.query.logic import Filter
from app.db.query.sql import among, list_parameter, lookup
from app.db.session import ReadSession, Session
from app.db.tables.groups import Group
from app.db.tables.jobs import Job
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.errors import Problem, Problems, Refusal, under
from app.groups.reasons import GroupReason
from app.ids import Kind
from app.imports import batches, member_writes, preparing, requests, writing
from app.imports.member_writes import Edit
from app.imports.plans import Plan, Rejection
from app.imports.reasons import ImportReason
from app.jobs import records as jobs
from app.jobs.runs import Run
from app.members import columns, custom_fields, records, selection, values
from app.members.custom import definitions
from app.members.reasons import MemberReason
from app.members.user_links import Links
from app.members.values import Values
from app.text import camel

MAX_GROUPS = 100

SHARED_FIELDS = ("type", "description", "weight", "is_active", "other")
"""Those in which many members can sensibly have one value."""

_MEMBERS_IN_A_TURN = 50
"""Few, so that preparing fills the writer's waits for the database, and never holds it up."""

_MEMBERS = lookup(Member.select().where(among(Member.c.id, list_parameter("keys"))))
_REVISIONS = _MEMBERS.with_only_columns(Member.c.id, Member.c.revision)
_GROUPS = sa.select(Group.c.id).where(among(Group.c.id, list_parameter("keys")))


@dataclass(frozen=True, slots=True)
class Changes:
    set: Values
    joins: Sequence[int]
    leaves: Sequence[int]


async def start(
    session: Session,
    caller: Caller,
    organization_key: int,
    *,
    keys: Sequence[int] | None,
    filter: Filter | None,
    everyone: bool,
    given: Changes,
    dry_run: bool,
) -> Job:
    # How many match a filter tells what is stored, and a dry run could ask it again and again.
    needs = Permission.MEMBERS_WRITE
    needs |= Permission.MEMBERS_READ if filter is not None else needs
    organization = await guard.claim(
        session, caller, Organization, organization_key, needs, "organizationId"
    )
    problems = Problems()
    with problems.at():
        meant = await selection.meant(session, organization_key, keys, filter, everyone)
    with problems.at("input"):
        changes = await _checked(session, organization, given)
    problems.refuse_if_any()

    keys = list(dict.fromkeys(keys)) if keys else sorted(await session.scalars(meant))
    content = orjson.dumps([values.to_json(changes.set), changes.joins, changes.leaves, keys])
    job = await jobs.enqueue(
        session,
        caller,
        organization_key,
        JobKind.UPDATE_MEMBERS,
        file_id=await files.store(session, organization_key, BytesIO(content)),
        options={},
        dry_run=dry_run,
        total=len(keys),
    )
    fields = [*changes.set, *(["groups"] if changes.joins or changes.leaves else [])]
    await audit.record(session, caller, organization_key, "updateMembers", Kind.JOB, job.id, fields)
    return job


async def _checked(session: ReadSession, organization: Organization, given: Changes) -> Changes:
    if not (given.set or given.joins or given.leaves):
        raise Refusal.of(ImportReason.NOTHING_TO_CHANGE)
    problems = Problems()
    normalised: Values = {}
    defined = await definitions.of(session, organization.id)
    for field, value in given.set.items():
        with problems.at("set"):
            if field not in SHARED_FIELDS:
                raise Refusal.of(ImportReason.FIELD_NOT_SHARED, camel(field))
            normalised |= values.normalise({field: value}, organization.country, defined)
    for field, keys in (("addToGroupIds", given.joins), ("removeFromGroupIds", given.leaves)):
        with problems.at(field):
            if len(keys) > MAX_GROUPS:
                raise Refusal.of(MemberReason.TOO_MANY_IDS, max=MAX_GROUPS)
            for place, key in enumerate(keys):
                with problems.at(field, str(place)):
                    await requests.require_listed(session, organization.id, key)
    with problems.at("removeFromGroupIds"):
        if not set(given.joins).isdisjoint(given.leaves):
            raise Refusal.of(GroupReason.ADDED_AND_REMOVED)
    problems.refuse_if_any()
    return Changes(normalised, sorted(set(given.joins)), sorted(set(given.leaves)))


async def run_update(run: Run) -> None:
    assert run.job.file_id is not None
    content = b"".join([chunk async for chunk in files.read(run.db, run.job.file_id)])
    given, joins, leaves, keys = orjson.loads(content)
    changes = Changes(values.from_json(given), joins, leaves)
    if other := changes.set.get("other"):
        # An earlier job may have defined a field since this one was asked for.
        async with run.db.read() as session:
            defined = await definitions.of(session, run.job.organization_id)
        with under("input", "set", "other"):
            changes.set["other"] = custom_fields.checked(other, defined)
    parts = _parts(run.db, keys[run.job.checkpoint :], changes.set, preparing.BATCH_ROWS)
    await batches.work_through(run, parts, partial(_change_some, run, changes))


class _Prepared(NamedTuple):
    revision: int | None
    """That of the member as it was read; None if it was gone."""
    outcome: Edit | Sequence[Problem]


_Part = dict[int, _Prepared]
"""By the members' keys."""


async def _parts(db: Database, keys: Sequence[int], new: Values, size: int) -> AsyncIterator[_Part]:
    """Like a file's rows, each part is prepared while the one before it is being written."""
    for first in range(0, len(keys), size):
        async with db.read() as session:
            part = await _prepare(session, keys[first : first + size], new)
        yield part


async def _prepare(session: ReadSession, keys: Sequence[int], new: Values) -> _Part:
    part: _Part = {}
    for first in range(0, len(keys), _MEMBERS_IN_A_TURN):
        some = keys[first : first + _MEMBERS_IN_A_TURN]
        members = {each.id: each for each in await session.all(_MEMBERS, {"keys": some})}
        part |= {key: _prepared(members.get(key), new) for key in some}
    return part


def _prepared(member: Member | None, new: Values) -> _Prepared:
    if member is None:
        return _Prepared(None, [Problem.of(MemberReason.NO_SUCH_MEMBER)])
    try:
        records.editable(member, "id")
        changes = Links({}).checked(member, new) if "type" in new else new
        record = columns.changed_record(member, changes)
        edit = member_writes.edit(member, record, only=changes)
        return _Prepared(member.revision, edit)
    except Refusal as refusal:
        return _Prepared(member.revision, refusal.problems)


async def _change_some(run: Run, changes: Changes, session: Session, part: _Part) -> bool:
    job, keys = run.job, list(part)
    listed = {}
    async with session.by_keys(len(keys)):
        # Only now is the organization locked, so what has changed since it was read is read again.
        revisions = dict(await session.all(_REVISIONS, {"keys": keys}))
        if stale := [key for key in keys if revisions.get(key) != part[key].revision]:
            part |= await _prepare(session, stale, changes.set)
        if changes.joins or changes.leaves:
            if len(await session.all(_GROUPS, {"keys": changes.joins})) < len(changes.joins):
                raise Refusal.of(ImportReason.GROUP_DELETED_MEANWHILE, "input", "addToGroupIds")
            listed = await member_writes.groups_of(session, keys)

    plan = Plan()
    for row, (key, (_, outcome)) in enumerate(part.items(), start=job.checkpoint + 1):
        if isinstance(outcome, Edit):
            plan.change(row, outcome, listed.get(key, ()), changes.joins, changes.leaves)
        else:
            plan.failed.append(Rejection(row, key, outcome))
    await (writing.rehearse if job.dry_run else writing.write)(session, job, plan)
    await run.advance(session, len(keys), (job.checkpoint + len(keys)) / job.total, **plan.counts)
    return True
