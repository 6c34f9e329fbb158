"""How many members there are of each kind, in one statement."""

from collections import Counter
from collections.abc import Callable, Iterable
from datetime import timedelta
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from app import ids
from app.db import keys
from app.db.query import sql
from app.db.query.logic import Filter
from app.db.query.paging import Rows
from app.db.query.sql import Condition, Expression
from app.db.session import ReadSession
from app.db.tables.base import SortedText
from app.db.tables.custom_fields import CustomFieldType
from app.db.tables.groups import Group, Listing
from app.db.tables.members import Member
from app.errors import Refusal
from app.ids import Kind
from app.members import columns, conditions, filters
from app.members.columns import MISSING
from app.members.custom import definitions, index
from app.members.custom.along import ByValue
from app.members.custom_fields import as_text
from app.members.filters import Compiler
from app.members.reasons import MemberReason

DEFAULT_VALUES = 100

# Each group's filter stands in the statement twice.
_MAX_GROUP_CONDITIONS = filters.CONDITIONS_PER_STATEMENT // 2


class MemberDimension(StrEnum):
    """What to count members by."""

    TYPE = "TYPE"
    """Their type, such as `CONTACT`."""
    IS_ACTIVE = "IS_ACTIVE"
    """`true` or `false`."""
    BIRTH_YEAR = "BIRTH_YEAR"
    """The year of their birth, such as `1980`."""
    CREATED_MONTH = "CREATED_MONTH"
    """The month in which they were added, in UTC, such as `2026-03`."""
    CITY = "CITY"
    """The city of their primary address."""
    GROUP = "GROUP"
    """The id of each group that they are in."""
    CUSTOM_FIELD = "CUSTOM_FIELD"
    """A custom field's value, as text. Each option of a MULTI_SELECT counts for itself."""


_KEYS_A_DAY = keys.first_key_at(keys.moment_of(0) + timedelta(days=1))
_WITH_FEW_VALUES: dict[MemberDimension, tuple[Expression, Callable[[Any], str]]] = {
    MemberDimension.TYPE: (Member.c.type, str),
    MemberDimension.IS_ACTIVE: (Member.c.is_active, as_text),
    MemberDimension.BIRTH_YEAR: (sa.cast(sa.extract("year", Member.c.birth_date), sa.Integer), str),
    MemberDimension.CREATED_MONTH: (
        Member.c.id // _KEYS_A_DAY,
        lambda day: f"{keys.moment_of(day * _KEYS_A_DAY):%Y-%m}",
    ),
}
"""What the database groups by, and how to spell each of its values."""

Counts = Iterable[tuple[str | None, int]]
"""Values, each with a number of members. A value may come several times."""


async def count(
    session: ReadSession,
    organization_key: int,
    by: MemberDimension,
    key: str | None,
    filter: Filter | None,
    first: int,
) -> Counts:
    """The most frequent values first. This checks no permission."""
    conditions.require_key_if(by is MemberDimension.CUSTOM_FIELD, key)
    rows = await filters.members_matching(session, organization_key, filter)
    if by is MemberDimension.GROUP:
        found = await _by_group(session, organization_key, rows)
    elif by is MemberDimension.CITY:
        found = await _by_text(session, rows, Member.c.address_keys[0]["city"].as_string(), first)
    elif key is not None:
        found = await _by_custom_field(session, organization_key, rows, key, first)
    else:
        found = await _by_few(session, rows, *_WITH_FEW_VALUES[by])
    totals: Counter[str | None] = Counter()
    for value, members in found:
        totals[value] += members
    ranked = sorted(
        (+totals).items(),
        key=lambda each: (-each[1], each[0] is None, columns.comparable(each[0] or "")),
    )
    return ranked[:first]


def _grouped(rows: Rows, value: Expression) -> sa.Select[Any, int]:
    values = rows.with_only_columns(value.label("value"), maintain_column_froms=True).subquery()
    return sa.select(values.c.value, sa.func.count().label("members")).group_by(values.c.value)


async def _by_few(
    session: ReadSession, rows: Rows, value: Expression, spelled: Callable[[Any], str]
) -> Counts:
    found = await session.all(_grouped(rows, value))
    return [(None if value is None else spelled(value), members) for value, members in found]


async def _by_text(session: ReadSession, rows: Rows, comparable: Expression, first: int) -> Counts:
    """Each member may have a text of its own, so the database keeps only the most frequent."""
    grouped = _grouped(rows, sa.cast(comparable, SortedText))
    value, members = grouped.selected_columns
    found = await session.all(grouped.order_by(members.desc(), value.nulls_last()).limit(first))
    return [(text and columns.exact(text), members) for text, members in found]


async def _by_custom_field(
    session: ReadSession, organization_key: int, rows: Rows, key: str, first: int
) -> Counts:
    definition = (await definitions.of(session, organization_key)).get(conditions.trimmed(key))
    if definition is None or definition.type is not CustomFieldType.MULTI_SELECT:
        return await _by_text(session, rows, conditions.custom_text(key), first)
    rows = ByValue(definition.id)(rows)
    grouped = _grouped(rows, rows.selected_columns.sort_key)
    return [
        (option, members)
        for sort_key, members in await session.all(grouped)
        for option in ([None] if sort_key == MISSING else index.options_in(definition, sort_key))
    ]


async def _by_group(session: ReadSession, organization_key: int, rows: Rows) -> Counts:
    groups = await session.all(Group.of(organization_key))
    ruled = [group for group in groups if group.filter is not None]
    compiler = await Compiler.load(session, [organization_key], [], ruled)
    tests = {group.id: compiler.belongs_to(group) for group in ruled}
    if sum(compiler.sizes) > _MAX_GROUP_CONDITIONS:
        raise Refusal.of(MemberReason.GROUPS_TOO_COMPLEX, max=_MAX_GROUP_CONDITIONS)
    # The caller's filter is worked out once, however many groups there are.
    meant = rows.with_only_columns(Member.c.id).cte()
    members = sa.select(sa.func.count()).where(Member.c.id.in_(sa.select(meant.c.id)))

    def counted(group_key: int, *conditions: Condition) -> Rows:
        return members.add_columns(sa.literal(group_key, sa.BigInteger)).where(*conditions)

    listed = sa.select(sa.func.count(), Listing.c.group_id).join(
        meant, meant.c.id == Listing.c.member_id
    )
    parts = [listed.group_by(Listing.c.group_id), *(counted(*test) for test in tests.items())]
    # The count without a group's key is that of the groups of everyone, if there are any.
    if everyone := [group.id for group in groups if group.include_all_members]:
        parts.append(counted(ids.NOWHERE))
    else:
        is_listed = sa.exists().where(Listing.c.member_id == Member.c.id)
        parts.append(counted(ids.NOWHERE, ~is_listed, *map(sql.negated, tests.values())))
    return [
        (ids.encode(Kind.GROUP, key) if key else None, count)
        for count, group_key in await session.all(sa.union_all(*parts))
        for key in ([group_key] if group_key else everyone or [ids.NOWHERE])
    ]
