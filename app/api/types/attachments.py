"""Files attached to members."""

from collections.abc import Awaitable

import strawberry
from strawberry import Parent

from app.access.links import Purpose
from app.api.context import Info
from app.api.core.connections import Connection, nested_connection
from app.api.core.fields import field_of, mutation
from app.api.core.inputs import key_of, uploaded
from app.api.core.nodes import DeletePayload, Node, node
from app.api.core.scalars import Upload
from app.api.types.members import Member, MemberPayload, readable
from app.db.query.paging import PageArgs, oldest_first
from app.db.tables.base import Entity
from app.db.tables.members import Attachment as AttachmentRow
from app.ids import Kind
from app.members import attachments


@node(Kind.ATTACHMENT, AttachmentRow, attachments.attachment_by_key)
@strawberry.type
class Attachment(Node):
    """A file that is kept with a member."""

    filename: str
    """The name that it was uploaded with, without any folders."""
    content_type: str
    """The media type that it was uploaded with."""
    size: int
    """In bytes."""
    description: str | None
    """What it is."""


@field_of(Attachment)
def url(attachment: Parent[AttachmentRow], info: Info) -> str:
    """Downloads it, with no other credential, for 15 minutes."""
    return info.context.link_to(Purpose.ATTACHMENT, attachment.id)


@field_of(Member, name="attachments")
def member_attachments(
    member: Parent[Entity], info: Info, page_args: PageArgs
) -> Awaitable[Connection[Attachment]]:
    """Its attached files, the oldest first."""
    lists, order = attachments.attachments_by_member, oldest_first(AttachmentRow)
    return nested_connection(info, Attachment, lists, member.id, order, page_args)


@mutation(MemberPayload)
async def add_attachment(
    info: Info, member_id: strawberry.ID, file: Upload, description: str | None = None
) -> Member | None:
    """Attach a file to a member. Needs MEMBERS_WRITE.

    Args:
        file: Up to 20 MB.
        description: What it is, in up to 1,000 characters.
    """
    caller, upload = info.context.caller, uploaded(file)
    async with info.context.db.write() as session:
        member = await attachments.add(
            session,
            caller,
            key_of(Kind.MEMBER, member_id),
            content=upload.file,
            filename=upload.filename,
            content_type=upload.content_type,
            description=description,
        )
        return await readable(session, caller, member)


@mutation(DeletePayload)
async def remove_attachment(info: Info, id: strawberry.ID) -> strawberry.ID:
    """Delete an attached file. Needs MEMBERS_WRITE."""
    caller = info.context.caller
    async with info.context.db.write() as session:
        await attachments.remove(session, caller, key_of(Kind.ATTACHMENT, id))
    return id
