"""Bringing archived members back."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db.query import versions
from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.errors import Problem, Refusal, under
from app.ids import Kind
from app.members import records, selection, upkeep
from app.members.filters import LIVE
from app.members.reasons import MemberReason


async def restore(session: Session, caller: Caller, key: int) -> Member:
    """One member, who also becomes active."""
    member = await guard.claim(session, caller, Member, key, records.WRITE_AND_DELETE)
    if member.archived_at is None:
        return member
    if obstacles := await _obstacles(session, member.organization_id, [member]):
        raise Refusal.of(obstacles[key], "id")
    changes = versions.changes_to(member, {"archived_at": None, "is_active": True})
    member = await versions.update(session, Member, key, changes, caller.actor_key)
    await upkeep.restored(session, member.organization_id, [member])
    await records.note(session, caller, "restoreMember", member, list(changes))
    return member


async def restore_many(
    session: Session, caller: Caller, organization_key: int, keys: Sequence[int]
) -> int:
    """All of them, exactly as they were archived, or none. Says how many were archived."""
    await guard.claim(
        session, caller, Organization, organization_key, records.WRITE_AND_DELETE, "organizationId"
    )
    with under("ids"):
        await selection.require_all(session, organization_key, keys, archived_too=True)
    found = await session.all(Member.select().where(among(Member.c.id, keys), ~LIVE))
    places = {key: place for place, key in enumerate(keys)}
    archived = sorted(found, key=lambda member: places[member.id])
    if obstacles := await _obstacles(session, organization_key, archived):
        raise Refusal(Problem.of(why, "ids", str(places[key])) for key, why in obstacles.items())

    keys = [member.id for member in archived]
    live = Member.update().values(archived_at=None, **versions.revised(caller.actor_key))
    await session.execute(live.where(among(Member.c.id, keys)))
    await upkeep.restored(session, organization_key, archived)
    await audit.record_each(
        session, caller, organization_key, "restoreMembers", Kind.MEMBER, keys, ["archived_at"]
    )
    return len(keys)


async def _obstacles(
    session: ReadSession, organization_key: int, members: Sequence[Member]
) -> dict[int, MemberReason]:
    """Why members cannot come back. Of two with the same number or user, the second cannot."""
    numbers = await _taken(session, organization_key, Member.c.member_number, members)
    users = await _taken(session, organization_key, Member.c.user_id, members)
    obstacles = {}
    for member in members:
        if member.merged_into_id:
            obstacles[member.id] = MemberReason.MERGED_FOR_GOOD
        elif member.anonymised_at:
            obstacles[member.id] = MemberReason.ANONYMISED_FOR_GOOD
        elif member.member_number is not None and member.member_number in numbers:
            obstacles[member.id] = MemberReason.NUMBER_TAKEN_SINCE
        elif member.user_id is not None and member.user_id in users:
            obstacles[member.id] = MemberReason.USER_TAKEN_SINCE
        else:
            numbers.add(member.member_number)
            users.add(member.user_id)
    return obstacles


async def _taken(
    session: ReadSession, organization_key: int, column: sa.Column[Any], members: Sequence[Member]
) -> set[Any]:
    """Those of the members' values in this column that live members have."""
    wanted = {getattr(member, column.name) for member in members} - {None}
    held = sa.select(column).where(Member.c.organization_id == organization_key, LIVE)
    return set(await session.scalars(held.where(column.is_not(None), among(column, wanted))))
