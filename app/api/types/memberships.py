"""Memberships: the type, and the ways to read it."""

from collections.abc import Awaitable
from datetime import datetime
from typing import Optional

import strawberry
from strawberry import UNSET, Parent

from app import ids
from app.api.context import Info
from app.api.core.connections import (
    Connection,
    connection,
    nested_connection,
    organization_connection,
)
from app.api.core.fields import field_of, query
from app.api.core.inputs import as_variable, key_of
from app.api.core.nodes import Node, Versioned, load_with, node
from app.api.core.rows import shown_as
from app.api.types.member_filters import SortDirection
from app.api.types.members import Member
from app.api.types.organizations import Organization
from app.api.types.roles import Role
from app.api.types.users import User
from app.db.enums import MembershipStatus, Permission
from app.db.query.paging import PageArgs
from app.db.tables.organizations import Organization as OrganizationRow
from app.db.tables.users import Membership as MembershipRow
from app.db.tables.users import User as UserRow
from app.ids import Kind
from app.members import user_links
from app.memberships import codes, lists, roles, users
from app.memberships.lists import MembershipSortField


@node(Kind.MEMBERSHIP, MembershipRow, lists.membership_by_key)
@strawberry.type
class Membership(Node, Versioned):
    """A user's role in an organization, which holds in all beneath it too."""

    status: MembershipStatus
    """Where it stands. Only an active one grants anything."""


@strawberry.type
class Notifications:
    """The mail that a user gets about an organization."""

    daily_summary: bool
    """A count of the day's changes, if there were any and the user may read members."""


@strawberry.input
class MembershipFilter:
    """Conditions on a membership, all of which must hold. At most 100, nested 10 deep."""

    user_id: strawberry.ID | None = UNSET
    """It is this user's."""
    role_id: strawberry.ID | None = UNSET
    """It has this role."""
    organization_id: strawberry.ID | None = UNSET
    """It is in this very organization."""
    status: MembershipStatus | None = UNSET
    """It has this status."""
    and_: list["MembershipFilter"] | None = strawberry.field(name="and", default=UNSET)
    """All of these hold."""
    or_: list["MembershipFilter"] | None = strawberry.field(name="or", default=UNSET)
    """At least one of these holds: no membership matches an empty list."""
    not_: Optional["MembershipFilter"] = strawberry.field(name="not", default=UNSET)
    """This does not hold."""


@strawberry.input
class MembershipSort:
    """An order for memberships. Those that tie stay in the order of their creation."""

    field: MembershipSortField
    """What to sort by."""
    direction: SortDirection = SortDirection.ASC
    """Which way."""


@field_of(Membership)
def customer_id(membership: Parent[MembershipRow], info: Info) -> strawberry.ID:
    """The id of the top-level organization."""
    return strawberry.ID(ids.encode(Kind.ORGANIZATION, info.context.caller.customer_key))


@field_of(Membership)
def organization(membership: Parent[MembershipRow], info: Info) -> Awaitable[Organization]:
    """Where it holds. To a user who is not active there, this shows no `meta` and no lists."""
    return load_with(info, Organization, lists.home_by_key, membership.organization_id)


@field_of(Membership)
def user(membership: Parent[MembershipRow], info: Info) -> Awaitable[User]:
    """Whose it is."""
    return load_with(info, User, users.holder_by_key, membership.user_id)


@field_of(Membership)
def role(membership: Parent[MembershipRow], info: Info) -> Awaitable[Role]:
    """What it allows while it is active."""
    return load_with(info, Role, roles.held_role_by_key, membership.role_id)


@field_of(Membership)
def member(membership: Parent[MembershipRow], info: Info) -> Awaitable[Member | None]:
    """The user's record among this organization's members; null without MEMBERS_READ."""
    return load_with(info, Member, user_links.member_by_membership, membership.id)


@field_of(Membership)
def invitation_expires_at(
    membership: Parent[MembershipRow], info: Info
) -> Awaitable[datetime | None]:
    """When its invitation's code expires; null if it has none, or that has expired."""
    return info.context.load(codes.expiry_by_membership, membership.id)


@field_of(Membership)
def notifications(membership: Parent[MembershipRow]) -> Notifications:
    """The mail that its user gets."""
    return shown_as(Notifications, membership)


@field_of(User)
def memberships(
    user: Parent[UserRow], info: Info, page_args: PageArgs
) -> Awaitable[Connection[Membership]]:
    """Those of their memberships that the caller may read, the oldest first."""
    order = lists.order(None)
    return nested_connection(info, Membership, lists.memberships_by_user, user.id, order, page_args)


@field_of(Organization, name="memberships")
async def organization_memberships(
    organization: Parent[OrganizationRow],
    info: Info,
    page_args: PageArgs,
    filter: MembershipFilter | None = None,
    sort: MembershipSort | None = None,
) -> Connection[Membership]:
    """Its own memberships, without those above or beneath it. Needs MEMBERSHIPS_READ."""
    order, wanted = lists.order(as_variable(sort)), as_variable(filter)
    needs = Permission.MEMBERSHIPS_READ
    return await organization_connection(
        info,
        Membership,
        organization.id,
        needs,
        lists.of_organization(organization.id, wanted),
        order,
        page_args,
    )


@query
async def membership(info: Info, id: strawberry.ID) -> Membership | None:
    """One membership. Needs MEMBERSHIPS_READ, unless it is the caller's own."""
    caller, key = info.context.caller, key_of(Kind.MEMBERSHIP, id)
    async with info.context.read() as session:
        return shown_as(Membership, await lists.find(session, caller, key))


@query(name="memberships")
async def all_memberships(
    info: Info,
    page_args: PageArgs,
    filter: MembershipFilter | None = None,
    sort: MembershipSort | None = None,
) -> Connection[Membership]:
    """A user's own memberships, and all wherever the caller holds MEMBERSHIPS_READ."""
    caller = info.context.caller
    async with info.context.read() as session:
        rows = await lists.everywhere(session, caller, as_variable(filter))
    return await connection(info, Membership, rows, lists.order(as_variable(sort)), page_args)
