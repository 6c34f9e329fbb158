"""A customer that the operator has suspended: its credentials are refused, and its work waits."""

import sqlalchemy as sa

from app.db.query.sql import Condition, Expression
from app.db.tables.organizations import Organization
from app.db.tables.users import SuspendedCustomer

# An alias, so that the condition can sit inside a query of the same table.
_organization = Organization.__table__.alias("of_suspended")


def is_suspended(organization: Expression | int) -> Condition:
    """Whether the organization is a suspended customer, or lies beneath one."""
    return (
        sa.exists()
        .where(SuspendedCustomer.c.customer_id == _organization.c.customer_id)
        .where(_organization.c.id == organization)
        .correlate_except(SuspendedCustomer.__table__, _organization)
    )
