"""Organizations. The other nouns add their own lists to this type."""

from collections.abc import Awaitable

import strawberry
from strawberry import UNSET, Parent

from app.access.grants import ANY_STANDING
from app.api.context import Info
from app.api.core.connections import Connection, organization_connection
from app.api.core.fields import field_of, mutation, query
from app.api.core.inputs import given, key_of
from app.api.core.nodes import (
    DeletePayload,
    Node,
    Payload,
    Versioned,
    load,
    load_present,
    node,
)
from app.api.core.permissions import held_in
from app.api.core.rows import shown_as
from app.api.core.scalars import JSON
from app.db.enums import OrganizationType, Permission
from app.db.query.paging import PageArgs, oldest_first
from app.db.tables.base import Owned
from app.db.tables.organizations import Organization as OrganizationRow
from app.errors import BadUserInput
from app.ids import Kind
from app.organizations import details, managed, records

ORDER = oldest_first(OrganizationRow)


@node(Kind.ORGANIZATION, OrganizationRow, records.organization_by_key)
@strawberry.type
class Organization(Node, Versioned):
    """A tenant. Organizations form trees, and a permission in one holds in all beneath it."""

    address: str
    """A random name for it: `0x` and 40 hex digits, matched in any letter case."""
    name: str
    """What it is called."""
    type: OrganizationType
    """What sort of body it is."""
    country: str | None
    """An ISO 3166-1 alpha-2 code: the region of phone numbers written without a prefix."""
    meta: JSON
    """Whatever the integrator wants to keep with it."""
    require_sign_up_confirmation: bool
    """Whether those who join with the `joinToken` wait for a manager to activate them."""


@strawberry.input
class OrganizationInput:
    """An organization's details. An update keeps what is left out; null clears only `country`."""

    name: str | None = UNSET
    """Up to 200 characters. A new organization without one takes it from `meta.name`."""
    type: OrganizationType | None = UNSET
    """OTHER by default."""
    country: str | None = UNSET
    """An ISO 3166-1 alpha-2 code, such as ES."""
    meta: JSON | None = UNSET
    """An object of up to 64 KB. It replaces the whole of the one that was there."""
    require_sign_up_confirmation: bool | None = UNSET
    """True by default."""


@strawberry.type
class OrganizationPayload(Payload):
    """The result of changing an organization."""

    organization: Organization | None = None
    """The organization as it is now."""


def organization(row: Parent[Owned], info: Info) -> Awaitable[Organization]:
    """The organization that it belongs to."""
    return load_present(info, Organization, row.organization_id)


@field_of(Organization)
async def viewer_permissions(row: Parent[OrganizationRow], info: Info) -> list[Permission]:
    """All that the caller may do here, whether it was granted here or above."""
    return list(await held_in(info, row.id))


@field_of(Organization)
async def join_token(row: Parent[OrganizationRow], info: Info) -> str | None:
    """What `joinOrganization` takes; null without MEMBERSHIPS_WRITE."""
    return row.join_token if Permission.MEMBERSHIPS_WRITE in await held_in(info, row.id) else None


@field_of(Organization)
async def managed_organizations(
    row: Parent[OrganizationRow], info: Info, page_args: PageArgs, search: str | None = None
) -> Connection[Organization]:
    """The organizations directly beneath it, the oldest first. Needs MANAGED_READ.

    Args:
        search: Each of these words is in the name, whatever the case and accents.
    """
    return await organization_connection(
        info,
        Organization,
        row.id,
        Permission.MANAGED_READ,
        records.children(row.id, search),
        ORDER,
        page_args,
    )


@field_of(Organization)
def parent(row: Parent[OrganizationRow], info: Info) -> Awaitable[Organization | None]:
    """The organization above it; null at the top, and where the caller may not see it."""
    return load(info, Organization, row.parent_id)


@query(name="organization")
async def one_organization(
    info: Info, id: strawberry.ID | None = None, address: str | None = None
) -> Organization | None:
    """One organization. With neither argument: the API key's own, or the user's only one.

    Args:
        address: Its address, instead of its id.
    """
    caller = info.context.caller
    if id is not None and address is not None:
        raise BadUserInput("Give an `id` or an `address`, not both.")
    if id is not None:
        key = key_of(Kind.ORGANIZATION, id)
        return shown_as(Organization, await info.context.find(OrganizationRow, key, ANY_STANDING))
    async with info.context.read() as session:
        if address is not None:
            found = await records.with_address(session, caller, address)
        else:
            found = await records.own(session, caller)
    return shown_as(Organization, found)


@mutation(OrganizationPayload)
async def create_managed_organization(
    info: Info,
    input: OrganizationInput,
    owner_email: str | None = None,
    parent_id: strawberry.ID | None = None,
) -> OrganizationRow:
    """Add an organization, within the integrator's quota. Needs MANAGED_WRITE in its parent.

    Args:
        owner_email: The existing user who becomes its admin. By default the calling user, or the
            one who made the calling key.
        parent_id: Where to put it, at most 5 levels beneath the top. By default, beneath the
            caller's own organization.
    """
    caller, parent_key = info.context.caller, key_of(Kind.ORGANIZATION, parent_id)
    async with info.context.db.write() as session:
        return await managed.create(session, caller, given(input), owner_email, parent_key)


@mutation(OrganizationPayload)
async def update_organization(
    info: Info, id: strawberry.ID, input: OrganizationInput, etag: str | None = None
) -> OrganizationRow:
    """Change an organization's details. Needs ORGANIZATION_WRITE."""
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, id)
    async with info.context.db.write() as session:
        return await details.update(session, caller, key, given(input), etag)


@mutation(OrganizationPayload)
async def renew_join_token(info: Info, organization_id: strawberry.ID) -> OrganizationRow:
    """Replace the `joinToken`, so that the old one lets nobody in. Needs MEMBERSHIPS_WRITE."""
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    async with info.context.db.write() as session:
        return await details.renew_join_token(session, caller, key)


@mutation(DeletePayload)
async def delete_managed_organization(info: Info, id: strawberry.ID) -> strawberry.ID:
    """Delete an organization for good, with all beneath it and all that they hold.

    Needs MANAGED_WRITE in its parent. None of their elections may be READY or PAUSED.
    """
    await managed.delete(info.context.db, info.context.caller, key_of(Kind.ORGANIZATION, id))
    return id
