"""Saved views of the member list."""

import strawberry
from strawberry import UNSET, Parent

from app.api.context import Info
from app.api.core.connections import Connection, organization_connection
from app.api.core.fields import field_of, mutation
from app.api.core.inputs import given, key_of, with_variables
from app.api.core.nodes import DeletePayload, Node, Payload, Versioned, node
from app.api.core.scalars import JSON
from app.api.types.member_filters import MemberFilter, MemberSort
from app.api.types.organizations import Organization
from app.db.enums import Permission
from app.db.query.paging import PageArgs, oldest_first
from app.db.tables.members import View as ViewRow
from app.db.tables.organizations import Organization as OrganizationRow
from app.ids import Kind
from app.members import views


@node(Kind.VIEW, ViewRow, views.view_by_key)
@strawberry.type
class View(Node, Versioned):
    """A saved way of looking at members. Apply it with `members(viewId:)`."""

    name: str
    """What it is called."""
    shared: bool
    """Whether the whole organization sees it, or its owner alone."""
    filter: JSON | None
    """Its filter, in the shape of a `MemberFilter` variable."""
    sort: JSON | None
    """Its sort, in the shape of a `MemberSort` variable."""
    columns: list[str]
    """The columns for a client to show."""


@strawberry.input
class ViewInput:
    """A view's values. In an update, a field that is left out is kept."""

    name: str | None = UNSET
    """Up to 200 characters. A new view needs one."""
    shared: bool | None = UNSET
    """False by default. Whoever makes a shared view private becomes its owner."""
    filter: MemberFilter | None = UNSET
    """Which members it shows."""
    sort: MemberSort | None = UNSET
    """Their order."""
    columns: list[str] | None = UNSET
    """Names for the client's own use: up to 500."""


@strawberry.type
class ViewPayload(Payload):
    """The result of changing a view."""

    view: View | None = None
    """The view as it is now."""


@field_of(Organization, name="views")
async def organization_views(
    organization: Parent[OrganizationRow], info: Info, page_args: PageArgs
) -> Connection[View]:
    """The shared views and the caller's own, the oldest first. Needs MEMBERS_READ."""
    rows, order = views.views_of(info.context.caller, organization.id), oldest_first(ViewRow)
    return await organization_connection(
        info, View, organization.id, Permission.MEMBERS_READ, rows, order, page_args
    )


@mutation(ViewPayload)
async def create_view(info: Info, organization_id: strawberry.ID, input: ViewInput) -> ViewRow:
    """Save a view. Needs MEMBERS_READ, and for a shared one MEMBERS_WRITE too."""
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    async with info.context.db.write() as session:
        return await views.create(session, caller, key, with_variables(given(input)))


@mutation(ViewPayload)
async def update_view(
    info: Info, id: strawberry.ID, input: ViewInput, etag: str | None = None
) -> ViewRow:
    """Change a view of one's own; or, with MEMBERS_WRITE, a shared one."""
    caller, key = info.context.caller, key_of(Kind.VIEW, id)
    async with info.context.db.write() as session:
        return await views.update(session, caller, key, with_variables(given(input)), etag)


@mutation(DeletePayload)
async def delete_view(info: Info, id: strawberry.ID) -> strawberry.ID:
    """Delete a view of one's own; or, with MEMBERS_WRITE, a shared one."""
    caller = info.context.caller
    async with info.context.db.write() as session:
        await views.delete(session, caller, key_of(Kind.VIEW, id))
    return id
