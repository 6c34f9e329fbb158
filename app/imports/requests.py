"""Accepting an import: its input is stored with its job, in one transaction."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, BinaryIO

from app import text
from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db import files
from app.db.enums import JobKind, Permission
from app.db.session import ReadSession, Session
from app.db.tables.groups import Group
from app.db.tables.jobs import Job
from app.db.tables.organizations import Organization
from app.errors import Problems, Refusal, not_found, under
from app.groups.reasons import GroupReason
from app.ids import Kind
from app.imports import inline
from app.imports.options import ReadOptions, WriteOptions
from app.imports.reasons import ImportReason
from app.jobs import records as jobs
from app.members import detail_values
from app.members.filters import is_listed
from app.spreadsheets import limits

MAX_IDEMPOTENCY_KEY = 200
MAX_FILENAME = 255
_MAX_OPTION_TEXT = 1000


async def start(
    session: Session,
    caller: Caller,
    organization_key: int,
    *,
    members: Sequence[Mapping[str, Any]] | None,
    file: BinaryIO | None,
    filename: str | None = None,
    read: ReadOptions,
    write: WriteOptions,
    dry_run: bool = False,
    idempotency_key: str | None = None,
) -> Job:
    await guard.claim(
        session, caller, Organization, organization_key, Permission.MEMBERS_WRITE, "organizationId"
    )
    with under("options", "idempotencyKey"):
        idempotency_key = text.clean(idempotency_key, MAX_IDEMPOTENCY_KEY)
    # A dry run takes no key, or the real run that follows it would never start.
    if idempotency_key and not dry_run:
        same = Job.of(organization_key).where(Job.c.idempotency_key == idempotency_key)
        first: Job | None = await session.first(same)
        if first:
            return first

    problems = Problems()
    with problems.at():
        content = _content(members, file)
    with problems.at("options", "groupId"):
        if write.group_key is not None:
            await require_listed(session, organization_key, write.group_key)
    _check_texts(read, problems)
    problems.refuse_if_any()

    job = await jobs.enqueue(
        session,
        caller,
        organization_key,
        JobKind.IMPORT,
        file_id=await files.store(session, organization_key, content),
        filename=_shown(filename),
        options={"read": asdict(read) if file else None, "write": asdict(write)},
        dry_run=dry_run,
        idempotency_key=None if dry_run else idempotency_key,
        total=len(members or ()),
    )
    await audit.record(session, caller, organization_key, "importMembers", Kind.JOB, job.id)
    return job


def _content(members: Sequence[Mapping[str, Any]] | None, file: BinaryIO | None) -> BinaryIO:
    if file is not None and members is None:
        if files.size_of(file) > limits.MAX_BYTES:
            with under("file"):
                raise limits.too_many_bytes()
        return file
    if members is not None and file is None:
        if len(members) > inline.MAX_MEMBERS:
            raise Refusal.of(
                ImportReason.TOO_MANY_INLINE_MEMBERS, "members", max=inline.MAX_MEMBERS
            )
        return inline.as_file(members)
    raise Refusal.of(ImportReason.MEMBERS_OR_FILE)


def _shown(filename: str | None) -> str | None:
    """A file's name without its folders. However odd it is, it is no reason to refuse the file."""
    name = re.split(r"[/\\]", filename or "")[-1]
    return "".join(filter(str.isprintable, " ".join(name.split())))[:MAX_FILENAME] or None


async def require_listed(session: ReadSession, organization_key: int, key: int) -> None:
    group = await session.first(Group.of(organization_key).where(Group.c.id == key))
    if group is None:
        raise not_found("group")
    if not is_listed(group):
        raise Refusal.of(GroupReason.GROUP_NOT_LISTED)


def _check_texts(read: ReadOptions, problems: Problems) -> None:
    with problems.at("options", "encoding"):
        text.clean(read.encoding, _MAX_OPTION_TEXT)
    with problems.at("options", "sheet"):
        text.clean(read.sheet, _MAX_OPTION_TEXT)
    with problems.at("options", "columns"):
        if len(read.columns) > limits.MAX_COLUMNS:
            raise limits.too_many_columns()
        for column in read.columns:
            text.clean(column.header, _MAX_OPTION_TEXT)
            text.clean(column.other_key, _MAX_OPTION_TEXT)
            text.clean(column.label, detail_values.MAX_LABEL)
            if [column.field, column.other_key, column.part].count(None) < 2:
                raise Refusal.of(ImportReason.COLUMN_TARGET_UNCLEAR)
