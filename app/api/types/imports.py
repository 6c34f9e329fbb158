"""Importing members, and undoing it."""

import strawberry
from strawberry import UNSET

from app.api.context import Info
from app.api.core.fields import mutation
from app.api.core.inputs import given, key_of, uploaded
from app.api.core.scalars import Upload
from app.api.types.jobs import JobPayload
from app.api.types.member_changes import MemberInput, member_values
from app.db.tables.jobs import Job as JobRow
from app.ids import Kind
from app.imports import requests, undo
from app.imports.options import (
    Column,
    DateOrder,
    MatchField,
    OnError,
    OnExisting,
    ReadOptions,
    RecordPart,
    WriteOptions,
)
from app.members.fields import MemberField


@strawberry.input
class ColumnMappingInput:
    """Where a file's column is to go. With no `field`, `otherKey` or `part`, it is ignored."""

    header: str
    """The column's header."""
    field: MemberField | None = UNSET
    """The field to fill."""
    other_key: str | None = UNSET
    """The custom field to fill."""
    part: RecordPart | None = UNSET
    """What it holds of the whole record."""
    label: str | None = UNSET
    """Columns with one label make one address; for an email, phone or link, the entry's label."""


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
    whole_record: bool = False
    """Also read addresses, further emails and phones, links, groups and status.

    Otherwise such columns are custom fields.
    """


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
        file: CSV, TSV, XLSX, XLS, ODS, vCard, JSON or JSON Lines: up to 256 MB and 2,000,000 rows.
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
            filename=None if file is None else uploaded(file).filename,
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
        return await undo.start(session, caller, key_of(Kind.JOB, job_id), imports_only=True)


@mutation(JobPayload)
async def undo_job(info: Info, id: strawberry.ID) -> JobRow:
    """Start a job that takes back an `updateMembers`, or an import as `undoImport` does.

    Members that have changed since are left alone and listed in its `errors`. Needs MEMBERS_WRITE,
    and for an import MEMBERS_DELETE too.

    Args:
        id: A job that ended, however it did, in the last 30 days.
    """
    caller = info.context.caller
    async with info.context.db.write() as session:
        return await undo.start(session, caller, key_of(Kind.JOB, id))


def _read_options(options: ImportOptions) -> ReadOptions:
    chosen = (Column(**given(column)) for column in options.columns or ())
    return ReadOptions(
        tuple(chosen),
        options.date_order or None,
        options.encoding or None,
        options.sheet or None,
        options.whole_record,
    )
