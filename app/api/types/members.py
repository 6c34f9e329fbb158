"""Members: the type, and the ways to read it."""

from collections.abc import Awaitable
from dataclasses import replace
from datetime import datetime
from typing import Any

import strawberry
from strawberry import Parent

from app.access.callers import Caller
from app.api.context import Info
from app.api.core import permissions
from app.api.core.connections import Connection, organization_connection
from app.api.core.descriptions import description_of
from app.api.core.fields import field_of, query, with_attributes
from app.api.core.inputs import as_variable, key_of
from app.api.core.nodes import Node, Payload, Versioned, load, node
from app.api.core.rows import shown_as
from app.api.core.scalars import JSON
from app.api.types.member_filters import MemberFilter, MemberSort
from app.api.types.organizations import Organization, organization
from app.db.enums import Permission
from app.db.query.paging import PageArgs
from app.db.session import ReadSession
from app.db.tables.members import Member as MemberRow
from app.db.tables.organizations import Organization as OrganizationRow
from app.errors import Refusal
from app.ids import Kind
from app.members import listing, records, sizes, views
from app.members.fields import MemberField


def _shown(field: MemberField) -> tuple[Any, Any]:
    kind = field.holds.type | None if field.holds.default is None else field.holds.type
    return kind, strawberry.field(description=description_of(MemberField, field.name))


with_member_fields = with_attributes({field.value: _shown(field) for field in MemberField})


@node(Kind.MEMBER, MemberRow, records.member_by_key)
@strawberry.type
@with_member_fields
class Member(Node, Versioned):
    """A record that an organization keeps: a person, a company, a venue."""

    other: JSON
    """Its custom fields, as an object."""
    archived_at: datetime | None
    """When it was archived, if it is."""
    anonymised_at: datetime | None
    """When it was anonymised, if it is."""


@strawberry.type
@with_member_fields
class MemberPreview:
    """A member as it would be. It has no id, so no client's cache takes it for the member."""

    other: JSON
    """Its custom fields, as an object."""


@strawberry.type
class MemberPayload(Payload):
    """The result of changing a member."""

    member: Member | None = None
    """The member as it is now. Of one that existed before, null without MEMBERS_READ."""


async def readable(session: ReadSession, caller: Caller, member: MemberRow) -> Member | None:
    """A changed member for a payload: being allowed to write it is no way to read it."""
    found = await records.member_by_key(session, caller, [member.id])
    return shown_as(Member, found.get(member.id))


field_of(Member)(organization)


@field_of(Member)
@field_of(MemberPreview)
def display_name(member: Parent[MemberRow]) -> str:
    """The full name; failing that the email, the number or the phone."""
    return records.display_name(member)


@field_of(Member)
def merged_into(member: Parent[MemberRow], info: Info) -> Awaitable[Member | None]:
    """The member that this one was merged into."""
    return load(info, Member, member.merged_into_id)


@query
async def member(info: Info, id: strawberry.ID) -> Member | None:
    """One member, archived or not. Needs MEMBERS_READ."""
    found = await info.context.find(MemberRow, key_of(Kind.MEMBER, id), Permission.MEMBERS_READ)
    return shown_as(Member, found)


@field_of(Organization)
async def members(
    organization: Parent[OrganizationRow],
    info: Info,
    page_args: PageArgs,
    filter: MemberFilter | None = None,
    sort: MemberSort | None = None,
    view_id: strawberry.ID | None = None,
    archived: bool = False,
    offset: int | None = None,
) -> Connection[Member]:
    """Its members. Needs MEMBERS_READ.

    Args:
        view_id: A saved view to apply. `filter` narrows it, and `sort` replaces its sort.
        archived: List the archived members instead of the others.
        offset: Jump past this many, with `first` alone. The page's cursors go on from there.
    """
    page_args = replace(page_args, offset=offset)
    key, view_key = organization.id, key_of(Kind.VIEW, view_id)
    try:
        async with info.context.read() as session:
            wanted = await views.applied(
                session, info.context.caller, key, view_key, as_variable(filter), as_variable(sort)
            )
            rows, order = await listing.of(session, key, *wanted, archived)
    except Refusal:
        # It may tell which fields are defined, and with what options.
        await permissions.require(info, key, Permission.MEMBERS_READ)
        raise
    size = None if wanted[0] or archived else sizes.of_roll(key)
    return await organization_connection(
        info, Member, key, Permission.MEMBERS_READ, rows, order, page_args, size
    )
