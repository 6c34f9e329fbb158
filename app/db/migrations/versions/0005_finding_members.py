"""More ways to sort, filter and search. Their keys take one pass over the members."""

from collections.abc import Callable, Sequence
from typing import Any

import sqlalchemy as sa
from alembic import op

from app.text import fold, natural

revision = "0005"
down_revision = "0004"

_MISSING = "\U0010ffff"
_BATCH = 10_000
_LIVE = sa.text("archived_at IS NULL")
_SORTED_TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

# Each index's key, its condition, and how many members share a key as far as SQLite is to know.
_INDEXES = {
    "members_by_natural_number": ("natural_key", _LIVE, 2),
    "members_by_email_key": ("email_key", None, 1),
    "members_by_birth": ("birth_key", _LIVE, 10),
    "members_by_weight": ("weight_key", _LIVE, 50_000),
}


def upgrade() -> None:
    on_sqlite = op.get_bind().dialect.name == "sqlite"
    for table, name in (("groups", "title"), ("organizations", "name")):
        key = sa.Column(f"{name}_key", sa.Text(), server_default="", nullable=False)
        _add(table, [key], [sa.column(name)], lambda text: [fold(text)])

    # The index of `email_key` takes over its work.
    op.drop_index("members_by_email", "members")
    if not on_sqlite:
        # Migration 0012 replaces it, and the pass would spend half its time on it.
        op.drop_index("member_search", "members")
    keys: list[sa.Column[Any]] = [
        sa.Column(name, _SORTED_TEXT, server_default=_MISSING, nullable=False)
        for name, _, _ in _INDEXES.values()
    ]
    keys.append(sa.Column("address_keys", sa.JSON(none_as_null=True)))
    sources: list[sa.ColumnClause[Any]] = [
        *map(sa.column, ("number_key", "email", "birth_date", "weight")),
        sa.column("details", sa.JSON),
    ]
    _add("members", keys, sources, _member_keys)

    for name, (column, where, sharing) in _INDEXES.items():
        columns = ["organization_id", column, "id"]
        op.create_index(name, "members", columns, sqlite_where=where, postgresql_where=where)
        if on_sqlite:
            statistics = f"1000000 100000 {sharing} 1"
            op.execute(f"INSERT INTO sqlite_stat1 VALUES ('members', '{name}', '{statistics}')")


def _add(
    name: str,
    columns: Sequence[sa.Column[Any]],
    sources: Sequence[sa.ColumnClause[Any]],
    derive: Callable[..., Sequence[Any]],
) -> None:
    """Add columns, and fill them with what `derive` makes of each row's sources."""
    for column in columns:
        op.add_column(name, column)
    added = [sa.column(column.name, column.type) for column in columns]
    table = sa.table(name, sa.column("id", sa.BigInteger), *sources, *added)
    rows = sa.select(table.c.id, *sources).order_by(table.c.id).limit(_BATCH)
    update = table.update().where(table.c.id == sa.bindparam("key"))
    names = ["key", *(column.name for column in columns)]
    connection, last = op.get_bind(), 0
    while batch := connection.execute(rows.where(table.c.id > last)).all():
        derived = ((key, *derive(*values)) for key, *values in batch)
        connection.execute(update, [dict(zip(names, row, strict=True)) for row in derived])
        last = batch[-1].id


def _member_keys(
    number_key: str, email: str | None, birth_date: object, weight: str, details: Any
) -> Sequence[Any]:
    addresses = (entry for entry in details or () if entry["kind"] == "adr")
    address_keys = [
        {
            part: text if fold(text) == text else f"{fold(text)}\x1f{text}"
            for part, text in entry["value"].items()
            if text and part != "street"
        }
        for entry in sorted(addresses, key=lambda entry: not entry["is_primary"])
    ]
    return (
        natural(number_key),
        email or _MISSING,
        str(birth_date or _MISSING),
        chr(ord("P") + len(weight.partition(".")[0])) + weight,
        address_keys or None,
    )
