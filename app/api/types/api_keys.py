"""API keys."""

from collections.abc import Awaitable
from datetime import datetime

import strawberry
from strawberry import UNSET, Parent

from app.access.callers import Caller
from app.api.context import Info
from app.api.core.connections import Connection, organization_connection
from app.api.core.fields import field_of, mutation
from app.api.core.inputs import given, key_of
from app.api.core.nodes import DeletePayload, Node, Payload, created_at, load, node
from app.api.core.rows import shown_as
from app.api.types.organizations import Organization
from app.api.types.users import Viewer
from app.db.enums import Permission
from app.db.query.paging import PageArgs, oldest_first
from app.db.tables.organizations import Organization as OrganizationRow
from app.db.tables.users import ApiKey as ApiKeyRow
from app.ids import Kind
from app.memberships import keys


@node(Kind.API_KEY, ApiKeyRow, keys.api_key_by_key)
@strawberry.type
class ApiKey(Node):
    """A program's credential. Its scopes hold in its organization and all beneath it."""

    name: str
    """What it is for."""
    prefix: str
    """The start of its secret, to recognise it by."""
    expires_at: datetime | None
    """When it stops working; null for never."""


@strawberry.input
class ApiKeyInput:
    """A new API key."""

    name: str
    """Up to 200 characters."""
    scopes: list[Permission]
    """What it may do: at least one permission, and none that the caller lacks."""
    expires_at: datetime | None = UNSET
    """When it stops working: by default never, but no later than a key that makes it."""


@strawberry.type
class ApiKeyPayload(Payload):
    """The result of making an API key."""

    api_key: ApiKey | None = None
    """The new key."""
    secret: str | None = None
    """The credential to send as `Authorization: Bearer …`. It is not shown again."""


field_of(ApiKey)(created_at)


@field_of(ApiKey)
def scopes(api_key: Parent[ApiKeyRow]) -> list[Permission]:
    """What it may do."""
    return list(api_key.scopes)


@field_of(Viewer)
def api_key(caller: Parent[Caller], info: Info) -> Awaitable[ApiKey | None]:
    """The calling key; null for a user."""
    return load(info, ApiKey, caller.api_key_key)


@field_of(Organization)
async def api_keys(
    organization: Parent[OrganizationRow], info: Info, page_args: PageArgs
) -> Connection[ApiKey]:
    """Its keys that are not revoked, the oldest first. Needs ORGANIZATION_WRITE."""
    return await organization_connection(
        info,
        ApiKey,
        organization.id,
        keys.TO_MANAGE,
        keys.unrevoked(organization.id),
        oldest_first(ApiKeyRow),
        page_args,
    )


@mutation(ApiKeyPayload)
async def create_api_key(
    info: Info, organization_id: strawberry.ID, input: ApiKeyInput
) -> ApiKeyPayload:
    """Make a key for an organization. Needs ORGANIZATION_WRITE, and each of the scopes."""
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    async with info.context.db.write() as session:
        made, secret = await keys.create(session, caller, key, given(input))
    return ApiKeyPayload(api_key=shown_as(ApiKey, made), secret=secret)


@mutation(DeletePayload)
async def revoke_api_key(info: Info, id: strawberry.ID) -> strawberry.ID:
    """Stop a key from working, at once. Needs ORGANIZATION_WRITE, and each of its scopes."""
    caller = info.context.caller
    async with info.context.db.write() as session:
        await keys.revoke(session, caller, key_of(Kind.API_KEY, id))
    return id
