"""Erasing a person: anonymising their record, or deleting it, and all that was kept beside it."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.access import guard
from app.access.callers import Caller
from app.db.enums import MemberType
from app.db.keys import now
from app.db.query import versions
from app.db.query.sql import among
from app.db.session import Session
from app.db.tables.members import Attachment, Member, Relationship
from app.db.tables.system import File
from app.errors import Refusal
from app.members import columns, records, relationships, traces, upkeep
from app.members.reasons import MemberReason
from app.members.values import DEFAULTS

PLACEHOLDER = "Anonymised member"


async def anonymise(session: Session, caller: Caller, key: int) -> Member:
    member = await guard.claim(session, caller, Member, key, records.WRITE_AND_DELETE)
    if member.anonymised_at:
        return member
    if member.user_id is not None and member.user_id == caller.user_key:
        raise Refusal.of(MemberReason.OWN_RECORD, "id")

    await traces.require_no_upload(session, member.organization_id)
    await traces.forget(session, caller.actor_key, member.organization_id, [key])
    await _delete_attachments(session, [key])
    await session.execute(Relationship.delete().where(relationships.of_member(key)))
    kind = MemberType.CONTACT if member.type is MemberType.USER else member.type
    blank = DEFAULTS | {"type": kind, "name": PLACEHOLDER, "is_active": False}
    erased = columns.stored(blank) | {"anonymised_at": now()} | versions.revised(caller.actor_key)
    keys = await session.scalars(sa.select(Member.c.id).where(traces.with_merged([key])))
    await upkeep.anonymising(session, member.organization_id, keys)
    await session.execute(Member.update().where(among(Member.c.id, keys)).values(erased))
    fields = [*records.changed_fields(member, blank), "anonymised_at"]
    await records.note(session, caller, "anonymiseMember", member, fields)
    session.scrub()
    return await session.get(Member, key)


async def delete(session: Session, keys: Sequence[int]) -> None:
    """Remove members for good. The records merged into them, and all else, follow by cascade."""
    await _delete_attachments(session, keys)
    await upkeep.deleting(session, keys)
    await session.delete_many(Member, keys)
    session.scrub()


async def _delete_attachments(session: Session, keys: Sequence[int]) -> None:
    files = sa.select(Attachment.c.file_id).where(among(Attachment.c.member_id, keys))
    await session.execute(File.delete().where(File.c.id.in_(files)))
