"""The change feed, and the webhooks that follow it."""

from datetime import datetime

import sqlalchemy as sa

from app.db.enums import DeliveryStatus
from app.db.tables.base import (
    Choice,
    Json,
    Owned,
    Table,
    Versioned,
    column,
    index_where,
    key,
    part_of,
)


class Feed(Table, table=True):
    """Hands out the positions of a customer's changes, in the order of their commits."""

    __tablename__ = "feeds"

    customer_id: int = part_of("organizations", primary_key=True)
    position: int = key()
    """The last one that was given out."""


class Change(Owned, table=True):
    """The same thing, done to one object or to many: an entry of the feed for each of them."""

    __tablename__ = "changes"
    __table_args__ = (
        sa.Index("changes_in_order", "organization_id", "position"),
        sa.Index("changes_by_customer", "customer_id", "position"),
        index_where("lowest = highest", "changes_of_one", "lowest"),
        index_where("lowest < highest", "changes_of_many", "organization_id", "lowest", "highest"),
        index_where("job_id IS NOT NULL", "changes_by_job", "job_id", "position"),
    )

    customer_id: int = key()
    position: int = key()
    type: str
    kind: str
    """The prefix of the subjects' ids."""
    subjects: list[int] | None = column(Json)
    """Their keys. Null once it has expired: see `changes.entries.expire`."""
    lowest: int = key()
    highest: int = key()
    """The range of those keys, by which a member's history is found."""
    fields: list[str] = column(Json)
    actor_id: int | None = key()
    job_id: int | None = key()


class Webhook(Owned, Versioned, table=True):
    __tablename__ = "webhooks"
    __table_args__ = (sa.Index("webhooks_in_order", "organization_id", "id"),)

    customer_id: int = key(index=True)
    url: str
    types: list[str] = column(Json)
    include_managed: bool
    enabled: bool
    secret: str
    former_secret: str | None
    rotated_at: datetime | None
    cursor: str
    """Each entry of the feed up to here has its delivery."""
    position: int = key()
    """The same place, for finding the webhooks that are behind their feed."""
    failing_since: datetime | None


class Delivery(Owned, table=True):
    __tablename__ = "webhook_deliveries"
    __table_args__ = (
        sa.Index("webhook_deliveries_in_order", "webhook_id", "id"),
        sa.Index("webhook_deliveries_by_organization", "organization_id"),
        index_where(
            "next_attempt_at IS NOT NULL", "webhook_deliveries_due", "webhook_id", "next_attempt_at"
        ),
    )

    webhook_id: int = part_of("webhooks")
    change_id: str
    type: str
    body: str
    status: DeliveryStatus = column(Choice(DeliveryStatus))
    attempts: int
    response_status: int | None
    next_attempt_at: datetime | None
    """Null unless it is pending. During an attempt, the time at which that is given up for lost."""
