"""Tenants, their trees and their quota."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa

from app.db.enums import OrganizationType, UsageCounter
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
    name_key: str = column(sa.Text)
    """The name folded, for searching."""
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


class Quota(Table, table=True):
    """A customer's limits, where null is none. Without a row it is enabled and has none."""

    __tablename__ = "quotas"

    customer_id: int = part_of("organizations", primary_key=True)
    enabled: bool = True
    managed_organizations: int | None = None
    elections: int | None = None
    votes: int | None = None
    sms: int | None = None
    emails: int | None = None


class Usage(Table, table=True):
    """Kept for each organization, so that deleting one gives back what it used."""

    __tablename__ = "usage"

    organization_id: int = part_of("organizations", primary_key=True)
    counter: UsageCounter = column(Choice(UsageCounter), primary_key=True)
    amount: int = column(sa.BigInteger)


class UsageReport(Table, table=True):
    """A report that came with an idempotency key, and is counted already."""

    __tablename__ = "usage_reports"
    __table_args__ = (CLUSTERED,)

    organization_id: int = part_of("organizations", primary_key=True)
    idempotency_key: str = column(sa.Text, primary_key=True)
    counter: UsageCounter = column(Choice(UsageCounter))
    amount: int


class Summary(Table, table=True):
    """How far an organization's daily summaries have got."""

    __tablename__ = "summaries"

    organization_id: int = part_of("organizations", primary_key=True)
    until: datetime
