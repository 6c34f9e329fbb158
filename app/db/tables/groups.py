"""Groups, and the members listed in them."""

from typing import Any

import sqlalchemy as sa

from app.db.tables.base import CLUSTERED, Json, Owned, Table, Versioned, column, part_of


class Group(Owned, Versioned, table=True):
    __tablename__ = "groups"
    __table_args__ = (sa.Index("groups_in_order", "organization_id", "id"),)

    title: str
    title_key: str = column(sa.Text)
    """The title folded, for searching."""
    description: str | None
    include_all_members: bool
    filter: dict[str, Any] | None = column(Json)
    listed: int = column(sa.Integer, sa_column_kwargs={"server_default": "0"})
    """How many live members it lists: see `members.sizes`."""


class Listing(Table, table=True):
    """A member's place in a listed group. It stays while the member is archived."""

    __tablename__ = "listings"
    __table_args__ = (sa.Index("listings_by_member", "member_id", "group_id"), CLUSTERED)

    group_id: int = part_of("groups", primary_key=True)
    member_id: int = part_of("members", primary_key=True)
