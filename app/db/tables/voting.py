"""Censuses, who is in them, and the elections that use them."""

import sqlalchemy as sa

from app.db.enums import ElectionStatus
from app.db.tables.base import (
    CLUSTERED,
    Choice,
    Json,
    Owned,
    Table,
    column,
    key,
    mention_of,
    part_of,
)


class Census(Owned, table=True):
    __tablename__ = "censuses"
    __table_args__ = (
        sa.Index("censuses_in_order", "organization_id", "id"),
        sa.Index("censuses_by_idempotency_key", "organization_id", "idempotency_key", unique=True),
    )

    group_id: int | None = mention_of("groups", index=True)
    auth_fields: list[str] = column(Json)
    two_fa_fields: list[str] = column(Json)
    weighted: bool
    size: int
    total_weight: str
    idempotency_key: str | None


class Participant(Table, table=True):
    """A place in a census. It keeps its weight when its member is deleted."""

    __tablename__ = "participants"
    __table_args__ = (CLUSTERED,)

    census_id: int = part_of("censuses", primary_key=True)
    position: int = key(primary_key=True)
    member_id: int | None = mention_of("members", index=True)
    weight: str


class Election(Owned, table=True):
    __tablename__ = "elections"
    __table_args__ = (sa.Index("elections_in_order", "organization_id", "id"),)

    census_id: int = part_of("censuses", index=True)
    title: str
    status: ElectionStatus = column(Choice(ElectionStatus))
