"""Why rows failed: as a list to page through, and as a report to correct and import again."""

import re
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app.access.callers import Caller
from app.access.grants import holds
from app.access.links import Download
from app.db.database import Database
from app.db.enums import Permission
from app.db.query import paging
from app.db.query.paging import Lists, Order
from app.db.query.sql import Condition, among
from app.db.session import ReadSession, Session
from app.db.tables.jobs import Job, RejectedRow, RowError
from app.imports import sheets
from app.imports.options import RecordPart
from app.imports.plans import Rejection
from app.imports.reading import REPORT_HEADERS
from app.imports.reading.cells import DOUBT
from app.jobs.records import TO_FOLLOW
from app.spreadsheets.writing import CsvWriter
from app.text import camel

ORDER = Order("row_errors", [RowError.c.row, RowError.c.position])

Place = tuple[int, int, str]
"""A job's key, a row's number, and an error's field."""

_UNWRITABLE = re.compile("[\x00-\x08\x0e-\x1b\ud800-\udfff]")


async def add(session: Session, job_key: int, rejections: Iterable[Rejection]) -> None:
    rows = [
        {
            "job_id": job_key,
            "row": rejection.row,
            "position": position,
            "member_id": rejection.member_key,
            "field": _storable(".".join(problem.field)) if problem.field else None,
            "code": problem.code,
            "reason": problem.reason,
            "message": problem.message,
            "details": problem.details,
        }
        for rejection in rejections
        for position, problem in enumerate(rejection.problems)
    ]
    await session.insert_many(RowError, rows)


def kept_cells(cells: Sequence[str]) -> list[str]:
    return [_storable(cell) for cell in cells]


def _storable(text: str) -> str:
    """Rejected text may hold what no database or text file can. Its stand-in is as invalid."""
    return _UNWRITABLE.sub("\uffff", text)


async def errors_by_job(session: ReadSession, caller: Caller, keys: Sequence[int]) -> Lists:
    visible = sa.select(Job.c.id).where(
        among(Job.c.id, keys), holds(caller, TO_FOLLOW, Job.c.organization_id)
    )
    return paging.Separate(
        {
            key: RowError.select().where(RowError.c.job_id == key)
            for key in await session.scalars(visible)
        }
    )


def may_see_upload(caller: Caller) -> Condition:
    """Whether the caller may see what a job's file said: as its uploader, or as a reader."""
    own = (Job.c.created_by == caller.actor_key) & holds(caller, TO_FOLLOW, Job.c.organization_id)
    return own | holds(caller, Permission.MEMBERS_READ, Job.c.organization_id)


async def filename_by_job(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, str | None]:
    rows = sa.select(Job.c.id, Job.c.filename).where(among(Job.c.id, keys), may_see_upload(caller))
    return dict(await session.all(rows))


async def reportable_by_key(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, Job]:
    """The jobs with rejected rows that the caller may see."""
    rows = Job.select().where(
        among(Job.c.id, keys),
        may_see_upload(caller),
        sa.exists().where(RejectedRow.c.job_id == Job.c.id),
    )
    return {job.id: job for job in await session.all(rows)}


async def cells_at_fault(
    session: ReadSession, caller: Caller, keys: Sequence[Place]
) -> dict[Place, str | None]:
    """They are read from the rejected rows, so they go when those do."""
    found = {}
    jobs = await reportable_by_key(session, caller, list({job_key for job_key, _, _ in keys}))
    for job in jobs.values():
        places = [place for place in keys if place[0] == job.id]
        rejected = sa.select(RejectedRow.c.row, RejectedRow.c.cells).where(
            RejectedRow.c.job_id == job.id, among(RejectedRow.c.row, {row for _, row, _ in places})
        )
        cells_by_row = dict(await session.all(rejected))
        for _, row, field in places:
            cells = zip(job.columns, cells_by_row.get(row, ()), strict=False)
            at_fault = (
                cell.removesuffix(DOUBT).strip() for column, cell in cells if _fills(column, field)
            )
            found[job.id, row, field] = " ".join(filter(None, at_fault)) or None
    return found


def _fills(column: Mapping[str, Any], field: str) -> bool:
    """An error names a field, `other.` and a key, or a list such as `emails.` and a header."""
    if column["field"]:
        return field == camel(column["field"])
    if column["other_key"]:
        return field == f"other.{column['other_key']}"
    if column.get("part") == RecordPart.GROUPS and field == "groups":
        return True
    return bool(column.get("part")) and field.partition(".")[2] == column["header"]


async def open_report(db: Database, caller: Caller, key: int) -> Download | None:
    async with db.read() as session:
        job = (await reportable_by_key(session, caller, [key])).get(key)
    if job is None:
        return None
    headers = (column.get("report_header") or column["header"] for column in job.columns)
    content = sheets.written(CsvWriter, [*REPORT_HEADERS, *headers], _report_rows(db, key))
    return Download("rejected-rows.csv", CsvWriter.media_type, content)


async def _report_rows(db: Database, key: int) -> AsyncIterator[list[list[str]]]:
    rest = rejected = RejectedRow.select().where(RejectedRow.c.job_id == key)
    while True:
        async with db.read() as session:
            rows = await session.all(rest.order_by(RejectedRow.c.row).limit(1000))
            errors = RowError.select().where(
                RowError.c.job_id == key, among(RowError.c.row, [each.row for each in rows])
            )
            reasons = defaultdict(list)
            for error in await session.all(errors.order_by(*ORDER.columns)):
                reasons[error.row].append(": ".join(filter(None, (error.field, error.message))))
        if not rows:
            return
        yield [[str(each.row), " ".join(reasons[each.row]), *each.cells] for each in rows]
        rest = rejected.where(RejectedRow.c.row > rows[-1].row)
