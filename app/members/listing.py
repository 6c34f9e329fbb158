"""A list of an organization's members, and the quickest way to read it in its order."""

import json
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from functools import reduce

from app.db.query import logic
from app.db.query.logic import Filter
from app.db.query.paging import Order, Rows
from app.db.session import ReadSession, cached_statement
from app.db.tables.members import Member
from app.errors import under
from app.members import ranges, sorting
from app.members.custom import definitions
from app.members.custom.along import ByMember, ByValue
from app.members.custom.conditions import Entries
from app.members.filters import Compiler, members_in
from app.members.ranges import Range
from app.members.sorting import Sort

_INDEXED = frozenset({"search", "ids", "memberNumber", "email", "groupId"})
"""Conditions whose own indexes may find a page sooner than that of a defined field."""


async def of(
    session: ReadSession,
    organization_key: int,
    filter: Filter | None,
    sort: Sort | None,
    archived: bool = False,
) -> tuple[Rows, Order]:
    """This checks no permission."""
    defined = await definitions.of(session, organization_key) if sorting.is_custom(sort) else {}
    with under("sort"):
        order = sorting.order(sort, defined)
    if not filter:
        return members_in(organization_key, archived), order
    at_hand = {organization_key: defined} if defined else None
    compiler = await Compiler.load(session, [organization_key], [filter], defined=at_hand)
    parts = list(logic.required(filter))
    required = compiler.entries_in(organization_key, parts)
    of_sorted_field = tuple(test for test in required if order.join == ByValue(test.field_key))
    await compiler.probe(session, organization_key, filter, but=of_sorted_field)

    has_another_index = archived or not all(map(_INDEXED.isdisjoint, parts))
    taken_over = of_sorted_field
    if taken_over:
        join = ByValue(taken_over[0].field_key, taken_over)
        order = replace(order, join=join, span=_tightest(test.span for test in taken_over))
    elif required and order.columns[0] is Member.c.id and not has_another_index:
        test = next((test for test in required if test in compiler.few), required[0])
        order, taken_over = replace(order, join=ByMember(test, test in compiler.few)), (test,)
    rows = _rows(compiler, organization_key, json.dumps(filter), archived, taken_over)
    return rows, _within_own_range(order, parts, compiler.now)


@cached_statement
def _rows(
    compiler: Compiler,
    organization_key: int,
    filter_json: str,
    archived: bool,
    taken_over: tuple[Entries, ...],
) -> Rows:
    with under("filter"):
        condition = compiler.condition(organization_key, json.loads(filter_json), taken_over)
    return members_in(organization_key, archived).where(condition)


def _within_own_range(order: Order, required: list[Filter], now: datetime) -> Order:
    """A list that is sorted by birth date or weight starts where its filter's range of it does."""
    if order.columns[0] is Member.c.birth_key:
        spans = [ranges.of_days(part.get("birthDate") or {}, now) for part in required]
    elif order.columns[0] is Member.c.weight_key:
        spans = [ranges.of_numbers(part.get("weight") or {}) for part in required]
    else:
        return order
    return replace(order, span=_tightest(spans))


def _tightest(spans: Iterable[Range]) -> Range:
    return reduce(Range.within, spans, Range())
