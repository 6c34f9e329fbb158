"""Defined custom fields, and the counts of the keys that members use."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_SORTED_TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

# Small numbers are free to serve as keys, since real ones are times. They keep the order of use.
_COUNT_KEYS = """
    INSERT INTO key_uses (id, organization_id, key, members, first_member_id)
    SELECT row_number() OVER (ORDER BY min(members.id), min(entry.id), entry.key),
           organization_id, entry.key, count(*), min(members.id)
    FROM members, {entries}
    WHERE archived_at IS NULL
    GROUP BY organization_id, entry.key
"""
_ENTRIES = {
    "sqlite": "json_each(other) AS entry",
    "postgresql": "json_object_keys(other) WITH ORDINALITY AS entry (key, id)",
}
_SQLITE_STATISTICS = """
    INSERT INTO sqlite_stat1 VALUES
      ('field_values', 'field_values', '1000000 100000 1'),
      ('field_values', 'field_values_sorted', '1000000 100000 100 1')
"""


def upgrade() -> None:
    op.create_table(
        "field_definitions",
        *_owned("field_definitions"),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("type", _SORTED_TEXT, nullable=False),
        sa.Column("options", sa.JSON(), nullable=False),
        sa.Column("state", _SORTED_TEXT, nullable=False),
        sa.Column("style", sa.JSON(), nullable=False),
    )
    op.create_index("field_definitions_in_order", "field_definitions", ["organization_id", "id"])
    op.create_table(
        "field_values",
        sa.Column("field_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("sort_key", _SORTED_TEXT, nullable=False),
        sa.Column("converted", sa.JSON(), nullable=True),
        _part_of("field_definitions", "field_values", "field_id"),
        sa.PrimaryKeyConstraint(
            "field_id", "member_id", name="field_values_pk", postgresql_include=["sort_key"]
        ),
        sqlite_with_rowid=False,
    )
    op.create_index("field_values_sorted", "field_values", ["field_id", "sort_key", "member_id"])
    op.create_table(
        "key_uses",
        *_owned("key_uses"),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("members", sa.Integer(), nullable=False),
        sa.Column("first_member_id", sa.BigInteger(), autoincrement=False, nullable=False),
    )
    op.create_index("key_uses_by_key", "key_uses", ["organization_id", "key"])

    dialect = op.get_bind().dialect.name
    op.execute(_COUNT_KEYS.format(entries=_ENTRIES[dialect]))
    if dialect == "sqlite":
        op.execute(_SQLITE_STATISTICS)


def _owned(table: str) -> list[Any]:
    return [
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        _part_of("organizations", table, "organization_id"),
        sa.PrimaryKeyConstraint("id", name=f"{table}_pk"),
    ]


def _part_of(whole: str, table: str, column: str) -> sa.ForeignKeyConstraint:
    name = f"{table}_{column}_fk"
    return sa.ForeignKeyConstraint([column], [f"{whole}.id"], name=name, ondelete="CASCADE")
