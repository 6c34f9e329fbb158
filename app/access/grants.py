"""The one definition of who holds which permissions where, as SQL."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import sqlalchemy as sa

from app.access.callers import Caller
from app.db.enums import NO_PERMISSION, MembershipStatus, Permission
from app.db.query.sql import Condition, Expression, among, list_parameter, lookup
from app.db.session import ReadSession, cached_statement
from app.db.tables.organizations import Lineage, Organization
from app.db.tables.users import ApiKey, Membership, Role

ANY_STANDING = None
"""In place of a permission: the caller belongs there, whatever it may do."""

# Aliases, so that these conditions can sit inside queries of the same tables.
_lineage = Lineage.__table__.alias("reach")
_key = ApiKey.__table__.alias("caller_key")
_membership = Membership.__table__.alias("caller_membership")
_role = Role.__table__.alias("caller_role")


@cache
def _grants(to_user: bool) -> sa.Subquery:
    """Rows of (holder, organization, permissions): each grant reaches all beneath its source."""
    if to_user:
        rows = (
            sa.select(_membership.c.user_id.label("holder"), _role.c.permissions)
            .join_from(_membership, _role, _role.c.id == _membership.c.role_id)
            .join(_lineage, _lineage.c.ancestor_id == _membership.c.organization_id)
            .where(_membership.c.status == MembershipStatus.ACTIVE)
        )
    else:
        rows = sa.select(_key.c.id.label("holder"), _key.c.scopes.label("permissions")).join_from(
            _key, _lineage, _lineage.c.ancestor_id == _key.c.organization_id
        )
    return rows.add_columns(_lineage.c.organization_id).subquery("grants")


@cached_statement
def holds(
    caller: Caller, permission: Permission | None, organization: Expression | int
) -> Condition:
    """Whether the caller holds the permission in the organization; of several, any one."""
    return held_by(caller.actor_key, caller.is_user, permission, organization)


def held_by(
    actor: Expression | int,
    is_user: bool,
    permission: Permission | None,
    organization: Expression | int,
) -> Condition:
    """The same for a user or an API key that the statement itself may name."""
    grants = _grants(is_user)
    found = sa.exists().where(grants.c.holder == actor, grants.c.organization_id == organization)
    if permission is not ANY_STANDING:
        found = found.where(grants.c.permissions.bitwise_and(permission) != NO_PERMISSION)
    return found.correlate_except(grants)


def organizations_where(caller: Caller, permission: Permission | None) -> sa.Select[Any]:
    """The organizations in which the caller holds the permission."""
    return Organization.select().where(
        Organization.c.customer_id == caller.customer_key,
        holds(caller, permission, Organization.c.id),
    )


async def permissions_by_organization(
    session: ReadSession, caller: Caller, keys: Iterable[int]
) -> dict[int, Permission]:
    """All that the caller holds in each. One where it has no standing is left out."""
    held: dict[int, Permission] = {}
    for key, permissions in await session.all(_grants_in(caller), {"keys": list(keys)}):
        held[key] = held.get(key, NO_PERMISSION) | permissions
    return held


@cached_statement
def _grants_in(caller: Caller) -> sa.Select[Any]:
    grants = _grants(caller.is_user)
    return lookup(sa.select(grants.c.organization_id, grants.c.permissions)).where(
        grants.c.holder == caller.actor_key, among(grants.c.organization_id, list_parameter("keys"))
    )


def topic(customer_key: int) -> str:
    """Announce this when a caller may have lost something: open subscriptions then check again."""
    return f"access:{customer_key}"
