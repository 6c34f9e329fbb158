"""What a job tells of its rows: where columns went, what a dry run would store, what went wrong."""

from collections.abc import Awaitable
from types import SimpleNamespace
from typing import Any, cast

import strawberry
from strawberry import Parent

from app.access.links import Purpose
from app.api.context import Info
from app.api.core.connections import Connection, nested_connection
from app.api.core.fields import field_of
from app.api.core.nodes import load, load_with
from app.api.core.scalars import JSON
from app.api.types.jobs import Job
from app.api.types.members import Member, MemberPreview
from app.db.enums import RowAction
from app.db.query.paging import PageArgs
from app.db.tables.custom_fields import CustomFieldType
from app.db.tables.jobs import Job as JobRow
from app.db.tables.jobs import RowError as RowErrorRow
from app.errors import ErrorCode
from app.imports import previews, row_errors, undo
from app.imports.options import RecordPart
from app.members import values
from app.members.fields import MemberField


@strawberry.type
class ColumnMapping:
    """Where a file's column went. With no `field`, `otherKey` or `part`, it was ignored."""

    header: str
    """The column's header."""
    field: MemberField | None
    """The field that it fills."""
    other_key: str | None
    """The custom field that it fills."""
    part: RecordPart | None
    """What it holds of the whole record."""
    label: str | None
    """Columns with one label make one address; for an email, phone or link, the entry's label."""
    suggested_type: CustomFieldType | None
    """Of a dry run's custom field: what its first cells look like, for `defineCustomField`."""
    job_key: strawberry.Private[int]
    position: strawberry.Private[int]


@strawberry.type
class RowError:
    """Why a row was refused, or in an undo left alone. A row may have several."""

    row: int
    """From 1: the position in `members` or `ids`, or the row number that a spreadsheet shows."""
    field: str | None
    """The field at fault; null if it is the whole row."""
    code: ErrorCode
    """What kind of problem it is."""
    message: str
    """What to do about it, in English."""
    reason: str
    """Which problem exactly, such as EMAIL_MALFORMED or TOO_LONG: stable, and in the manual."""
    details: JSON
    """The figures and names in `message`, such as `{"max": 200}`."""


@strawberry.type
class FieldChange:
    """One value that a row would change."""

    field: str
    """A field's name, `other.` and a key, or `emails`, `phones`, `addresses`, `links`, `groups`."""
    before: JSON | None
    """Contact details are lists of `{value, label}`, the primary first; groups, lists of titles."""
    after: JSON | None
    """Null if the value would be cleared."""


@strawberry.type
class RowPreview:
    """What one row of a dry run would do."""

    row: int
    """Counted as in `RowError`."""
    action: RowAction
    """Whether it is about a new member or an existing one."""
    result: MemberPreview
    """The member afterwards."""
    changes: list[FieldChange]
    """What would change; for a new member, all that the row gives it."""


@field_of(Job)
def filename(job: Parent[JobRow], info: Info) -> Awaitable[str | None]:
    """The name of the uploaded file, for its uploader or with MEMBERS_READ.

    It is forgotten when a member whom it names is erased.
    """
    return info.context.load(row_errors.filename_by_job, job.id)


@field_of(Job)
def undone_by(job: Parent[JobRow], info: Info) -> Awaitable[Job | None]:
    """The job that has taken it back, or is about to. One that failed or was canceled is none."""
    return load_with(info, Job, undo.undoing_by_job, job.id)


@field_of(Job)
def groups_added(job: Parent[JobRow]) -> int:
    """How many groups it made, because its rows named them."""
    return len(job.made_groups)


@field_of(Job)
def columns(job: Parent[JobRow]) -> list[ColumnMapping]:
    """Where each of the file's columns went."""
    return [
        ColumnMapping(
            header=column["header"],
            field=column["field"] and MemberField(column["field"]),
            other_key=column["other_key"],
            part=RecordPart(column["part"]) if column.get("part") else None,
            label=column.get("label"),
            suggested_type=(kind := column.get("suggested_type")) and CustomFieldType(kind),
            job_key=job.id,
            position=position,
        )
        for position, column in enumerate(job.columns)
    ]


@field_of(ColumnMapping)
async def samples(column: Parent[ColumnMapping], info: Info) -> list[str]:
    """A few different cells of the column. Only of a dry run, and for as long as its `preview`."""
    kept = await info.context.load(previews.samples_by_job, column.job_key)
    return kept[column.position] if kept else []


@field_of(Job, cost=10_000)
async def preview(job: Parent[JobRow], info: Info) -> list[RowPreview]:
    """Of a dry run: the first ten rows that would add a member, and ten that would change one.

    It lasts a day at most, and goes when any of the organization's members is erased. Without
    MEMBERS_READ, only the job's own starter sees it, and only the rows that would add a member.
    """
    rows = await info.context.load(previews.rows_by_job, job.id)
    return [_row_preview(**row) for row in rows or ()]


def _row_preview(
    row: int, action: str, result: dict[str, Any], changes: list[dict[str, Any]]
) -> RowPreview:
    return RowPreview(
        row=row,
        action=RowAction(action),
        result=cast(MemberPreview, SimpleNamespace(**values.from_json(result))),
        changes=[FieldChange(**change) for change in changes],
    )


@field_of(Job)
def errors(job: Parent[JobRow], info: Info, page_args: PageArgs) -> Awaitable[Connection[RowError]]:
    """What was wrong with its rows, in their order."""
    return nested_connection(
        info, RowError, row_errors.errors_by_job, job.id, row_errors.ORDER, page_args
    )


@field_of(RowError)
async def value(error: Parent[RowErrorRow], info: Info) -> str | None:
    """The cell at fault, for as long as `errorReportUrl` has its row, and for the same callers."""
    if error.field is None:
        return None
    place = error.job_id, error.row, error.field
    return await info.context.load(row_errors.cells_at_fault, place)


@field_of(RowError)
def member(error: Parent[RowErrorRow], info: Info) -> Awaitable[Member | None]:
    """The existing member that the row was about, if any. Null without MEMBERS_READ."""
    return load(info, Member, error.member_id)


@field_of(Job)
async def error_report_url(job: Parent[JobRow], info: Info) -> str | None:
    """Downloads the rejected rows with their reasons, as CSV to correct and import again.

    It is good for 15 minutes. Null if no row failed, and 30 days after the job's end.
    """
    if not job.failed:
        return None
    reportable = await info.context.load(row_errors.reportable_by_key, job.id)
    return info.context.link_to(Purpose.ERROR_REPORT, job.id) if reportable else None
