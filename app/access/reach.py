"""Which users a caller can know of."""

import sqlalchemy as sa

from app.access.callers import Caller
from app.access.grants import holds
from app.db.enums import MembershipStatus, Permission
from app.db.query.sql import Condition
from app.db.tables.users import Membership, User


def includes_user(caller: Caller, permission: Permission | None) -> Condition:
    """Whether a user is the caller, or belongs where the caller holds the permission.

    At the top of a tree, that is every user. Being invited is not belonging: anyone can be.
    """
    return _reach(caller, permission, Membership.c.status != MembershipStatus.INVITED)


def may_read_user(caller: Caller) -> Condition:
    """Of a user who is only invited, that opens the email alone."""
    return _reach(caller, Permission.MEMBERSHIPS_READ)


def _reach(caller: Caller, permission: Permission | None, *counting: Condition) -> Condition:
    belongs = sa.exists().where(
        Membership.c.user_id == User.c.id,
        holds(caller, permission, Membership.c.organization_id),
        *counting,
    )
    return sa.or_(
        User.c.id == caller.actor_key,
        holds(caller, permission, User.c.customer_id),
        belongs.correlate(User.__table__),
    )
