"""Nobody hands out, or takes away, more than they hold."""

from collections.abc import Iterable
from functools import reduce
from operator import or_

import sqlalchemy as sa

from app.access import guard
from app.access.callers import Caller, caller_with
from app.access.grants import permissions_by_organization
from app.access.guard import Row
from app.db.enums import NO_PERMISSION, Permission
from app.db.session import ReadSession, Session
from app.db.tables.organizations import Organization
from app.db.tables.users import Membership, Role
from app.errors import Refusal
from app.ids import NOWHERE
from app.memberships.reasons import MembershipReason

WRITE = Permission.MEMBERSHIPS_WRITE
READ_OR_WRITE = Permission.MEMBERSHIPS_READ | WRITE


async def claim(
    session: Session,
    caller: Caller,
    table: type[Row],
    key: int,
    needs: Permission,
    field: str = "id",
) -> tuple[Row, Permission]:
    """Like `guard.claim`, with all that the caller holds there.

    Grants reach across organizations, so changes to them take turns at the customer's lock.
    """
    row = await guard.claim(session, caller, table, key, needs, field, with_customer=True)
    return row, await held_by(session, caller, getattr(row, "organization_id", row.id))


async def held_by(session: ReadSession, caller: Caller, organization_key: int) -> Permission:
    held = await permissions_by_organization(session, caller, [organization_key])
    return held.get(organization_key, NO_PERMISSION)


def as_caller(customer_key: int, user_key: int) -> Caller:
    """A user who is not the one calling, for asking what they hold."""
    return Caller(NOWHERE, customer_key, user_key)


async def as_actor(session: ReadSession, customer_key: int, key: int) -> Caller:
    """A user or an API key that acted earlier. A revoked or expired key holds nothing."""
    return await caller_with(session, key) or as_caller(customer_key, key)


def together(permissions: Iterable[Permission]) -> Permission:
    return reduce(or_, permissions, NO_PERMISSION)


def require_within(held: Permission, involved: Permission) -> None:
    if lacking := involved & ~held:
        names = ", ".join(str(permission.name) for permission in lacking)
        raise Refusal.of(MembershipReason.PERMISSIONS_LACKING, permissions=names)


async def require_above(session: ReadSession, caller: Caller, user_key: int) -> None:
    """Each of the user's memberships is beneath the caller, or beside it with fewer permissions."""
    theirs = await session.all(
        sa.select(Organization.c.id, Organization.c.parent_id, Role.c.permissions)
        .join_from(Membership.__table__, Organization.__table__)
        .join_from(Membership.__table__, Role.__table__)
        .where(Membership.c.user_id == user_key)
    )
    places = {place for row in theirs for place in (row.id, row.parent_id) if place}
    held = await permissions_by_organization(session, caller, places)
    for organization_key, parent_key, permissions in theirs:
        there = held.get(organization_key, NO_PERMISSION)
        has_fewer = WRITE in there and permissions in there and permissions != there
        if not has_fewer and WRITE not in held.get(parent_key, NO_PERMISSION):
            raise Refusal.of(MembershipReason.USER_OUT_OF_REACH)
