"""The keyset pager: a page starts after a row's sort values, so it never shifts."""

from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import sqlalchemy as sa

from app.db.query import cursors, sql
from app.db.query.sql import Expression, Parameters
from app.db.session import ReadSession, cached_statement
from app.db.tables.base import Entity
from app.errors import BadUserInput, LimitExceeded

DEFAULT_SIZE = 25
MAX_SIZE = 500
LIST_SIZE = "list_size"
"""A column by which a list that is costly to make gives its length along with its page."""
_LISTS_PER_STATEMENT = 250
_ABOVE_ALL_KEYS = 2**63 - 1

Rows = sa.Select[Any]
Columns = frozenset[str] | None
"""The names of those that are wanted of a query's columns. None stands for all."""


@dataclass(frozen=True)
class Order:
    """A total order: the columns hold integers or text, are never null, and are unique together."""

    name: str
    columns: Sequence[Expression] = field(compare=False)
    descending: bool = False
    span: tuple[Any, Any] = (None, None)
    """For an order of a value and a key: the least and the greatest value that the list's filter
    lets through, where it says so. The first page then starts there in the index."""
    join: Callable[[Rows, bool], Rows] | None = None
    """If another table's index has the order: `join(rows, falling)` selects the columns from that
    table, by their names. Counting does without it."""

    @property
    def label(self) -> str:
        return f"-{self.name}" if self.descending else self.name

    def values(self, row: Any) -> list[Any]:
        return [getattr(row, column.name) for column in self.columns]

    def cursor(self, row: Any) -> str:
        return cursors.encode(self.label, self.values(row))


def oldest_first(table: type[Entity]) -> Order:
    return Order(table.__table__.name, [table.c.id])


def newest_first(table: type[Entity]) -> Order:
    return Order(table.__table__.name, [table.c.id], descending=True)


@dataclass(frozen=True)
class PageArgs:
    """Which page is wanted, in the Relay specification's words."""

    first: int | None = None
    after: str | None = None
    last: int | None = None
    before: str | None = None
    offset: int | None = None
    """How many rows to skip from the list's start. Only `Separate` lists take it."""

    def __post_init__(self) -> None:
        if self.offset is not None and self.offset < 0:
            raise BadUserInput("`offset` cannot be negative.")
        if self.offset and (self.after, self.last, self.before) != (None, None, None):
            raise BadUserInput("`offset` goes with `first` alone. Leave it out beside a cursor.")
        if self.first is not None and self.last is not None:
            raise BadUserInput("Give `first` or `last`, not both.")
        if self.size < 0:
            raise BadUserInput("`first` and `last` cannot be negative.")
        if self.size > MAX_SIZE:
            raise LimitExceeded(f"A page holds {MAX_SIZE} rows at most.")

    @cached_property
    def size(self) -> int:
        given = self.last if self.first is None else self.first
        return DEFAULT_SIZE if given is None else given

    @cached_property
    def backwards(self) -> bool:
        if self.first is None and self.last is None:
            return self.before is not None and self.after is None
        return self.last is not None


class Page(NamedTuple):
    rows: Sequence[Any]
    order: Order
    has_previous: bool
    has_next: bool


def empty_page(order: Order, page_args: PageArgs) -> Page:
    return _page([], order, page_args)


@dataclass(frozen=True, eq=False)
class Separate:
    """Lists that may be long, or differ in their conditions: each seeks in its own index."""

    rows_by_key: Mapping[Any, Rows]
    per_statement: int = _LISTS_PER_STATEMENT
    """Fewer, for lists with many parameters each."""
    kept_sizes: Mapping[Any, int | Rows] = field(default_factory=dict)
    """For lists that need no counting: the length, or a query for it."""

    async def pages(
        self, session: ReadSession, order: Order, page_args: PageArgs, columns: Columns
    ) -> dict[Any, Page]:
        keys = list(self.rows_by_key)
        lists = [_limited(rows, order, page_args, columns) for rows in self.rows_by_key.values()]
        if len(lists) == 1:
            return {keys[0]: _page(await session.all(lists[0]), order, page_args)}
        found: list[Any] = []
        for chunk in self._chunks([_marked(rows, place) for place, rows in enumerate(lists)]):
            found += await session.all(sa.union_all(*chunk))
        # SQLite would give each list a sorter of its own, with megabytes that nobody counts.
        found.sort(key=order.values, reverse=_is_falling(order, page_args))
        return {keys[place]: page for place, page in _split(found, order, page_args).items()}

    async def counts(self, session: ReadSession) -> dict[Any, int]:
        sizes = {
            key: self.kept_sizes[key] if key in self.kept_sizes else sql.count(rows)
            for key, rows in self.rows_by_key.items()
        }
        queries = {key: size for key, size in sizes.items() if not isinstance(size, int)}
        counts: list[int] = []
        for chunk in self._chunks(list(queries.values())):
            together = sa.select(*map(sa.Select.scalar_subquery, chunk)) if chunk[1:] else chunk[0]
            counts += await session.first(together)
        return cast("dict[Any, int]", sizes | dict(zip(queries, counts, strict=True)))

    def _chunks(self, lists: list[Any]) -> list[list[Any]]:
        size = min(self.per_statement, _LISTS_PER_STATEMENT)
        return [lists[start : start + size] for start in range(0, len(lists), size)]


@dataclass(frozen=True, eq=False)
class Together:
    """Many short lists in one query, told apart by a column."""

    rows: Rows
    key: Expression
    parameters: Parameters = None
    """For a cached statement, which is given its keys when it runs."""

    async def pages(
        self, session: ReadSession, order: Order, page_args: PageArgs, columns: Columns
    ) -> dict[Any, Page]:
        ranked = _ranked(self.rows, self.key, order, page_args, columns)
        return _split(await session.all(ranked, self.parameters), order, page_args)

    async def counts(self, session: ReadSession) -> dict[int, int]:
        counted = sql.count(self.rows).add_columns(self.key).group_by(self.key)
        return {key: count for count, key in await session.all(counted, self.parameters)}


Lists = Separate | Together
"""Many parents' lists, paged or counted in one statement. Results may leave empty ones out."""


async def walk(
    session: ReadSession, rows: Rows, order: Order, size: int = 1000, after: list[Any] | None = None
) -> AsyncIterator[Sequence[Any]]:
    """A whole list in batches, or the rest of it `after` these values of its order."""
    ordered, order = _in_order(rows, order, order.descending, None)
    while batch := await session.all(_between(ordered, order, after, None).limit(size)):
        yield batch
        after = order.values(batch[-1])


@cached_statement
def _limited(rows: Rows, order: Order, page_args: PageArgs, columns: Columns) -> Rows:
    rows, order = _in_order(rows, order, _is_falling(order, page_args), columns)
    # One row more than asked for tells whether there is another page.
    return _bounded(rows, order, page_args).limit(page_args.size + 1).offset(page_args.offset)


@cached_statement
def _ranked(
    rows: Rows, key: Expression, order: Order, page_args: PageArgs, columns: Columns
) -> Rows:
    ordering = list(map(sa.desc if _is_falling(order, page_args) else sa.asc, order.columns))
    place = sa.func.row_number().over(partition_by=key, order_by=ordering)
    ranked = (
        _bounded(_selecting(rows, columns, order), order, page_args)
        .add_columns(key.label("list_key"), place.label("place"))
        .subquery()
    )
    pages = sa.select(ranked).where(ranked.c.place <= page_args.size + 1).order_by(ranked.c.place)
    return sql.lookup(pages) if sql.is_lookup(rows) else pages


def _in_order(rows: Rows, order: Order, falling: bool, columns: Columns) -> tuple[Rows, Order]:
    """The rows sorted, and the order in terms of their own columns."""
    rows = _selecting(order.join(rows, falling) if order.join else rows, columns, order)
    # By name, so that a query may select a key from whichever table's index has it in order.
    order = replace(order, columns=[rows.selected_columns[each.name] for each in order.columns])
    return sql.ordered(rows, order.columns, falling), order


def _selecting(rows: Rows, columns: Columns, order: Order) -> Rows:
    """The order's columns always come along: a row's cursor is made of them."""
    selected = {each.name: each for each in rows.selected_columns}
    wanted = {
        name: each
        for name, each in selected.items()
        if columns is None or name in columns or name == LIST_SIZE
    }
    wanted |= {each.name: selected.get(each.name, each) for each in order.columns}
    return rows.with_only_columns(*wanted.values(), maintain_column_froms=True)


def _bounded(rows: Rows, order: Order, page_args: PageArgs) -> Rows:
    types = [int if isinstance(each.type, sa.Integer) else str for each in order.columns]
    after, before = (
        None if cursor is None else cursors.decode(order.label, types, cursor)
        for cursor in (page_args.after, page_args.before)
    )
    return _between(rows, order, after, before)


def _between(rows: Rows, order: Order, after: list[Any] | None, before: list[Any] | None) -> Rows:
    """Each side gets only its tighter bound: of two, SQLite might seek by the looser one."""
    low, high = (before, after) if order.descending else (after, before)
    least, greatest = order.span
    if least is not None:
        low = max([least, 0], low or [])
    if greatest is not None:
        high = min(filter(None, ([greatest, _ABOVE_ALL_KEYS], high)))
    row = sa.tuple_(*order.columns)
    if low:
        rows = rows.where(row > _mark(low))
    return rows.where(row < _mark(high)) if high else rows


def _mark(values: list[Any]) -> Expression:
    return sa.tuple_(
        *(sa.literal(value, sa.BigInteger if type(value) is int else sa.Text) for value in values)
    )


def _is_falling(order: Order, page_args: PageArgs) -> bool:
    return order.descending != page_args.backwards


def _marked(rows: Rows, key: int) -> Rows:
    return sa.select(rows.subquery(), sa.literal(key, sa.BigInteger).label("list_key"))


def _split(found: Sequence[Any], order: Order, page_args: PageArgs) -> dict[int, Page]:
    lists: dict[int, list[Any]] = {}
    for row in found:
        lists.setdefault(row.list_key, []).append(row)
    return {key: _page(rows, order, page_args) for key, rows in lists.items()}


def _page(found: Sequence[Any], order: Order, page_args: PageArgs) -> Page:
    rows = found[: page_args.size]
    more = len(found) > len(rows)
    if page_args.backwards:
        return Page(rows[::-1], order, more, page_args.before is not None)
    return Page(rows, order, page_args.after is not None or bool(page_args.offset), more)
