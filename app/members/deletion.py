"""Archiving members, or deleting them for good: by id, by filter, or all.

A few go in one transaction. For more, that transaction only checks and notes who is meant, and
batches do the rest. The organization's jobs wait until they have.
"""

import time
from collections.abc import Sequence

import sqlalchemy as sa

from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db.database import Database
from app.db.enums import Permission
from app.db.keys import new_key, now
from app.db.query import versions
from app.db.query.logic import Filter
from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.deletions import Deletion, DoomedMember
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.ids import Kind
from app.jobs import batches
from app.jobs import records as jobs
from app.members import erasure, selection, traces, upkeep
from app.members.filters import LIVE
from app.settings import Settings

AT_ONCE = 1000


async def delete(
    db: Database,
    caller: Caller,
    organization_key: int,
    *,
    keys: Sequence[int] | None,
    filter: Filter | None,
    everyone: bool,
    permanent: bool,
) -> int:
    """How many were archived or deleted. Only deleting for good reaches archived members."""
    needs, count = Permission.MEMBERS_DELETE, None
    while count is None:
        async with db.write() as session:
            await guard.claim(
                session, caller, Organization, organization_key, needs, "organizationId"
            )
            # One that is under way is finished first.
            if not await is_under_way(session, organization_key):
                meant = await selection.meant(
                    session, organization_key, keys, filter, everyone, archived_too=True
                )
                count = await _begin(session, caller, organization_key, meant, permanent)
        if count is None or count > AT_ONCE:
            await db.note_growth()
            await batches.run(db, _go_on, organization_key)
    return count


async def is_under_way(session: ReadSession, organization_key: int) -> bool:
    return await _deletion_in(session, organization_key) is not None


async def resume(db: Database, settings: Settings) -> None:
    """Finish the deletions whose request was cut off."""
    async with db.read() as session:
        keys = await session.scalars(sa.select(Deletion.c.organization_id))
    await batches.resume(db, _go_on, keys)


async def _begin(
    session: Session, caller: Caller, organization_key: int, meant: sa.Select[int], permanent: bool
) -> int:
    meant = meant if permanent else meant.where(LIVE)
    if not (first := await session.scalars(meant.limit(AT_ONCE + 1))):
        return 0
    if permanent:
        await traces.require_no_upload(session, organization_key)
    if len(first) <= AT_ONCE:
        await (_erase if permanent else _archive)(session, caller, organization_key, first)
        return len(first)

    if permanent:
        await traces.forget_filenames(session, organization_key)
    deletion = await session.insert(
        Deletion,
        id=new_key(),
        organization_id=organization_key,
        permanent=permanent,
        credential_id=caller.credential_key,
        user_id=caller.user_key,
    )
    doomed = meant.add_columns(sa.literal(deletion.id, sa.BigInteger))
    async with session.by_keys(AT_ONCE):
        return await session.execute(
            DoomedMember.insert().from_select(["member_id", "deletion_id"], doomed)
        )


async def _go_on(session: Session, organization_key: int, deadline: float) -> bool:
    deletion = await _deletion_in(session, organization_key)
    # If the organization itself has been deleted since, its own batches see to the members.
    if not (deletion and await guard.lock(session, organization_key)):
        return True
    if deletion.permanent and await traces.thin_out_rejected_rows(session, organization_key):
        return False
    customer_key = (await session.get(Organization, organization_key)).customer_id
    caller = Caller(deletion.credential_id, customer_key, deletion.user_id)
    left, key = DoomedMember.c.deletion_id == deletion.id, DoomedMember.c.member_id
    while keys := await session.scalars(sa.select(key).where(left).order_by(key).limit(AT_ONCE)):
        await (_erase if deletion.permanent else _archive)(session, caller, organization_key, keys)
        await session.execute(DoomedMember.delete().where(left, key <= keys[-1]))
        if time.monotonic() > deadline:
            return False
    await session.delete_many(Deletion, [deletion.id])
    session.announce(jobs.QUEUE)
    if deletion.permanent:
        session.scrub()
    return True


async def _deletion_in(session: ReadSession, organization_key: int) -> Deletion | None:
    found: Deletion | None = await session.first(Deletion.of(organization_key))
    return found


async def _erase(
    session: Session, caller: Caller, organization_key: int, keys: Sequence[int]
) -> None:
    await traces.forget(session, caller.actor_key, organization_key, keys)
    await erasure.delete(session, keys)
    await audit.record_each(session, caller, organization_key, "deleteMembers", Kind.MEMBER, keys)


async def _archive(
    session: Session, caller: Caller, organization_key: int, keys: Sequence[int]
) -> None:
    archived = Member.update().values(archived_at=now(), **versions.revised(caller.actor_key))
    # A merge may have archived some of them since they were chosen.
    changed = archived.where(among(Member.c.id, keys), LIVE)
    members = await session.returned(changed.returning(Member.c.id, Member.c.other))
    await upkeep.archived(session, organization_key, members)
    keys = sorted(member.id for member in members)
    await audit.record_each(
        session, caller, organization_key, "archiveMembers", Kind.MEMBER, keys, ["archived_at"]
    )
