"""Organizations. The other nouns add their own lists to this type."""

from collections.abc import Awaitable

import strawberry
from strawberry import Parent

from app.access import guard
from app.access.grants import ANY_STANDING
from app.api.context import Info
from app.api.fields import field_of, query
from app.api.inputs import key_of
from app.api.nodes import Node, Versioned, load, load_present, node, shown_as
from app.api.scalars import JSON
from app.db.enums import OrganizationType
from app.db.tables.base import Owned
from app.db.tables.organizations import Organization as OrganizationRow
from app.errors import BadUserInput
from app.ids import Kind
from app.organizations import records


@node(Kind.ORGANIZATION, records.organization_by_key)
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


def organization(row: Parent[Owned], info: Info) -> Awaitable[Organization]:
    """The organization that it belongs to."""
    return load_present(info, Organization, row.organization_id)


@field_of(Organization)
def parent(row: Parent[OrganizationRow], info: Info) -> Awaitable[Organization | None]:
    """The organization above it; null at the top, and where the caller may not see it."""
    return load(info, Organization, row.parent_id)


@query
async def organization_(
    info: Info, id: strawberry.ID | None = None, address: str | None = None
) -> Organization | None:
    """One organization. With neither argument: the API key's own, or the user's only one.

    Args:
        address: Its address, instead of its id.
    """
    caller = info.context.caller
    if id is not None and address is not None:
        raise BadUserInput("Give an `id` or an `address`, not both.")
    async with info.context.read() as session:
        if id is not None:
            key = key_of(Kind.ORGANIZATION, id)
            found = await guard.find(session, caller, OrganizationRow, key, ANY_STANDING)
        elif address is not None:
            found = await records.with_address(session, caller, address)
        else:
            found = await records.own(session, caller)
    return shown_as(Organization, found)
