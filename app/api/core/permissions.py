"""What the caller holds in an organization, asked for many organizations at once."""

from app.access import grants, guard
from app.api.context import Info
from app.db.enums import NO_PERMISSION, Permission


async def held_in(info: Info, organization_key: int) -> Permission:
    held = await info.context.load(grants.permissions_by_organization, organization_key)
    return held or NO_PERMISSION


async def require(info: Info, organization_key: int, permission: Permission) -> None:
    """FORBIDDEN unless the caller holds the permission there; of several, any one."""
    guard.require_any(await held_in(info, organization_key), permission)
