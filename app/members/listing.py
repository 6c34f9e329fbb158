"""A list of an organization's members, and the quickest way to read it in its order."""

from dataclasses import replace

from app.db.query import logic
from app.db.query.logic import Filter
from app.db.query.paging import Order, Rows
from app.db.session import ReadSession
from app.db.tables.members import Member
from app.errors import under
from app.members import ranges, sorting
from app.members.custom import definitions
from app.members.custom.conditions import ALONG_ID, Entries
from app.members.filters import Compiler, members_in
from app.members.ranges import Range
from app.members.sorting import Sort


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
    rows = members_in(organization_key, archived)
    if not filter:
        return rows, order
    at_hand = {organization_key: defined} if defined else None
    compiler = await Compiler.load(session, [organization_key], [filter], defined=at_hand)
    required = list(logic.required(filter))
    entries = compiler.entries_in(organization_key, required)
    own = [each for each in entries if order.join == Entries(each.field_key)]
    # The range of the field that is sorted by is read where it lies, however wide it is.
    await compiler.probe(session, organization_key, filter, but=own)
    with under("filter"):
        rows = rows.where(compiler.condition(organization_key, filter))

    if order.columns[0] is Member.c.id and entries and compiler.few.isdisjoint(entries):
        return rows, replace(order, columns=[ALONG_ID], join=entries[0])
    span = Range()
    for each in (*(each.span for each in own), *_fixed_spans(order, required, compiler)):
        span = span.within(each)
    return rows, replace(order, span=span)


def _fixed_spans(order: Order, required: list[Filter], compiler: Compiler) -> list[Range]:
    if order.columns[0] is Member.c.birth_key:
        return [ranges.of_days(part.get("birthDate") or {}, compiler.now) for part in required]
    if order.columns[0] is Member.c.weight_key:
        return [ranges.of_numbers(part.get("weight") or {}) for part in required]
    return []
