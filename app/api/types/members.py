"""Members: the type, and the ways to read it."""

from collections.abc import Awaitable
from datetime import date, datetime
from decimal import Decimal

import strawberry
from strawberry import Parent

from app.access.callers import Caller
from app.api.context import Info
from app.api.core.connections import Connection, organization_connection
from app.api.core.fields import field_of, query
from app.api.core.inputs import as_variable, key_of
from app.api.core.nodes import Node, Payload, Versioned, load, node, shown_as
from app.api.core.scalars import JSON
from app.api.types.member_filters import MemberFilter, MemberSort
from app.api.types.organizations import Organization, organization
from app.db.enums import MemberType, Permission
from app.db.query.paging import PageArgs
from app.db.session import Session
from app.db.tables.members import Member as MemberRow
from app.db.tables.organizations import Organization as OrganizationRow
from app.ids import Kind
from app.members import filters, records, sorting, views


@node(Kind.MEMBER, records.member_by_key)
@strawberry.type
class Member(Node, Versioned):
    """A record that an organization keeps: a person, a company, a venue."""

    type: MemberType
    """What the record stands for."""
    member_number: str | None
    """The organization's own identifier, unique among its unarchived members."""
    name: str | None
    """The given name, or the name of a company or venue."""
    surname: str | None
    """The family name."""
    description: str | None
    """Free text."""
    email: str | None
    """The primary entry of `emails`, in lower case. Several members may share it."""
    phone: str | None
    """The primary entry of `phones`, in E.164: `+34600000101`."""
    national_id: str | None
    """The number of an identity document."""
    birth_date: date | None
    """The date of birth."""
    weight: Decimal
    """The weight of its vote in a weighted census."""
    other: JSON
    """Its custom fields, as an object."""
    is_active: bool
    """Whether it is active. Only active members enter a census."""
    archived_at: datetime | None
    """When it was archived, if it is."""
    anonymised_at: datetime | None
    """When it was anonymised, if it is."""


@strawberry.type
class MemberPayload(Payload):
    """The result of changing a member."""

    member: Member | None = None
    """The member as it is now. Of one that existed before, null without MEMBERS_READ."""


async def readable(session: Session, caller: Caller, member: MemberRow) -> Member | None:
    """A changed member for a payload: being allowed to write it is no way to read it."""
    return (await records.member_by_key(session, caller, [member.id])).get(member.id)


field_of(Member)(organization)


@field_of(Member)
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
) -> Connection[Member]:
    """Its members. Needs MEMBERS_READ.

    Args:
        view_id: A saved view to apply. `filter` narrows it, and `sort` replaces its sort.
        archived: List the archived members instead of the others.
    """
    key, view_key = organization.id, key_of(Kind.VIEW, view_id)
    async with info.context.read() as session:
        wanted, order = await views.applied(
            session, info.context.caller, key, view_key, as_variable(filter), as_variable(sort)
        )
        rows = await filters.members_matching(session, key, wanted, archived)
    return await organization_connection(
        info, Member, key, Permission.MEMBERS_READ, rows, sorting.order(order), page_args
    )
