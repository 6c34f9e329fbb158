"""Importing members, and undoing it."""

from collections.abc import Awaitable

import strawberry
from strawberry import UNSET, Parent

from app.access.links import Purpose
from app.api.context import Info
from app.api.core.connections import Connection, nested_connection
from app.api.core.fields import field_of, mutation
from app.api.core.inputs import given, key_of, uploaded
from app.api.core.scalars import JSON, Upload
from app.api.types.jobs import Job, JobPayload
from app.api.types.member_changes import MemberInput, member_values
from app.db.query.paging import PageArgs
from app.db.tables.jobs import Job as JobRow
from app.errors import ErrorCode
from app.ids import Kind
from app.imports import requests, row_errors, undo
from app.imports.options import (
    Column,
    DateOrder,
    MatchField,
    OnError,
    OnExisting,
    ReadOptions,
    WriteOptions,
)
from app.members.fields import MemberField


@strawberry.type
class ColumnMapping:
    """Where a file's column went. With neither `field` nor `otherKey`, it was ignored."""

    header: str
    """The column's header."""
    field: MemberField | None
    """The field that it fills."""
    other_key: str | None
    """The custom field that it fills."""


@strawberry.type
class RowError:
    """Why a row was refused, or in an undo left alone. A row may have several."""

    row: int
    """From 1: the position in `members`, or the row number that a spreadsheet shows."""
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


@strawberry.input
class ColumnMappingInput:
    """Where a file's column is to go. With neither `field` nor `otherKey`, it is ignored."""

    header: str
    """The column's header."""
    field: MemberField | None = UNSET
    """The field to fill."""
    other_key: str | None = UNSET
    """The custom field to fill."""


@strawberry.input
class ImportOptions:
    """How to read an import's rows, and what to do with them."""

    match_on: MatchField = MatchField.MEMBER_NUMBER
    """How a row finds an existing member. A second row with the same value is a DUPLICATE."""
    on_existing: OnExisting = OnExisting.REJECT
    """What to do when it finds one."""
    on_error: OnError = OnError.SKIP_ROW
    """What a bad row means for the others."""
    dry_run: bool = False
    """Give the counts and errors of the real run, and change no member."""
    group_id: strawberry.ID | None = UNSET
    """A listed group for the members of all the rows that do not fail."""
    idempotency_key: str | None = UNSET
    """Sending the same key again returns the first job. A dry run ignores it."""
    columns: list[ColumnMappingInput] | None = UNSET
    """Overrides what the headers suggest, for the columns that it names."""
    date_order: DateOrder | None = UNSET
    """For a file whose dates could be read either way."""
    encoding: str | None = UNSET
    """A text file's encoding, such as `windows-1250`, instead of the one detected."""
    sheet: str | None = UNSET
    """The name of a workbook's sheet to read."""


@field_of(Job)
def columns(job: Parent[JobRow]) -> list[ColumnMapping]:
    """Where each of the file's columns went."""
    return [
        ColumnMapping(
            header=column["header"],
            field=column["field"] and MemberField(column["field"]),
            other_key=column["other_key"],
        )
        for column in job.columns
    ]


@field_of(Job)
def errors(job: Parent[JobRow], info: Info, page_args: PageArgs) -> Awaitable[Connection[RowError]]:
    """What was wrong with its rows, in their order."""
    return nested_connection(
        info, RowError, row_errors.errors_by_job, job.id, row_errors.ORDER, page_args
    )


@field_of(Job)
async def error_report_url(job: Parent[JobRow], info: Info) -> str | None:
    """Downloads the rejected rows with their reasons, as CSV to correct and import again.

    It is good for 15 minutes. Null if no row failed, and 30 days after the job's end.
    """
    if not job.failed:
        return None
    reportable = await info.context.load(row_errors.reportable_by_key, job.id)
    return info.context.link_to(Purpose.ERROR_REPORT, job.id) if reportable else None


@mutation(JobPayload)
async def import_members(
    info: Info,
    organization_id: strawberry.ID,
    members: list[MemberInput] | None = None,
    file: Upload | None = None,
    options: ImportOptions | None = None,
) -> JobRow:
    """Store a list of members, and return at once the job that imports it. Needs MEMBERS_WRITE.

    Args:
        members: Up to 10,000 members, instead of a file.
        file: CSV, TSV, XLSX, XLS, ODS, JSON or JSON Lines: up to 256 MB and 2,000,000 rows.
        options: How to read the rows, and what to do with them.
    """
    caller, options = info.context.caller, options or ImportOptions()
    group_key = None if options.group_id is UNSET else key_of(Kind.GROUP, options.group_id)
    async with info.context.db.write() as session:
        return await requests.start(
            session,
            caller,
            key_of(Kind.ORGANIZATION, organization_id),
            members=None if members is None else [member_values(each) for each in members],
            file=None if file is None else uploaded(file).file,
            read=_read_options(options),
            write=WriteOptions(options.match_on, options.on_existing, options.on_error, group_key),
            dry_run=options.dry_run,
            idempotency_key=options.idempotency_key or None,
        )


@mutation(JobPayload)
async def undo_import(info: Info, job_id: strawberry.ID) -> JobRow:
    """Start a job that removes the members that an import added, and restores those it updated.

    Members that have changed since, or are in a census, are left alone and listed in its `errors`.
    Needs MEMBERS_WRITE and MEMBERS_DELETE.

    Args:
        job_id: An import that ended, however it did, in the last 30 days.
    """
    caller = info.context.caller
    async with info.context.db.write() as session:
        return await undo.start(session, caller, key_of(Kind.JOB, job_id))


def _read_options(options: ImportOptions) -> ReadOptions:
    chosen = (Column(**given(column)) for column in options.columns or ())
    return ReadOptions(
        tuple(chosen), options.date_order or None, options.encoding or None, options.sheet or None
    )
