"""Exporting members as a spreadsheet that imports again with the same values."""

import asyncio
import marshal
from collections.abc import AsyncGenerator, AsyncIterator, Mapping, Sequence
from contextlib import aclosing
from datetime import date, timedelta
from enum import StrEnum
from functools import cached_property
from tempfile import TemporaryFile
from typing import Any, BinaryIO

from app.access import guard, links
from app.access.callers import Caller
from app.access.links import Download
from app.changes import audit
from app.db.database import Database
from app.db.enums import Permission
from app.db.keys import first_key_at, new_key, now
from app.db.query import paging, sql
from app.db.query.logic import Filter
from app.db.session import ReadSession, Session
from app.db.tables.jobs import Export
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.errors import Refusal
from app.ids import Kind
from app.imports import member_writes, named_groups, sheets
from app.imports.reading import export_headers, json_columns, record_columns
from app.imports.reasons import ImportReason
from app.members import details, listing, views
from app.members.custom_fields import as_text
from app.members.fields import MemberField
from app.settings import Settings
from app.spreadsheets.limits import MAX_COLUMNS
from app.spreadsheets.writing import CsvWriter, WorkbookWriter, Writer


class ExportFormat(StrEnum):
    """The kind of file that an export is."""

    CSV = "CSV"
    """Comma-separated UTF-8, with a byte order mark for Excel."""
    XLSX = "XLSX"
    """An Excel workbook of text cells. It holds 1,048,575 members at most."""


_WRITERS: dict[str, type[Writer]] = {ExportFormat.CSV: CsvWriter, ExportFormat.XLSX: WorkbookWriter}
_FIELDS = [Member.c[field.value] for field in MemberField]

_Titles = dict[int, list[str]]
"""Those of the listed groups of some members."""

_export_by_key = guard.readable(Export, Permission.MEMBERS_READ)


async def prepare(
    session: Session,
    caller: Caller,
    organization_key: int,
    filter: Filter | None,
    sort: Mapping[str, Any] | None,
    view_key: int | None,
    format: ExportFormat,
    whole_record: bool,
) -> int:
    """Note what is wanted, and return its key. The members are read when it is downloaded."""
    await guard.claim(
        session, caller, Organization, organization_key, Permission.MEMBERS_READ, "organizationId"
    )
    filter, sort = await views.applied(session, caller, organization_key, view_key, filter, sort)
    rows, _ = await listing.of(session, organization_key, filter, sort)
    max_rows = _WRITERS[format].max_rows
    if max_rows and await session.scalar(sql.count(rows)) > max_rows:
        raise Refusal.of(ImportReason.WORKBOOK_TOO_SMALL, "format", max=max_rows)
    export = await session.insert(
        Export,
        id=new_key(),
        organization_id=organization_key,
        filter=filter,
        sort=sort,
        format=format.value,
        whole_record=whole_record,
    )
    await audit.record(
        session, caller, organization_key, "exportMembers", Kind.ORGANIZATION, organization_key
    )
    return export.id


async def open_export(db: Database, caller: Caller, key: int) -> Download | None:
    async with db.read() as session:
        export = (await _export_by_key(session, caller, [key])).get(key)
        if export is None:
            return None
        try:
            await listing.of(session, export.organization_id, export.filter, export.sort)
        except Refusal:
            return None  # A custom field that it names has been deleted or changed since.
    writer = _WRITERS[export.format]
    filename = f"members-{now():%Y-%m-%d}.{writer.extension}"
    return Download(filename, writer.media_type, _content(db, export, writer))


async def expire(db: Database, settings: Settings) -> None:
    oldest = first_key_at(now() - timedelta(seconds=links.LIFETIME_SECONDS))
    async with db.write() as session:
        await session.execute(Export.delete().where(Export.c.id < oldest))


async def _content(db: Database, export: Export, writer: type[Writer]) -> AsyncGenerator[bytes]:
    # The members are first set aside in a nameless file. That way they are all of one moment,
    # their custom fields are known before the header, and a slow download holds no connection.
    with TemporaryFile() as spool:
        columns = _Columns(export.whole_record)
        async with db.snapshot() as session:
            rows, order = await listing.of(
                session, export.organization_id, export.filter, export.sort
            )
            wanted = (*_FIELDS, Member.c.other, Member.c.id, Member.c.details)
            async for members in paging.walk(session, rows.with_only_columns(*wanted), order):
                groups = await _group_titles(session, members) if export.whole_record else None
                await asyncio.to_thread(_set_aside, members, groups, spool, columns)
        spool.seek(0)
        pages = _pages(spool, columns)
        async with aclosing(sheets.written(writer, columns.headers(), pages)) as chunks:
            async for chunk in chunks:
                yield chunk


async def _group_titles(session: ReadSession, members: Sequence[Member]) -> _Titles:
    listed = await member_writes.groups_of(session, [member.id for member in members])
    titles = await named_groups.titles_of(session, set[int]().union(*listed.values()))
    return {key: [titles[group] for group in sorted(listed[key])] for key in listed}


class _Columns:
    """Those after the fields: what members fill of the whole record, then their custom keys."""

    def __init__(self, whole_record: bool) -> None:
        reserved = (*json_columns.HEADERS, *(record_columns.HEADERS if whole_record else ()))
        self._room = MAX_COLUMNS - len(MemberField) - len(reserved)
        self._filled: set[str] = set()
        self._keys: dict[str, None] = {}
        self._json_headers: dict[str, None] = {}

    def make_room_for(self, record: Mapping[str, str], other: Mapping[str, Any]) -> None:
        """Custom keys get a column each, for as many as an import takes."""
        self._filled.update(record)
        for key, value in other.items():
            if key not in self._keys and len(self._keys) == self._room:
                self._json_headers[json_columns.MORE] = None
                continue
            self._keys[key] = None
            if not isinstance(value, str):
                self._json_headers[json_columns.TYPED] = None

    @cached_property
    def _record_headers(self) -> list[str]:
        return [header for header in record_columns.HEADERS if header in self._filled]

    def headers(self) -> list[str]:
        """All of the file's, once room has been made for every member."""
        named = export_headers(list(self._keys))
        fields, custom = named[: len(_FIELDS)], named[len(_FIELDS) :]
        return [*fields, *self._record_headers, *custom, *self._json_headers]

    def cells(self, record: Mapping[str, str], other: Mapping[str, Any]) -> list[str]:
        cells = [record.get(header, "") for header in self._record_headers]
        cells += [_cell(other.get(key)) for key in self._keys]
        if self._json_headers:
            cells += map(json_columns.cells(other, self._keys).__getitem__, self._json_headers)
        return cells


def _set_aside(
    members: Sequence[Any], groups: _Titles | None, spool: BinaryIO, columns: _Columns
) -> None:
    """There are `groups` only if the whole record is wanted."""
    page = []
    for member in members:
        record = {}
        if groups is not None:
            entries = details.unpack(member.id, member._asdict())
            record = record_columns.cells(entries, groups[member.id])
        columns.make_room_for(record, member.other)
        page.append(([_cell(value) for value in member[: len(_FIELDS)]], record, member.other))
    data = marshal.dumps(page)
    spool.write(len(data).to_bytes(8) + data)


async def _pages(spool: BinaryIO, columns: _Columns) -> AsyncIterator[list[list[str]]]:
    def next_page() -> list[list[str]]:
        data = spool.read(int.from_bytes(spool.read(8)))
        page = marshal.loads(data) if data else []
        return [cells + columns.cells(record, other) for cells, record, other in page]

    while page := await asyncio.to_thread(next_page):
        yield page


def _cell(value: object) -> str:
    if value is None:
        return ""
    return value.isoformat() if isinstance(value, date) else str(as_text(value))
