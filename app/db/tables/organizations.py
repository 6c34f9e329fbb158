"""Tenants and their trees."""

from typing import Any

import sqlalchemy as sa

from app.db.enums import OrganizationType
from app.db.tables.base import CLUSTERED, Choice, Json, Table, Versioned, column, key, part_of


class Organization(Versioned, table=True):
    __tablename__ = "organizations"
    __table_args__ = (
        sa.Index("organizations_by_parent", "parent_id", "id"),
        sa.Index("organizations_by_customer", "customer_id", "id"),
    )

    parent_id: int | None = part_of("organizations")
    customer_id: int = key()
    """The top of its tree: for a customer, its own key."""
    address: str = column(sa.Text, unique=True)
    name: str
    type: OrganizationType = column(Choice(OrganizationType))
    country: str | None
    meta: dict[str, Any] = column(Json)
    join_token: str = column(sa.Text, unique=True)
    require_sign_up_confirmation: bool


class Lineage(Table, table=True):
    """Pairs each organization with itself and with each one above it."""

    __tablename__ = "lineage"
    __table_args__ = (sa.Index("lineage_upwards", "organization_id", "ancestor_id"), CLUSTERED)

    ancestor_id: int = part_of("organizations", primary_key=True)
    organization_id: int = part_of("organizations", primary_key=True)
