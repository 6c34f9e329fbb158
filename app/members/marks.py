"""Marks: digests of the values that tell who a member is.

Rejected rows and saved filters are tied to no member, so erasure recognises them by what they say.
They may say what has been edited since, so the marks of replaced values are kept until erasure.
"""

import asyncio
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from hashlib import blake2b
from itertools import chain
from typing import Any

import sqlalchemy as sa

from app.db.query import sql
from app.db.query.sql import Condition
from app.db.session import ReadSession, Session, cached_statement
from app.db.tables.jobs import ImportedRow
from app.db.tables.members import FormerMark, Member
from app.ids import Kind
from app.members import columns, details
from app.members.values import Values
from app.text import fold

_PHONE_TAIL = 8
"""However a number was typed, it ends in the same digits."""
_TELLING_LENGTH = 5
"""A shorter cell says too little outside its own column: a weight of 1 is not member number 1."""
_NAME_PARTS = ("name", "surname")
_TELLING = {*_NAME_PARTS, "member_number", "national_id", "email", "phone", "details"}
"""The fields that have marks."""


async def keep_former(session: Session, member: Member, record: Values) -> None:
    """Note the marks that a member loses by taking these values."""
    if any(getattr(member, name) != record[name] for name in _TELLING):
        lost = _of_record(columns.record_of(member)) - _of_record(record)
        await _store(session, {member.id: lost})


async def keep_replaced(session: Session, rows: Iterable[ImportedRow]) -> None:
    """Comes before a job's undo data goes, which has stood in for the marks of what it replaced.

    An undo replaces values in its turn, so only the marks that were never lost are left out.
    """
    if keys := [row.member_id for row in rows if _TELLING.intersection(row.before or ())]:
        found = (await _histories(session, sql.among(Member.c.id, keys))).items()
        await _store(session, {key: set.union(*of) - set.intersection(*of) for key, of in found})


async def _store(session: Session, marks: Mapping[int, set[int]]) -> None:
    rows = [{"member_id": key, "mark": mark} for key in marks for mark in marks[key]]
    await session.execute_each(_keep(session.dialect), rows)


@cached_statement
def _keep(dialect: str) -> sa.Executable:
    statement: sa.Insert = sql.insert_in(dialect, FormerMark.__table__).on_conflict_do_nothing()
    return sql.lookup(statement)


async def of_members(session: ReadSession, which: Condition) -> set[int]:
    """The marks of what these members say now, and of what they said before."""
    keys = sa.select(Member.c.id).where(which)
    former = await session.scalars(
        sa.select(FormerMark.c.mark).where(FormerMark.c.member_id.in_(keys))
    )
    return set(former).union(*chain.from_iterable((await _histories(session, which)).values()))


async def _histories(session: ReadSession, which: Condition) -> dict[int, list[set[int]]]:
    """Each member's marks now, and before each job whose undo data is still there."""
    members = await session.all(Member.select().where(which))
    records = {member.id: [columns.record_of(member)] for member in members}
    updates = ImportedRow.select().where(
        sql.among(ImportedRow.c.member_id, records), ImportedRow.c.before.is_not(None)
    )
    for row in await session.all(updates.order_by(ImportedRow.c.job_id.desc())):
        if _TELLING.intersection(row.before):
            records[row.member_id].append(records[row.member_id][-1] | row.before)
    return await asyncio.to_thread(lambda: {k: list(map(_of_record, records[k])) for k in records})


def in_row(fields: Iterable[str | None], cells: list[str]) -> set[int]:
    """`fields` says what each column was read as."""
    by_field: defaultdict[str | None, str] = defaultdict(str)
    for field, cell in zip(fields, cells, strict=False):
        # Two surnames, or a prefix and a surname, may have a column each.
        by_field[field] += f" {cell}"
    texts = [_full_name(by_field), by_field.get("member_number")]
    # Any cell may hold the rest, since rows fail by having their cells in the wrong columns.
    for cell in cells:
        if len(cell) >= _TELLING_LENGTH:
            texts += (cell, _phone_tail(cell))
    return set(_marks(texts))


def in_filter(field: str, text: str) -> set[int]:
    """Of a text that a filter's field, or its search, asks for."""
    return {*_marks([text, _phone_tail(text)]), *_marks([text], scope=field)}


def _of_record(record: Values) -> set[int]:
    texts = [_full_name(record), record["member_number"], record["national_id"]]
    texts += details.values_of(Kind.EMAIL, record)
    texts += map(_phone_tail, details.values_of(Kind.PHONE, record))
    # Half a name is nobody in particular, so it counts only where a filter asks for that half.
    halves = (mark for part in _NAME_PARTS for mark in _marks([record[part]], scope=part))
    return {*_marks(texts), *halves}


def _full_name(record: Mapping[Any, Any]) -> str:
    return " ".join(record.get(part) or "" for part in _NAME_PARTS)


def _phone_tail(text: str) -> str:
    return re.sub(r"\D", "", text)[-_PHONE_TAIL:]


def _marks(texts: Iterable[str | None], scope: str = "") -> Iterator[int]:
    """Case, accents, punctuation and the order of words make no difference: "Puig, Ona"."""
    for text in texts:
        if words := sorted(re.findall(r"\w+", fold(text or ""))):
            digest = blake2b(f"{scope}:{' '.join(words)}".encode(), digest_size=8).digest()
            yield int.from_bytes(digest, signed=True)
