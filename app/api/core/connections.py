"""The one generic connection, and the ways to fill it."""

from collections.abc import Awaitable, Callable, Hashable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar, cast

import strawberry
from strawberry import Parent

from app.access.callers import Caller
from app.access.grants import holds
from app.api.context import Info
from app.api.core import permissions
from app.api.core.rows import each_shown_as
from app.api.execution import projection
from app.db.enums import Permission
from app.db.query import paging
from app.db.query.paging import Lists, Order, Page, PageArgs, Rows
from app.db.session import ReadSession, cached_statement

T = TypeVar("T")
ListsOf = Callable[..., Awaitable[Lists]]
"""`lists_of(session, caller, keys, *arguments)`: the lists that the caller may read."""


@strawberry.type
class PageInfo:
    """Where a page lies in its list."""

    has_next_page: bool
    """Whether more follow this page."""
    has_previous_page: bool
    """Whether more come before this page."""
    start_cursor: str | None
    """The first row's cursor, to pass as `before`."""
    end_cursor: str | None
    """The last row's cursor, to pass as `after`."""


@strawberry.type
class Edge(Generic[T]):
    """An object, and its place in a list."""

    cursor: str
    """Marks the place, even once the object has changed or gone. It is good for one sort only."""
    node: T
    """The object."""


@strawberry.type
class Connection(Generic[T]):
    """One page of a list, as the Relay specification has it."""

    edges: list[Edge[T]]
    """The page's objects, with their cursors."""
    nodes: list[T]
    """The page's objects."""
    page_info: PageInfo
    """How to get to the next page, or the one before."""

    @strawberry.field
    @staticmethod
    def total_count(filled: Parent["_Filled"], info: Info) -> int:
        """The length of the whole list. It is counted only when asked for."""
        if filled.page.rows and (size := getattr(filled.page.rows[0], paging.LIST_SIZE, 0)):
            return size
        return cast(int, info.context.load(_counts, filled.key, filled.lists))


def connection(
    info: Info, cls: type[T], rows: Rows, order: Order, page_args: PageArgs
) -> Awaitable[Connection[T]]:
    """A page of rows whose query holds the access condition, loaded with others like it."""
    return nested_connection(info, cls, _as_given, rows, order, page_args, None)


async def organization_connection(
    info: Info,
    cls: type[T],
    organization_key: int,
    permission: Permission,
    rows: Rows,
    order: Order,
    page_args: PageArgs,
    kept_size: Rows | None = None,
) -> Connection[T]:
    """A page of one organization's rows; FORBIDDEN unless the caller holds a named permission."""
    permitted = _permitted(rows, info.context.caller, permission, organization_key)
    found = await nested_connection(info, cls, _as_given, permitted, order, page_args, kept_size)
    if not cast(_Filled, found).page.rows:
        await permissions.require(info, organization_key, permission)
    return found


def nested_connection(
    info: Info,
    cls: type[T],
    lists_of: ListsOf,
    key: Hashable,
    order: Order,
    page_args: PageArgs,
    *arguments: Any,
) -> Awaitable[Connection[T]]:
    """A page of one parent's list, loaded together with those of the other parents."""
    context = info.context
    # A wrong cursor is an error even where its page is not shown.
    is_read = projection.shows_a_page(info) or bool(page_args.after or page_args.before)
    filled = context.load(
        _pages, key, cls, is_read, context.fields_named, lists_of, order, page_args, arguments
    )
    return cast("Awaitable[Connection[T]]", filled)


class _Filled(NamedTuple):
    """Stands for a `Connection`, working out only what is asked for."""

    cls: type
    page: Page
    lists: Lists
    key: Hashable

    @property
    def nodes(self) -> Sequence[Any]:
        return each_shown_as(self.cls, self.page.rows)

    @property
    def edges(self) -> list[Edge[Any]]:
        return [Edge(cursor=self.page.order.cursor(row), node=row) for row in self.nodes]

    @property
    def page_info(self) -> PageInfo:
        rows, cursor = self.page.rows, self.page.order.cursor
        return PageInfo(
            has_next_page=self.page.has_next,
            has_previous_page=self.page.has_previous,
            start_cursor=cursor(rows[0]) if rows else None,
            end_cursor=cursor(rows[-1]) if rows else None,
        )


@cached_statement
def _permitted(rows: Rows, caller: Caller, permission: Permission, organization_key: int) -> Rows:
    return rows.where(holds(caller, permission, organization_key))


async def _as_given(
    session: ReadSession, caller: Caller, queries: list[Rows], kept_size: Rows | None
) -> Lists:
    kept = {} if kept_size is None else dict.fromkeys(queries, kept_size)
    return paging.Separate({rows: rows for rows in queries}, kept_sizes=kept)


async def _pages(
    session: ReadSession,
    caller: Caller,
    keys: list[Hashable],
    cls: type,
    is_read: bool,
    fields_named: frozenset[str] | None,
    lists_of: ListsOf,
    order: Order,
    page_args: PageArgs,
    arguments: tuple[Any, ...],
) -> dict[Hashable, _Filled]:
    lists = await lists_of(session, caller, keys, *arguments)
    columns = projection.columns_for(cls, fields_named)
    pages = await lists.pages(session, order, page_args, columns) if is_read else {}
    empty = paging.empty_page(order, page_args)
    return {key: _Filled(cls, pages.get(key, empty), lists, key) for key in keys}


async def _counts(
    session: ReadSession, caller: Caller, keys: list[Hashable], lists: Lists
) -> dict[Hashable, int]:
    return dict.fromkeys(keys, 0) | await lists.counts(session)
