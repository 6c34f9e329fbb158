"""Erasing a person: anonymising their record, or deleting it, and all that was kept beside it."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from app.access import guard
from app.access.callers import Caller
from app.db import paging, versions
from app.db.enums import MemberType
from app.db.keys import now
from app.db.session import Session
from app.db.sql import Condition, among
from app.db.tables.jobs import Export, ImportedRow, Job, RejectedRow
from app.db.tables.members import Attachment, Member, Relationship
from app.db.tables.system import File
from app.errors import ErrorCode, Refusal
from app.ids import Kind
from app.members import columns, details, records, relationships
from app.members.values import DEFAULTS
from app.text import fold

PLACEHOLDER = "Anonymised member"

_BATCH = 2000
_PHONE_TAIL = 8
"""However a number was typed, it ends in the same digits."""


async def anonymise(session: Session, caller: Caller, key: int) -> Member:
    member = await guard.claim(session, caller, Member, key, records.WRITE_AND_DELETE)
    if member.anonymised_at:
        return member
    same_person = Member.select().where(_with_merged([key]))
    if caller.user_key in {each.user_id for each in await session.all(same_person)} - {None}:
        message = "You cannot anonymise your own record. Ask a colleague."
        raise Refusal.of(ErrorCode.SELF_ANONYMISE, message, "id")

    await forget_imports(session, member.organization_id, [key])
    await _delete_attachments(session, [key])
    await session.execute(Relationship.delete().where(relationships.of_member(key)))
    kind = MemberType.CONTACT if member.type is MemberType.USER else member.type
    blank = DEFAULTS | {"type": kind, "name": PLACEHOLDER, "is_active": False}
    erased = columns.stored(blank) | {"anonymised_at": now()} | versions.revised(caller.actor_key)
    await session.execute(Member.update().where(_with_merged([key])).values(erased))
    await records.note(
        session, caller, "anonymiseMember", member, list(versions.changes_to(member, blank))
    )
    session.scrub()
    return await session.get(Member, key)


async def delete(session: Session, keys: Sequence[int]) -> None:
    """Remove members for good. The records merged into them, and all else, follow by cascade."""
    await _delete_attachments(session, keys)
    await session.execute(Member.delete().where(among(Member.c.id, keys)))
    session.scrub()


async def forget_imports(session: Session, organization_key: int, keys: Sequence[int]) -> None:
    """Drop what imports kept about these members, and export links, whose filters may name them."""
    jobs = sa.select(Job.c.id).where(Job.c.organization_id == organization_key)
    rejected = RejectedRow.select().where(RejectedRow.c.job_id.in_(jobs))
    any_rejected = await session.first(rejected.limit(1)) is not None
    marks: set[str] = set()
    for start in range(0, len(keys), _BATCH):
        same_people = _with_merged(keys[start : start + _BATCH])
        their_keys = sa.select(Member.c.id).where(same_people)
        theirs = ImportedRow.c.member_id.in_(their_keys)
        if any_rejected:
            marks |= await _marks(session, same_people, theirs)
        await session.execute(RejectedRow.delete().where(RejectedRow.c.member_id.in_(their_keys)))
        await session.execute(
            ImportedRow.update().where(theirs).values(before=None, old_number=None)
        )
    if marks:
        await _forget_rejected_rows(session, rejected, marks)
    await session.execute(Export.delete().where(Export.c.organization_id == organization_key))


def _with_merged(keys: Sequence[int]) -> Condition:
    merged = sa.select(Member.c.id).where(among(Member.c.merged_into_id, keys)).correlate(None)
    named = sa.select(Member.c.id).where(among(Member.c.id, keys)).correlate(None)
    return Member.c.id.in_(sa.union_all(named, merged))


async def _delete_attachments(session: Session, keys: Sequence[int]) -> None:
    files = sa.select(Attachment.c.file_id).where(among(Attachment.c.member_id, keys))
    await session.execute(File.delete().where(File.c.id.in_(files)))


async def _marks(session: Session, members: Condition, imported: Condition) -> set[str]:
    """The values by which a rejected row is known to be about these people, past ones included."""
    found = {
        row.id: columns.record_of(row) for row in await session.all(Member.select().where(members))
    }
    earlier = await session.all(
        ImportedRow.select().where(imported, ImportedRow.c.before.is_not(None))
    )
    versions_of_them = [*found.values(), *(found[row.member_id] | row.before for row in earlier)]
    return {mark for record in versions_of_them for mark in _marks_of(record)}


def _marks_of(record: dict[str, Any]) -> Iterator[str]:
    full_name = " ".join(filter(None, (record["name"], record["surname"])))
    texts = (full_name, record["member_number"], record["national_id"])
    yield from (fold(text) for text in (*texts, *details.values_of(Kind.EMAIL, record)) if text)
    yield from (number[-_PHONE_TAIL:] for number in details.values_of(Kind.PHONE, record))


async def _forget_rejected_rows(
    session: Session, rejected: sa.Select[Any], marks: set[str]
) -> None:
    """A row that failed was often matched to nobody, so it is recognised by what it says."""
    order = paging.Order("rejected_rows", [RejectedRow.c.job_id, RejectedRow.c.row])
    async for rows in paging.walk(session, rejected, order):
        job_columns = await _columns_by_job(session, {row.job_id for row in rows})
        await session.execute_each(
            RejectedRow.delete().where(
                RejectedRow.c.job_id == sa.bindparam("job"),
                RejectedRow.c.row == sa.bindparam("number"),
            ),
            [
                {"job": row.job_id, "number": row.row}
                for row in rows
                if not marks.isdisjoint(_marks_in(job_columns[row.job_id], row.cells))
            ],
        )


async def _columns_by_job(session: Session, keys: set[int]) -> dict[int, list[dict[str, Any]]]:
    rows = await session.all(sa.select(Job.c.id, Job.c.columns).where(among(Job.c.id, keys)))
    return dict(rows)


def _marks_in(job_columns: list[dict[str, Any]], cells: list[str]) -> Iterator[str]:
    by_field = {each["field"]: cell.strip() for each, cell in zip(job_columns, cells, strict=False)}
    yield fold(" ".join(filter(None, (by_field.get("name"), by_field.get("surname")))))
    yield fold(by_field.get("member_number", ""))
    # Any cell may hold the rest, since rows fail by having their cells in the wrong columns. Short
    # ones say too little: a weight of 1 is not member number 1.
    for cell in cells:
        if len(cell) >= 5:
            yield fold(cell.strip())
            yield re.sub(r"\D", "", cell)[-_PHONE_TAIL:]
