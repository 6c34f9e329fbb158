"""Files attached to members. Their names are only ever labels: the bytes are in the database."""

import re
from collections.abc import Sequence
from typing import BinaryIO

from app import text
from app.access import guard
from app.access.callers import Caller
from app.access.grants import holds
from app.access.links import Download
from app.db import files
from app.db.database import Database
from app.db.enums import Permission
from app.db.keys import new_key
from app.db.query import paging
from app.db.query.paging import Lists
from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.members import Attachment, Member
from app.db.tables.system import File
from app.errors import Problems, Refusal
from app.members import records
from app.members.reasons import MemberReason

MAX_BYTES = 20 * 1024 * 1024
MAX_FILENAME = 255
MAX_DESCRIPTION = 1000

_MEDIA_TYPE = re.compile(r"[a-z0-9][a-z0-9.+_-]{0,99}/[a-z0-9][a-z0-9.+_-]{0,99}")
_ANY_BYTES = "application/octet-stream"

attachment_by_key = guard.readable(Attachment, Permission.MEMBERS_READ)


async def add(
    session: Session,
    caller: Caller,
    member_key: int,
    *,
    content: BinaryIO,
    filename: str | None,
    content_type: str | None,
    description: str | None,
) -> Member:
    member = await records.claim_editable(session, caller, member_key, "memberId")
    size = files.size_of(content)
    problems = Problems()
    with problems.at("file"):
        if size > MAX_BYTES:
            raise Refusal.of(MemberReason.ATTACHMENT_TOO_LARGE, megabytes=MAX_BYTES // 1024**2)
    with problems.at("description"):
        description = text.clean(description, MAX_DESCRIPTION)
    problems.refuse_if_any()
    media_type = (content_type or "").partition(";")[0].strip().lower()
    await session.insert(
        Attachment,
        id=new_key(),
        organization_id=member.organization_id,
        member_id=member_key,
        file_id=await files.store(session, member.organization_id, content),
        filename=_base_name(filename or ""),
        content_type=media_type if _MEDIA_TYPE.fullmatch(media_type) else _ANY_BYTES,
        size=size,
        description=description,
    )
    return await records.touch(session, caller, "addAttachment", member_key, "attachments")


async def remove(session: Session, caller: Caller, key: int) -> None:
    attachment = await guard.claim(session, caller, Attachment, key, Permission.MEMBERS_WRITE)
    await session.execute(File.delete().where(File.c.id == attachment.file_id))
    await records.touch(session, caller, "removeAttachment", attachment.member_id, "attachments")


async def attachments_by_member(session: ReadSession, caller: Caller, keys: Sequence[int]) -> Lists:
    rows = Attachment.select().where(
        among(Attachment.c.member_id, keys),
        holds(caller, Permission.MEMBERS_READ, Attachment.c.organization_id),
    )
    return paging.Together(rows, Attachment.c.member_id)


async def open_attachment(db: Database, caller: Caller, key: int) -> Download | None:
    async with db.read() as session:
        attachment = (await attachment_by_key(session, caller, [key])).get(key)
    if attachment is None:
        return None
    content = files.read(db, attachment.file_id)
    return Download(attachment.filename, attachment.content_type, content, attachment.size)


def _base_name(filename: str) -> str:
    """Without folders, and without the invisible characters that could disguise its ending."""
    name = "".join(filter(str.isprintable, re.split(r"[/\\]", filename)[-1]))
    return name.strip(" .")[-MAX_FILENAME:] or "attachment"
