"""Exporting members."""

import strawberry

from app.access.links import Purpose
from app.api.context import Info
from app.api.core.fields import mutation
from app.api.core.inputs import as_variable, key_of
from app.api.core.nodes import Payload
from app.api.types.member_filters import MemberFilter, MemberSort
from app.ids import Kind
from app.imports import exports
from app.imports.exports import ExportFormat


@strawberry.type
class DownloadPayload(Payload):
    """A file to fetch."""

    url: str | None = None
    """Downloads it, with no other credential, for 15 minutes."""


@mutation(DownloadPayload)
async def export_members(
    info: Info,
    organization_id: strawberry.ID,
    filter: MemberFilter | None = None,
    sort: MemberSort | None = None,
    view_id: strawberry.ID | None = None,
    format: ExportFormat = ExportFormat.CSV,
    whole_record: bool = False,
) -> str:
    """Export the members that `members` would list, with their custom fields. Needs MEMBERS_READ.

    Args:
        view_id: A saved view to apply. `filter` narrows it, and `sort` replaces its sort.
        format: The kind of file.
        whole_record: Also write addresses, further emails and phones, links and listed groups. To
            get them back, import the file with `wholeRecord`.
    """
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    wanted = as_variable(filter), as_variable(sort), key_of(Kind.VIEW, view_id)
    async with info.context.db.write() as session:
        export_key = await exports.prepare(session, caller, key, *wanted, format, whole_record)
    return info.context.link_to(Purpose.EXPORT, export_key)
