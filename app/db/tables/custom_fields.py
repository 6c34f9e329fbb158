"""Custom fields: their definitions, the index of the defined ones, and which keys are in use."""

from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from app.db.tables.base import CLUSTERED, Choice, Json, Owned, SortedText, Table, column, part_of
from app.db.tables.base import key as key_column


class CustomFieldType(StrEnum):
    """What a defined field holds in `Member.other`."""

    TEXT = "TEXT"
    """A string."""
    NUMBER = "NUMBER"
    """An exact number, as a string: `"-2.35"`."""
    BOOLEAN = "BOOLEAN"
    """`true` or `false`."""
    DATE = "DATE"
    """A day, as a string: `"2019-04-23"`."""
    SELECT = "SELECT"
    """One of the field's options."""
    MULTI_SELECT = "MULTI_SELECT"
    """A list of the field's options, in their order."""


class DefinitionState(StrEnum):
    PENDING = "PENDING"
    """Its job is checking the values and building its index. Nothing follows it yet."""
    CONVERTING = "CONVERTING"
    """In force, while its job gives the members their converted values."""
    SETTLED = "SETTLED"
    """In force."""
    RETIRED = "RETIRED"
    """Replaced or deleted. It goes once its index has been swept away."""


class FieldDefinition(Owned, table=True):
    """It has the key of the job that made it. A change that moves values makes a new one."""

    __tablename__ = "field_definitions"
    __table_args__ = (sa.Index("field_definitions_in_order", "organization_id", "id"),)

    key: str = column(sa.Text)
    label: str = column(sa.Text)
    type: CustomFieldType = column(Choice(CustomFieldType))
    options: list[str] = column(Json)
    state: DefinitionState = column(Choice(DefinitionState))
    style: dict[str, Any] = column(Json)
    """How its job read the stored values. Undoing an earlier job reads older ones the same way."""


class FieldValue(Table, table=True):
    """A member's entry in a defined field's index: see `members.custom.index`."""

    __tablename__ = "field_values"
    __table_args__ = (
        # A page in the members' order then finds its entries in this index alone, as on SQLite.
        sa.PrimaryKeyConstraint("field_id", "member_id", postgresql_include=["sort_key"]),
        sa.Index("field_values_sorted", "field_id", "sort_key", "member_id"),
        CLUSTERED,
    )

    field_id: int = part_of("field_definitions", primary_key=True)
    member_id: int = key_column(primary_key=True)
    """No foreign key, which would take a third index: `members.upkeep` deletes entries."""
    sort_key: str = column(SortedText)
    converted: list[Any] | None = column(Json)
    """Its one item is what the definition's job turns the stored value into, if they differ."""


class KeyUse(Owned, table=True):
    """A share of the count of the live members who have a key: see `members.custom.usage`."""

    __tablename__ = "key_uses"
    __table_args__ = (sa.Index("key_uses_by_key", "organization_id", "key"),)

    key: str = column(sa.Text)
    members: int
    first_member_id: int = key_column()
    """No older member has the key, so a search for its values can start here."""
