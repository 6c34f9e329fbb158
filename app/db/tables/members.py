"""Members, and what hangs on them."""

from datetime import date, datetime
from typing import Any

import sqlalchemy as sa

from app.db.enums import MemberType
from app.db.tables.base import (
    CLUSTERED,
    Choice,
    Json,
    Owned,
    SortedText,
    Table,
    Versioned,
    column,
    index_where,
    key,
    mention_of,
    part_of,
)


def _index_where(condition: str, name: str, *columns: str, unique: bool = False) -> sa.Index:
    return index_where(condition, f"members_{name}", "organization_id", *columns, unique=unique)


_LIVE = "archived_at IS NULL"


class Member(Owned, Versioned, table=True):
    __tablename__ = "members"
    __table_args__ = (
        _index_where(
            f"{_LIVE} AND member_number IS NOT NULL", "number", "member_number", unique=True
        ),
        _index_where(f"{_LIVE} AND user_id IS NOT NULL", "user", "user_id", unique=True),
        # One for each sort.
        sa.Index("members_in_order", "organization_id", "id"),
        _index_where(_LIVE, "by_name", "name_key", "surname_key", "id"),
        _index_where(_LIVE, "by_surname", "surname_key", "name_key", "id"),
        _index_where(_LIVE, "by_number", "number_key", "id"),
        _index_where(_LIVE, "by_natural_number", "natural_key", "id"),
        _index_where(_LIVE, "by_birth", "birth_key", "id"),
        _index_where(_LIVE, "by_weight", "weight_key", "id"),
        _index_where(_LIVE, "by_type", "type", "id"),
        _index_where(_LIVE, "by_revision", "revision", "id"),
        # For looking up and matching. The first serves a sort too.
        sa.Index("members_by_email_key", "organization_id", "email_key", "id"),
        _index_where("identity_key IS NOT NULL", "by_identity", "identity_key"),
        # Over few rows each, so they cost an import nothing.
        _index_where("archived_at IS NOT NULL", "archived", "id"),
        _index_where("details IS NOT NULL", "with_details", "id"),
        _index_where("merged_into_id IS NOT NULL", "merged_by_number", "member_number"),
        index_where("merged_into_id IS NOT NULL", "members_merged", "merged_into_id"),
        index_where("user_id IS NOT NULL", "members_by_user", "user_id"),
        CLUSTERED,
    )

    type: MemberType = column(Choice(MemberType))
    member_number: str | None = column(SortedText)
    name: str | None
    surname: str | None
    description: str | None
    email: str | None = column(SortedText)
    phone: str | None
    national_id: str | None
    birth_date: date | None
    weight: str
    """A decimal as text: SQLite has no exact numbers."""
    other: dict[str, Any] = column(Json)
    details: list[dict[str, Any]] | None = column(Json)
    """Contact details beyond a plain `email` and `phone`: see `members.details`."""
    is_active: bool
    user_id: int | None = mention_of("users")
    archived_at: datetime | None
    anonymised_at: datetime | None
    merged_into_id: int | None = part_of("members")

    # Derived by `members.columns`, so that both databases compare and sort alike.
    name_key: str = column(SortedText)
    surname_key: str = column(SortedText)
    number_key: str = column(SortedText)
    natural_key: str = column(SortedText)
    email_key: str = column(SortedText)
    birth_key: str = column(SortedText)
    weight_key: str = column(SortedText)
    national_id_key: str | None = column(SortedText)
    identity_key: str | None = column(SortedText)
    email_keys: str | None
    phone_keys: str | None
    other_keys: dict[str, str] | None = column(Json)
    address_keys: list[dict[str, str]] | None = column(Json)
    search_text: str
    """Indexed by trigrams: see `db.search`."""

    @classmethod
    def shown(cls) -> sa.Select[Any]:
        """Without the derived columns, which a page does not show."""
        derived = ("_key", "_keys", "search_text")
        return sa.select(*(each for each in cls.c if not each.name.endswith(derived)))


class RollSize(Table, table=True):
    """How many live members an organization has: see `members.sizes`."""

    __tablename__ = "roll_sizes"

    organization_id: int = part_of("organizations", primary_key=True)
    members: int


class FormerMark(Table, table=True):
    """The digest of a value that a member no longer has: see `members.marks`."""

    __tablename__ = "former_marks"
    __table_args__ = (CLUSTERED,)

    member_id: int = part_of("members", primary_key=True)
    mark: int = key(primary_key=True)


class Relationship(Owned, table=True):
    __tablename__ = "relationships"
    __table_args__ = (
        sa.UniqueConstraint("member_id", "related_member_id", "label_key"),
        sa.Index("relationships_by_organization", "organization_id"),
    )

    member_id: int = part_of("members")
    related_member_id: int = part_of("members", index=True)
    label: str | None
    label_key: str


class Attachment(Owned, table=True):
    __tablename__ = "attachments"
    __table_args__ = (sa.Index("attachments_by_organization", "organization_id"),)

    member_id: int = part_of("members", index=True)
    file_id: int = part_of("files", index=True)
    filename: str
    content_type: str
    size: int
    description: str | None


class View(Owned, Versioned, table=True):
    __tablename__ = "views"
    __table_args__ = (sa.Index("views_in_order", "organization_id", "id"),)

    owner_id: int = key()
    """The key of a user or of an API key."""
    name: str
    shared: bool
    filter: dict[str, Any] | None = column(Json)
    sort: dict[str, Any] | None = column(Json)
    columns: list[str] = column(Json)
