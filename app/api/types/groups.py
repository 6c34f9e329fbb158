"""Groups of members."""

from collections.abc import Awaitable
from dataclasses import replace

import strawberry
from strawberry import UNSET, Parent

from app.api.context import Info
from app.api.core.connections import Connection, nested_connection, organization_connection
from app.api.core.fields import field_of, mutation, query
from app.api.core.inputs import as_variable, given, key_of, with_variables
from app.api.core.nodes import DeletePayload, Node, Payload, Versioned, node
from app.api.core.rows import shown_as
from app.api.core.scalars import JSON
from app.api.types.member_filters import MemberFilter, MemberSort
from app.api.types.members import Member
from app.api.types.organizations import Organization, organization
from app.db.enums import Permission
from app.db.query.paging import PageArgs, oldest_first
from app.db.tables.base import Entity, Owned
from app.db.tables.groups import Group as GroupRow
from app.db.tables.organizations import Organization as OrganizationRow
from app.groups import lists, records
from app.ids import Kind
from app.members import sorting

_ORDER = oldest_first(GroupRow)


@node(Kind.GROUP, GroupRow, records.group_by_key)
@strawberry.type
class Group(Node, Versioned):
    """A named set of members: listed one by one, or everyone, or whoever matches a filter."""

    title: str
    """What it is called."""
    description: str | None
    """What it is for."""
    include_all_members: bool
    """Whether every member is in it."""
    filter: JSON | None
    """The filter that says who is in it, in the shape of a `MemberFilter` variable."""


@strawberry.input
class CreateGroupInput:
    """A new group. Give at most one of `memberIds`, `includeAllMembers` and `filter`."""

    title: str
    """Up to 200 characters."""
    description: str | None = UNSET
    """Up to 10,000 characters."""
    member_ids: list[strawberry.ID] | None = UNSET
    """The members to list in it: up to 10,000 at a time."""
    include_all_members: bool | None = UNSET
    """Hold every member, now and later."""
    filter: MemberFilter | None = UNSET
    """Hold whoever matches, now and later."""


@strawberry.input
class UpdateGroupInput:
    """Changes to a group. A field that is left out is kept."""

    title: str | None = UNSET
    """Up to 200 characters."""
    description: str | None = UNSET
    """Up to 10,000 characters; null clears it."""
    add_member_ids: list[strawberry.ID] | None = UNSET
    """Members to add to a listed group."""
    remove_member_ids: list[strawberry.ID] | None = UNSET
    """Members to take out of a listed group."""
    filter: MemberFilter | None = UNSET
    """A new filter, for a group that has one."""


@strawberry.type
class GroupPayload(Payload):
    """The result of changing a group."""

    group: Group | None = None
    """The group as it is now. Of one that existed before, null without MEMBERS_READ."""


field_of(Group)(organization)


@field_of(Group)
async def members(
    group: Parent[Owned],
    info: Info,
    page_args: PageArgs,
    filter: MemberFilter | None = None,
    sort: MemberSort | None = None,
    offset: int | None = None,
) -> Connection[Member]:
    """The unarchived members who are in it.

    Args:
        offset: Jump past this many, with `first` alone. The page's cursors go on from there.
    """
    page_args = replace(page_args, offset=offset)
    wanted, sorted_by, defined = as_variable(filter), as_variable(sort), None
    if sorting.is_custom(sorted_by):
        defined = await info.context.load(lists.definitions_by_organization, group.organization_id)
    order = sorting.order(sorted_by, defined or {})
    return await nested_connection(
        info, Member, lists.members_by_group, group.id, order, page_args, wanted, order
    )


@field_of(Member)
def groups(member: Parent[Entity], info: Info, page_args: PageArgs) -> Awaitable[Connection[Group]]:
    """The groups that it is in, of all three kinds, the oldest first. None while it is archived."""
    return nested_connection(info, Group, lists.groups_by_member, member.id, _ORDER, page_args)


@field_of(Organization, name="groups")
async def organization_groups(
    organization: Parent[OrganizationRow],
    info: Info,
    page_args: PageArgs,
    search: str | None = None,
) -> Connection[Group]:
    """Its groups, the oldest first. Needs MEMBERS_READ.

    Args:
        search: Each of these words is in the title, whatever the case and accents.
    """
    rows = lists.groups_in(organization.id, search)
    return await organization_connection(
        info, Group, organization.id, Permission.MEMBERS_READ, rows, _ORDER, page_args
    )


@query
async def group(info: Info, id: strawberry.ID) -> Group | None:
    """One group. Needs MEMBERS_READ."""
    found = await info.context.find(GroupRow, key_of(Kind.GROUP, id), Permission.MEMBERS_READ)
    return shown_as(Group, found)


@mutation(GroupPayload)
async def create_group(
    info: Info, organization_id: strawberry.ID, input: CreateGroupInput
) -> GroupRow:
    """Add a group. It stays of the kind that it is made. Needs MEMBERS_WRITE."""
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    values = with_variables(given(input, member_ids=Kind.MEMBER))
    async with info.context.db.write() as session:
        return await records.create(session, caller, key, values)


@mutation(GroupPayload)
async def update_group(
    info: Info, id: strawberry.ID, input: UpdateGroupInput, etag: str | None = None
) -> GroupRow | None:
    """Change a group. Needs MEMBERS_WRITE."""
    caller, key = info.context.caller, key_of(Kind.GROUP, id)
    values = with_variables(given(input, add_member_ids=Kind.MEMBER, remove_member_ids=Kind.MEMBER))
    async with info.context.db.write() as session:
        await records.update(session, caller, key, values, etag)
        return (await records.group_by_key(session, caller, [key])).get(key)


@mutation(DeletePayload)
async def delete_group(info: Info, id: strawberry.ID) -> strawberry.ID:
    """Delete a group that no other's filter refers to. Its members stay. Needs MEMBERS_WRITE."""
    caller = info.context.caller
    async with info.context.db.write() as session:
        await records.delete(session, caller, key_of(Kind.GROUP, id))
    return id
