"""Roles."""

import strawberry
from strawberry import UNSET, Parent

from app.api.context import Info
from app.api.core.fields import field_of, mutation
from app.api.core.inputs import given, key_of
from app.api.core.nodes import DeletePayload, Node, Payload, Versioned, node
from app.api.core.permissions import require
from app.api.core.rows import shown_as
from app.api.types.organizations import Organization
from app.db.enums import Permission
from app.db.tables.organizations import Organization as OrganizationRow
from app.db.tables.users import Role as RoleRow
from app.ids import Kind
from app.memberships import rank, roles


@node(Kind.ROLE, RoleRow, roles.role_by_key)
@strawberry.type
class Role(Node, Versioned):
    """A named set of permissions, for use in its organization and all beneath it."""

    name: str
    """What it is called."""
    description: str | None
    """What it is for."""
    built_in: bool
    """Whether it is Admin, Manager or Canvasser, which cannot be changed."""


@strawberry.input
class RoleInput:
    """A role. In an update, a field that is left out is kept."""

    name: str | None = UNSET
    """Up to 100 characters, and unlike those of the organization's other roles."""
    description: str | None = UNSET
    """Up to 1,000 characters; null clears it."""
    permissions: list[Permission] | None = UNSET
    """All that it allows, which may be nothing that the caller lacks. Null keeps them."""


@strawberry.type
class RolePayload(Payload):
    """The result of changing a role."""

    role: Role | None = None
    """The role as it is now."""


@field_of(Role)
def permissions(role: Parent[RoleRow]) -> list[Permission]:
    """What it allows."""
    return list(role.permissions)


@field_of(Organization, name="roles")
async def organization_roles(organization: Parent[OrganizationRow], info: Info) -> list[Role]:
    """Its own roles and those from above. Needs MEMBERSHIPS_READ or MEMBERSHIPS_WRITE."""
    await require(info, organization.id, rank.READ_OR_WRITE)
    found = await info.context.load(roles.roles_by_organization, organization.id)
    return [shown_as(Role, role) for role in found or ()]


@mutation(RolePayload)
async def create_role(info: Info, organization_id: strawberry.ID, input: RoleInput) -> RoleRow:
    """Add a role. Needs MEMBERSHIPS_WRITE, and each of its permissions."""
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    async with info.context.db.write() as session:
        return await roles.create(session, caller, key, given(input))


@mutation(RolePayload)
async def update_role(
    info: Info, id: strawberry.ID, input: RoleInput, etag: str | None = None
) -> RoleRow:
    """Change a role. Needs MEMBERSHIPS_WRITE, and each of its old and new permissions."""
    caller, key = info.context.caller, key_of(Kind.ROLE, id)
    async with info.context.db.write() as session:
        return await roles.update(session, caller, key, given(input), etag)


@mutation(DeletePayload)
async def delete_role(info: Info, id: strawberry.ID) -> strawberry.ID:
    """Delete a role that nobody has. Needs MEMBERSHIPS_WRITE, and each of its permissions."""
    caller = info.context.caller
    async with info.context.db.write() as session:
        await roles.delete(session, caller, key_of(Kind.ROLE, id))
    return id
