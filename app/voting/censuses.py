"""Censuses: who was in a group at one moment, and with what weight."""

import decimal
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from app import text
from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db.enums import Permission
from app.db.keys import new_key
from app.db.query import paging, sql
from app.db.query.paging import Lists, Order, Rows
from app.db.session import ReadSession, Session
from app.db.tables.groups import Group
from app.db.tables.jobs import Job
from app.db.tables.members import Member
from app.db.tables.voting import Census, Participant
from app.errors import Problem, Problems, Refusal, under
from app.groups import lists
from app.ids import Kind
from app.jobs import records as jobs
from app.members import deletion
from app.members.custom import definitions
from app.organizations.quota import MAX_IDEMPOTENCY_KEY
from app.voting import validation
from app.voting.reasons import VotingReason
from app.voting.validation import Fields

TO_READ = Permission.MEMBERS_READ | Permission.VOTING_WRITE
"""Either will do. Who the participants are takes MEMBERS_READ."""

PARTICIPANT_ORDER = Order("participants", [Participant.c.position])

_WEIGHTS_AT_ONCE = 50_000
_EXACT = decimal.Context(prec=100, traps=[decimal.Inexact])

census_by_key = guard.readable(Census, TO_READ)


async def participants_by_census(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> Lists:
    readable = await census_by_key(session, caller, keys)
    return paging.Separate({key: _participants(key) for key in readable})


async def publish(
    session: Session,
    caller: Caller,
    group_key: int,
    fields: Fields,
    weighted: bool,
    idempotency_key: str | None = None,
) -> Census:
    """Under the organization's lock, so the members who are checked are the ones frozen."""
    group = await guard.claim(session, caller, Group, group_key, Permission.VOTING_WRITE, "groupId")
    asked = {
        "group_id": group_key,
        "auth_fields": list(fields.auth),
        "two_fa_fields": list(fields.two_fa),
        "weighted": weighted,
    }
    with under("idempotencyKey"):
        idempotency_key = text.clean(idempotency_key, MAX_IDEMPOTENCY_KEY)
        if earlier := await _published(session, group.organization_id, idempotency_key, asked):
            return earlier
    await _require_members_at_rest(session, group.organization_id)
    voters = (await lists.members_of(session, group)).where(Member.c.is_active)
    size = await session.scalar(sql.count(voters))
    if not size:
        raise Refusal.of(VotingReason.NO_ACTIVE_MEMBERS, "groupId")
    await _require_valid(session, group_key, voters, fields)

    key = new_key()
    await session.insert(
        Census,
        id=key,
        organization_id=group.organization_id,
        size=size,
        total_weight=str(size),
        idempotency_key=idempotency_key,
        **asked,
    )
    places = voters.with_only_columns(
        sa.literal(key, sa.BigInteger),
        sa.func.row_number().over(order_by=Member.c.id),
        Member.c.id,
        Member.c.weight if weighted else sa.literal("1"),
    )
    columns = ["census_id", "position", "member_id", "weight"]
    async with session.by_keys(size):
        await session.execute(Participant.insert().from_select(columns, places))
    if weighted:
        total = await _total_weight(session, key, size)
        await session.execute(Census.update().where(Census.c.id == key).values(total_weight=total))
    named = ["group", "auth_fields", "two_fa_fields", "weighted"]
    await audit.record(
        session, caller, group.organization_id, "publishCensus", Kind.CENSUS, key, named
    )
    return await session.get(Census, key)


def _participants(key: int) -> Rows:
    return Participant.select().where(Participant.c.census_id == key)


async def _published(
    session: ReadSession, organization_key: int, key: str | None, asked: Mapping[str, Any]
) -> Census | None:
    """The census that an earlier request with this idempotency key made."""
    if key is None:
        return None
    same = Census.of(organization_key).where(Census.c.idempotency_key == key)
    census: Census | None = await session.first(same)
    if census and any(getattr(census, name) != value for name, value in asked.items()):
        raise Refusal.of(VotingReason.KEY_OF_ANOTHER_CENSUS)
    return census


async def _require_members_at_rest(session: ReadSession, organization_key: int) -> None:
    importing = Job.of(organization_key).where(jobs.UNFINISHED, ~Job.c.dry_run)
    if await session.first(importing.limit(1)):
        raise Refusal.of(VotingReason.IMPORT_CHANGING_MEMBERS, "groupId")
    if await deletion.is_under_way(session, organization_key):
        raise Refusal.of(VotingReason.DELETION_UNDER_WAY, "groupId")
    with under("groupId"):
        await definitions.require_converted(session, organization_key)


async def _require_valid(
    session: ReadSession, group_key: int, voters: Rows, fields: Fields
) -> None:
    repeating = await validation.repeating(session, {group_key: voters}, fields)
    faults = {
        VotingReason.VOTERS_LACK_FIELDS: validation.lacking(voters, fields),
        VotingReason.VOTERS_ALIKE: repeating[group_key],
    }
    problems = Problems()
    for reason, rows in faults.items():
        if count := await session.scalar(sql.count(rows)):
            problems.append(Problem.of(reason, "groupId", count=count))
    problems.refuse_if_any()


async def _total_weight(session: ReadSession, key: int, size: int) -> str:
    """Added up here, since SQLite has no exact numbers."""
    weight, position = Participant.c.weight, Participant.c.position
    tally = _participants(key).with_only_columns(weight, sa.func.count()).group_by(weight)
    total = Decimal(0)
    for start in range(0, size, _WEIGHTS_AT_ONCE):
        part = tally.where(position > start, position <= start + _WEIGHTS_AT_ONCE)
        for each, holders in await session.all(part):
            total = _EXACT.fma(Decimal(each), holders, total)
    return f"{total.normalize(_EXACT):f}"
