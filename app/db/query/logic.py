"""`and`, `or` and `not`: the one compiler of filters, whatever their fields are.

A filter has the shape of its GraphQL variable. A part of it that asks nothing, such as `{}` or a
blank search, is ignored; within `or`, it lets every row through. An empty `or`, like an empty `in`,
offers no way to match.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

import sqlalchemy as sa

from app.db.query import sql
from app.db.query.sql import Condition
from app.errors import CommonReason, Refusal, under

T = TypeVar("T")
Filter = Mapping[str, Any]

MAX_DEPTH = 10
MAX_CONDITIONS = 100


class FilterWalk(ABC):
    """Goes through one filter. A subclass says what each of its own fields means."""

    size = 0
    """How many conditions it has met."""
    tests_a_field = False

    @abstractmethod
    def conditions(self, name: str, test: Any, depth: int) -> Iterable[Condition]:
        """What must all hold for one field's test. With none, the test asks nothing."""

    def condition(self, filter: Filter | None, depth: int = 1) -> Condition:
        condition = self.all_of(filter or {}, depth)
        return sa.true() if condition is None else condition

    def all_of(self, filter: Filter, depth: int = 1) -> Condition | None:
        """Like `condition`, but None if the filter asks nothing."""
        if depth > MAX_DEPTH:
            raise Refusal.of(CommonReason.FILTER_TOO_DEEP, max=MAX_DEPTH)
        parts = (self._part(name, test, depth) for name, test in filter.items() if test is not None)
        found = [condition for asked in self._largest_first(parts) for condition in asked]
        self.size += max(len(found), 1)
        if self.size > MAX_CONDITIONS:
            raise Refusal.of(CommonReason.FILTER_TOO_LARGE, max=MAX_CONDITIONS)
        return sa.and_(*found) if found else None

    def _part(self, name: str, test: Any, depth: int) -> list[Condition]:
        with under(name):
            if name == "not":
                inner = self.all_of(test, depth + 1)
                return [] if inner is None else [sql.negated(inner)]
            if name in ("and", "or"):
                each = self._largest_first(self.all_of(part, depth + 1) for part in test)
                asked = [part for part in each if part is not None]
                if name == "and":
                    return [sa.and_(*asked)] if asked else []
                return [sa.or_(sa.false(), *asked)] if len(asked) == len(each) else []
            asked = list(self.conditions(name, test, depth))
        self.tests_a_field |= bool(asked)
        return asked

    def _largest_first(self, compiling: Iterable[T]) -> list[T]:
        """SQLite's parser has a small stack, which `(…) AND a` fills far less than `a AND (…)`."""
        sized, before = [], self.size
        for compiled in compiling:
            sized.append((self.size - before, compiled))
            before = self.size
        return [compiled for _, compiled in sorted(sized, key=lambda each: -each[0])]


def required(filter: Filter | None) -> Iterator[Filter]:
    """The filter, and those within it that every match must meet too."""
    if filter:
        yield filter
        for inner in filter.get("and") or ():
            yield from required(inner)


def parts(filter: Filter | None) -> Iterator[Filter]:
    """The filter, and every filter within it."""
    if filter:
        yield filter
        for inner in (*(filter.get("and") or ()), *(filter.get("or") or ()), filter.get("not")):
            yield from parts(inner)
