"""What is kept about people outside their records: by jobs, export links and saved filters."""

import re
from collections.abc import Iterator, Sequence
from copy import deepcopy
from typing import Any

import sqlalchemy as sa

from app.db import purging
from app.db.enums import JobKind
from app.db.query import logic, paging
from app.db.query.logic import Filter
from app.db.query.sql import Condition, among
from app.db.session import ReadSession, Session
from app.db.tables.deletions import Deletion, DoomedMember
from app.db.tables.groups import Group
from app.db.tables.jobs import Export, ImportedRow, Job, Preview, RejectedRow
from app.db.tables.members import FormerMark, Member, View
from app.errors import Refusal
from app.members import marks, relationships, views
from app.members.filters import Compiler
from app.members.reasons import MemberReason

ERASED = "(erased)"
"""Takes the place of a filter's text that named an erased person."""

_SEARCHED_ROWS = 1000
_MOST_WORDS = 8
_HALVES = ("name", "surname")
_NAMING_FIELDS = ("memberNumber", "name", "surname", "email", "phone", "nationalId")
_ABOUT_TO_BE_ERASED = sa.exists().where(
    Deletion.c.organization_id == Member.c.organization_id,
    Deletion.c.permanent,
    DoomedMember.c.deletion_id == Deletion.c.id,
    DoomedMember.c.member_id == Member.c.id,
)


def with_merged(keys: Sequence[int]) -> Condition:
    """These members, and the records that were merged into them."""
    merged = sa.select(Member.c.id).where(among(Member.c.merged_into_id, keys)).correlate(None)
    named = sa.select(Member.c.id).where(among(Member.c.id, keys)).correlate(None)
    return Member.c.id.in_(sa.union_all(named, merged))


async def forget(
    session: Session, actor_key: int | None, organization_key: int, keys: Sequence[int]
) -> None:
    """Comes before the members' own erasure, while it is still known who they are."""
    rejected = _rejected_rows(organization_key)
    saved = await _saved_filters(session, organization_key)
    filenames = await _filenames(session, organization_key)
    must_recognise = bool(saved or filenames or await session.first(rejected.limit(1)))
    theirs = await marks.of_members(session, with_merged(keys)) if must_recognise else set()
    await _forget_what_is_tied_to(session, with_merged(keys))
    await relationships.touch_far_ends(session, actor_key, organization_key, keys)
    if theirs:
        await _forget_rejected_rows(session, rejected, theirs)
    named = [key for key, name in filenames if theirs & _marks_in_filename(name)]
    await session.execute(Job.update().where(among(Job.c.id, named)).values(filename=None))
    for table, row in saved:
        filter = await _without(session, organization_key, row.filter, keys, theirs)
        if filter != row.filter:
            await views.rewrite(session, actor_key, table, row, filter=filter)
    for kept in (Export, Preview):
        await session.execute(kept.delete().where(kept.c.organization_id == organization_key))


async def forget_filenames(session: Session, organization_key: int) -> None:
    """Recognising thousands of people takes longer than the names of some files are worth."""
    named = Job.update().where(Job.c.organization_id == organization_key)
    await session.execute(named.where(Job.c.filename.is_not(None)).values(filename=None))


async def thin_out_rejected_rows(session: Session, organization_key: int) -> bool:
    """Delete some, if there are too many to search for each batch of a long erasure."""
    rejected = _rejected_rows(organization_key)
    if not await session.first(rejected.offset(_SEARCHED_ROWS).limit(1)):
        return False
    theirs = RejectedRow.c.job_id.in_(_jobs(organization_key))
    await purging.delete_some(session, RejectedRow.__table__, theirs, _SEARCHED_ROWS)
    return True


async def require_no_upload(session: ReadSession, organization_key: int) -> None:
    """An unfinished import's file may hold the person, and would bring them back."""
    unfinished = sa.select(Job.c.id).where(
        Job.c.organization_id == organization_key,
        Job.c.finished_at.is_(None),
        Job.c.kind == JobKind.IMPORT,
    )
    if await session.first(unfinished.limit(1)):
        raise Refusal.of(MemberReason.IMPORT_MAY_HOLD_DATA)


def _jobs(organization_key: int) -> sa.Select[int]:
    return sa.select(Job.c.id).where(Job.c.organization_id == organization_key)


def _rejected_rows(organization_key: int) -> paging.Rows:
    return RejectedRow.select().where(RejectedRow.c.job_id.in_(_jobs(organization_key)))


async def _forget_what_is_tied_to(session: Session, people: Condition) -> None:
    keys = sa.select(Member.c.id).where(people)
    await session.execute(RejectedRow.delete().where(RejectedRow.c.member_id.in_(keys)))
    await session.execute(FormerMark.delete().where(FormerMark.c.member_id.in_(keys)))
    imported = ImportedRow.update().where(ImportedRow.c.member_id.in_(keys))
    await session.execute(imported.values(before=None, old_number=None))


async def _forget_rejected_rows(session: Session, rejected: paging.Rows, theirs: set[int]) -> None:
    order = paging.Order("rejected_rows", [RejectedRow.c.job_id, RejectedRow.c.row])
    async for rows in paging.walk(session, rejected, order):
        jobs = sa.select(Job.c.id, Job.c.columns).where(among(Job.c.id, {r.job_id for r in rows}))
        for job_key, columns in await session.all(jobs):
            fields = [column["field"] for column in columns]
            numbers = [
                row.row
                for row in rows
                if row.job_id == job_key and theirs & marks.in_row(fields, row.cells)
            ]
            of_job = RejectedRow.delete().where(RejectedRow.c.job_id == job_key)
            await session.execute(of_job.where(among(RejectedRow.c.row, numbers)))


async def _filenames(session: ReadSession, organization_key: int) -> Sequence[tuple[int, str]]:
    named = Job.of(organization_key).where(Job.c.filename.is_not(None))
    return await session.all(named.with_only_columns(Job.c.id, Job.c.filename))


def _marks_in_filename(name: str) -> set[int]:
    """Of every run of its words: "AdaLind_2024.vcf" has those of Ada, Lind and Ada Lind."""
    parted = re.sub(r"(?<=[^\W\d_A-ZÀ-Þ])(?=[A-ZÀ-Þ])|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", name)
    texts = {
        " ".join(words[start : start + length])
        for words in (re.findall(r"\w+", name), re.findall(r"[^\W_]+", parted))
        for start in range(len(words))
        for length in range(1, _MOST_WORDS + 1)
    }
    return {mark for text in texts for half in _HALVES for mark in marks.in_filter(half, text)}


async def _saved_filters(
    session: ReadSession, organization_key: int
) -> list[tuple[type[Group | View], Any]]:
    """The groups and views whose filters could name somebody."""
    return [
        (table, row)
        for table in (Group, View)
        for row in await session.all(table.of(organization_key))
        if any(_texts_in(row.filter))
    ]


async def _without(
    session: ReadSession,
    organization_key: int,
    filter: Filter,
    keys: Sequence[int],
    theirs: set[int],
) -> Filter:
    """A text that still finds somebody else stays, so that nobody joins or leaves a group."""
    filter = deepcopy(filter)
    for field, holder, place, alone in _texts_in(filter):
        if theirs & marks.in_filter(field, holder[place]):
            compiler = await Compiler.load(session, [organization_key], [alone])
            others = sa.select(Member.c.id).where(
                Member.c.organization_id == organization_key,
                compiler.condition(organization_key, alone),
                ~with_merged(keys),
                ~_ABOUT_TO_BE_ERASED,
            )
            if not await session.first(others.limit(1)):
                holder[place] = ERASED
    return filter


def _texts_in(filter: Filter | None) -> Iterator[tuple[str, Any, str | int, Filter]]:
    """Each text that could name somebody: its field, where it is, and a filter of it alone."""
    for part in logic.parts(filter):
        if part.get("search"):
            yield "search", part, "search", {"search": part["search"]}
        for field in _NAMING_FIELDS:
            test = part.get(field) or {}
            for name in ("eq", "contains", "startsWith"):
                if test.get(name):
                    yield field, test, name, {field: {name: test[name]}}
            for place, text in enumerate(test.get("in") or ()):
                yield field, test["in"], place, {field: {"eq": text}}
