"""Archiving members, or deleting them for good: by id, by filter, or all."""

from collections.abc import Sequence

from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db.enums import Permission
from app.db.keys import now
from app.db.query import versions
from app.db.query.logic import Filter
from app.db.query.sql import among
from app.db.session import Session
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.ids import Kind
from app.members import erasure, selection, traces
from app.members.custom import upkeep
from app.members.filters import LIVE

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
    meant = await selection.meant(
        session, organization_key, keys, filter, everyone, archived_too=True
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


async def _archive(session: Session, caller: Caller, keys: Sequence[int]) -> None:
    archived = Member.update().values(archived_at=now(), **versions.revised(caller.actor_key))
    await session.execute(archived.where(among(Member.c.id, keys)))
    await upkeep.archived(session, keys)
