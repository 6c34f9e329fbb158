"""Exporting members as a spreadsheet that imports again with the same values."""

import asyncio
import marshal
from collections.abc import AsyncGenerator, AsyncIterator, Mapping, Sequence
from contextlib import aclosing
from datetime import date, timedelta
from enum import StrEnum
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
from app.db.session import Session
from app.db.tables.jobs import Export
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.errors import Refusal, under
from app.ids import Kind
from app.imports import sheets
from app.imports.reading import export_headers, json_columns
from app.imports.reasons import ImportReason
from app.members import filters, sorting, views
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

_export_by_key = guard.readable(Export, Permission.MEMBERS_READ)


async def prepare(
    session: Session,
    caller: Caller,
    organization_key: int,
    filter: Filter | None,
    sort: Mapping[str, Any] | None,
    view_key: int | None,
    format: ExportFormat,
) -> int:
    """Note what is wanted, and return its key. The members are read when it is downloaded."""
    await guard.claim(
        session, caller, Organization, organization_key, Permission.MEMBERS_READ, "organizationId"
    )
    filter, sort = await views.applied(session, caller, organization_key, view_key, filter, sort)
    with under("filter"):
        rows = await filters.members_matching(session, organization_key, filter)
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
        custom = _CustomColumns()
        order = sorting.order(export.sort)
        async with db.snapshot() as session:
            rows = await filters.members_matching(session, export.organization_id, export.filter)
            wanted = (*_FIELDS, Member.c.other)
            async for members in paging.walk(session, rows.with_only_columns(*wanted), order):
                await asyncio.to_thread(_set_aside, members, spool, custom)
        spool.seek(0)
        headers = [*export_headers(list(custom.keys)), *custom.json_headers]
        async with aclosing(sheets.written(writer, headers, _pages(spool, custom))) as chunks:
            async for chunk in chunks:
                yield chunk


class _CustomColumns:
    """The columns after the fields: one for each custom key, for as many as an import takes."""

    _ROOM = MAX_COLUMNS - len(MemberField) - len(json_columns.HEADERS)

    def __init__(self) -> None:
        self.keys: dict[str, None] = {}
        self.json_headers: dict[str, None] = {}

    def make_room_for(self, other: Mapping[str, Any]) -> None:
        for key, value in other.items():
            if key not in self.keys and len(self.keys) == self._ROOM:
                self.json_headers[json_columns.MORE] = None
                continue
            self.keys[key] = None
            if not isinstance(value, str):
                self.json_headers[json_columns.TYPED] = None

    def cells(self, other: Mapping[str, Any]) -> list[str]:
        cells = [_cell(other.get(key)) for key in self.keys]
        if self.json_headers:
            cells += map(json_columns.cells(other, self.keys).__getitem__, self.json_headers)
        return cells


def _set_aside(members: Sequence[Any], spool: BinaryIO, custom: _CustomColumns) -> None:
    page = [
        ([_cell(value) for value in member[: len(_FIELDS)]], member.other) for member in members
    ]
    for _, other in page:
        custom.make_room_for(other)
    data = marshal.dumps(page)
    spool.write(len(data).to_bytes(8) + data)


async def _pages(spool: BinaryIO, custom: _CustomColumns) -> AsyncIterator[list[list[str]]]:
    def next_page() -> list[list[str]]:
        data = spool.read(int.from_bytes(spool.read(8)))
        page = marshal.loads(data) if data else []
        return [cells + custom.cells(other) for cells, other in page]

    while page := await asyncio.to_thread(next_page):
        yield page


def _cell(value: object) -> str:
    if value is None:
        return ""
    return value.isoformat() if isinstance(value, date) else str(as_text(value))
