"""What all tables share: column types, keys, and the marks of who changed what."""

from enum import StrEnum
from typing import Any, ClassVar

import sqlalchemy as sa
from sqlalchemy.sql.base import ReadOnlyColumnCollection
from sqlmodel import Field, SQLModel

from app.db.enums import Permission

SQLModel.metadata.naming_convention = {
    "pk": "%(table_name)s_pk",
    "fk": "%(table_name)s_%(column_0_name)s_fk",
    "uq": "%(table_name)s_%(column_0_N_name)s_unique",
    "ix": "%(table_name)s_by_%(column_0_N_name)s",
}

Json: Any = sa.JSON(none_as_null=True)

SortedText: Any = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
"""Text that sorts by code point on every database, whatever its locale."""

CLUSTERED = {"sqlite_with_rowid": False}
"""Keeps a SQLite table in primary key order. Only then does a keyset seek reach the key."""


class Choice(sa.TypeDecorator[StrEnum]):
    """An enumeration as plain text, so that a new value needs no migration."""

    impl = SortedText
    cache_ok = True

    def __init__(self, enum: type[StrEnum]) -> None:
        super().__init__()
        self.enum = enum

    # Plain look-ups, since these run for every row.

    def bind_processor(self, dialect: sa.Dialect) -> Any:
        return ({None: None} | {member: member.value for member in self.enum}).__getitem__

    def result_processor(self, dialect: sa.Dialect, coltype: object) -> Any:
        return ({None: None} | {member.value: member for member in self.enum}).__getitem__


class Permissions(sa.TypeDecorator[Permission]):
    impl = sa.Integer
    cache_ok = True

    def process_bind_param(self, value: Permission | None, dialect: sa.Dialect) -> int | None:
        return None if value is None else int(value)

    def process_result_value(self, value: int | None, dialect: sa.Dialect) -> Permission | None:
        return None if value is None else Permission(value)


def column(sql_type: Any, **options: Any) -> Any:
    return Field(sa_type=sql_type, **options)


def key(**options: Any) -> Any:
    return column(sa.BigInteger, sa_column_kwargs={"autoincrement": False}, **options)


def part_of(table: str, **options: Any) -> Any:
    """A reference to the row that this one goes down with."""
    return key(foreign_key=f"{table}.id", ondelete="CASCADE", **options)


def mention_of(table: str, **options: Any) -> Any:
    """A reference that turns null when the other row goes."""
    return key(foreign_key=f"{table}.id", ondelete="SET NULL", **options)


def index_where(condition: str, name: str, *columns: str, unique: bool = False) -> sa.Index:
    where = sa.text(condition)
    return sa.Index(name, *columns, unique=unique, sqlite_where=where, postgresql_where=where)


class Table(SQLModel):
    """A table, and the type of its rows.

    Statements are SQLAlchemy Core, written as `Member.select().where(Member.c.id == key)`. What
    they return are plain rows with the model's attributes: no ORM object is ever built.
    """

    __table__: ClassVar[sa.Table]
    c: ClassVar[ReadOnlyColumnCollection[str, sa.Column[Any]]]

    @classmethod
    def select(cls) -> sa.Select[Any]:
        return sa.select(cls.__table__)

    @classmethod
    def insert(cls) -> sa.Insert:
        return sa.insert(cls.__table__)

    @classmethod
    def update(cls) -> sa.Update:
        return sa.update(cls.__table__)

    @classmethod
    def delete(cls) -> sa.Delete:
        return sa.delete(cls.__table__)


@sa.event.listens_for(Table, "instrument_class", propagate=True)
def _expose_columns(mapper: Any, model: type[Table]) -> None:
    type.__setattr__(model, "c", mapper.local_table.c)


class Entity(Table):
    id: int = key(primary_key=True)
    """Also tells when the row was made: see `keys`."""


class Owned(Entity):
    """A row that belongs to one organization."""

    organization_id: int = part_of("organizations")

    @classmethod
    def of(cls, organization_key: int) -> sa.Select[Any]:
        return cls.select().where(cls.c.organization_id == organization_key)


class Versioned(Entity):
    revision: int = key()
    """A new key with every change: the row's etag, and the time of that change."""
    created_by: int | None = key()
    """The key of a user or of an API key; null for the operator."""
    updated_by: int | None = key()
