"""Why rows failed: as a list to page through, and as a report to correct and import again."""

import re
from collections import defaultdict
from collections.abc import AsyncIterator, Mapping, Sequence

import sqlalchemy as sa

from app.access.callers import Caller
from app.access.grants import holds
from app.access.links import Download
from app.db.database import Database
from app.db.enums import Permission
from app.db.query import paging
from app.db.query.paging import Lists, Order
from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.jobs import Job, RejectedRow, RowError
from app.errors import Problem
from app.imports import sheets
from app.imports.reading import REPORT_HEADERS
from app.jobs.records import TO_FOLLOW
from app.spreadsheets.writing import CsvWriter

ORDER = Order("row_errors", [RowError.c.row, RowError.c.position])

_UNWRITABLE = re.compile("[\x00-\x08\x0e-\x1b\ud800-\udfff]")


async def add(session: Session, job_key: int, problems: Mapping[int, Sequence[Problem]]) -> None:
    rows = [
        {
            "job_id": job_key,
            "row": row,
            "position": position,
            "field": _storable(".".join(problem.field)) if problem.field else None,
            "code": problem.code,
            "reason": problem.reason,
            "message": problem.message,
            "details": problem.details,
        }
        for row in problems
        for position, problem in enumerate(problems[row])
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


async def reportable_by_key(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, Job]:
    """The jobs with rejected rows that the caller may see: as their uploader, or as a reader."""
    own = (Job.c.created_by == caller.actor_key) & holds(caller, TO_FOLLOW, Job.c.organization_id)
    rows = Job.select().where(
        among(Job.c.id, keys),
        own | holds(caller, Permission.MEMBERS_READ, Job.c.organization_id),
        sa.exists().where(RejectedRow.c.job_id == Job.c.id),
    )
    return {job.id: job for job in await session.all(rows)}


async def open_report(db: Database, caller: Caller, key: int) -> Download | None:
    async with db.read() as session:
        job = (await reportable_by_key(session, caller, [key])).get(key)
    if job is None:
        return None
    headers = [*REPORT_HEADERS, *(column["header"] for column in job.columns)]
    content = sheets.written(CsvWriter, headers, _report_rows(db, key))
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
