"""Archiving members, or deleting them for good: by id, by filter, or all."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db.enums import Permission
from app.db.keys import now
from app.db.query import versions
from app.db.query.logic import Filter
from app.db.query.sql import Condition, among
from app.db.session import ReadSession, Session
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.errors import Refusal, under
from app.ids import Kind
from app.members import erasure, filters, selection, traces
from app.members.filters import LIVE
from app.members.reasons import MemberReason

_BATCH = 5000


async def delete(
    session: Session,
    caller: Caller,
    organization_key: int,
    *,
    keys: Sequence[int] | None,
    filter: Filter | None,
    everyone: bool,
    permanent: bool,
) -> int:
    """How many were archived or deleted. Only deleting for good reaches archived members."""
    await guard.claim(
        session, caller, Organization, organization_key, Permission.MEMBERS_DELETE, "organizationId"
    )
    if (keys is not None) + (filter is not None) + everyone != 1:
        raise Refusal.of(MemberReason.SELECTION_UNCLEAR)
    meant = sa.select(Member.c.id).where(
        Member.c.organization_id == organization_key,
        await _condition(session, organization_key, keys, filter),
    )
    found = await session.scalars(meant if permanent else meant.where(LIVE))
    if permanent and found:
        await traces.forget(session, caller.actor_key, organization_key, found)
    action, fields = ("deleteMembers", []) if permanent else ("archiveMembers", ["archived_at"])
    for start in range(0, len(found), _BATCH):
        batch = found[start : start + _BATCH]
        await (erasure.delete(session, batch) if permanent else _archive(session, caller, batch))
        await audit.record_each(
            session, caller, organization_key, action, Kind.MEMBER, batch, fields
        )
    return len(found)


async def _condition(
    session: ReadSession, organization_key: int, keys: Sequence[int] | None, filter: Filter | None
) -> Condition:
    if keys is not None:
        with under("ids"):
            await selection.require_all(session, organization_key, keys, archived_too=True)
        return among(Member.c.id, keys)
    if filter is None:
        return sa.true()
    with under("filter"):
        condition = await filters.checked(session, organization_key, filter)
        if condition is None:
            raise Refusal.of(MemberReason.FILTER_EMPTY)
    return condition


async def _archive(session: Session, caller: Caller, keys: Sequence[int]) -> None:
    archived = Member.update().values(archived_at=now(), **versions.revised(caller.actor_key))
    await session.execute(archived.where(among(Member.c.id, keys)))
