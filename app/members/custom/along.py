"""Reading pages along a defined field's index. Each class here is an `Order.join`.

A test that every member of a list must pass is then answered by the entries as they are read. Its
condition is marked as `taken_over`: counting the list still needs it, and a page leaves it out.
"""

from dataclasses import dataclass
from typing import Any, cast

import sqlalchemy as sa
from sqlalchemy.sql.visitors import replacement_traverse

from app.db.query import sql
from app.db.query.paging import Rows
from app.db.query.sql import Condition, DialectExpression, Expression
from app.db.tables.custom_fields import FieldValue
from app.db.tables.members import Member
from app.members.custom.conditions import Entries

_ALONG = FieldValue.__table__.alias("along")


@dataclass(frozen=True)
class ByValue:
    """The order of the field's values. Of the tests, the order's `span` must do the ranges."""

    field_key: int
    tests: tuple[Entries, ...] = ()

    def __call__(self, rows: Rows, falling: bool = False) -> Rows:
        listed = (
            test.row_by_row(_ALONG.c.sort_key) for test in self.tests if test.keys is not None
        )
        rows = _joined(rows, _ALONG, _ALONG.c.member_id == Member.c.id)
        return rows.add_columns(_ALONG.c.sort_key).where(
            _ALONG.c.field_id == self.field_key, *listed
        )


@dataclass(frozen=True)
class ByMember:
    """The default order. Skipping an entry that fails the test costs far less than a member."""

    test: Entries
    has_few: bool

    def __call__(self, rows: Rows, falling: bool) -> Rows:
        key, value = _ALONG.c.member_id, _ALONG.c.sort_key
        passing = sa.select(key).where(_ALONG.c.field_id == self.test.field_key)
        if self.has_few:
            passing = passing.where(_SortedFirst(key.in_(self.test.members()), self.test.of(value)))
            passing = passing.order_by(key.desc() if falling else key)
        else:
            passing = passing.where(self.test.row_by_row(value))
        entries = passing.subquery()
        return _joined(rows, entries, sql.looked_up(Member.c.id, entries.c.member_id))


def taken_over(test: Entries) -> Condition:
    return _TakenOver(test.fetched())


class _TakenOver(DialectExpression):
    inherit_cache = True
    sqlite = postgresql = "({0})"


class _SortedFirst(DialectExpression):
    """Each database's way to sort a few entries before it reads any of their members."""

    inherit_cache = True
    sqlite = "({0})"
    postgresql = "({1})"


def _joined(rows: Rows, entries: sa.FromClause, on: Expression) -> Rows:
    def without_taken_over(element: Any, **_: Any) -> Any:
        return sa.true() if isinstance(element, _TakenOver) else None

    # The columns keep their places, by which an export reads them.
    columns = {each.name: each for each in rows.selected_columns}
    columns["id"] = entries.c.member_id.label("id")
    rows = cast(Rows, replacement_traverse(rows, {}, without_taken_over))
    rows = rows.with_only_columns(*columns.values())
    return rows.join_from(entries, Member.__table__, on)
