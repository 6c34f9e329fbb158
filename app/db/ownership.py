"""Whose rows are whose, for any table, told from its columns and foreign keys alone."""

import sqlalchemy as sa

from app.db import tables
from app.db.query.sql import Condition
from app.db.tables.organizations import Organization
from app.db.tables.system import Installation


def customers_tables() -> list[sa.Table]:
    """All but the installation's own, each after those that it refers to."""
    return [each for each in tables.metadata().sorted_tables if each is not Installation.__table__]


def belongs_to(table: sa.Table, customer_key: int) -> Condition:
    """The rows of a customer, and of the organizations beneath it."""
    # The organization comes first: one that is being deleted has left its customer, rows and all.
    if "organization_id" in table.c and not table.c.organization_id.nullable:
        return _refers_to(table.c.organization_id, Organization.c.id, customer_key)
    if "customer_id" in table.c:
        return table.c.customer_id == customer_key
    for column in table.c:
        for reference in column.foreign_keys:
            if not column.nullable and not reference.references(table):
                return _refers_to(column, reference.column, customer_key)
    raise TypeError(
        f"Nothing tells whose the rows of `{table.name}` are. Give it a `customer_id`, an "
        "`organization_id`, or a foreign key that cannot be null."
    )


def _refers_to(column: sa.Column[int], target: sa.Column[int], customer_key: int) -> Condition:
    return column.in_(sa.select(target).where(belongs_to(target.table, customer_key)))
