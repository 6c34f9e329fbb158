"""Sets of members who are likely the same, found by grouping rather than by comparing pairs."""

from typing import Any

import sqlalchemy as sa

from app.db.query import paging, sql
from app.db.query.paging import Order, Rows
from app.db.query.sql import Expression
from app.db.tables.members import Member
from app.ids import Kind
from app.members.columns import MISSING
from app.members.details import COLUMNS
from app.members.fields import MemberField
from app.members.filters import LIVE

MAX_SHOWN = 100
"""Of one set's members. A placeholder such as the national id "0" can make a set of thousands."""

ORDER = Order(
    "duplicates", [sa.column(name, sa.BigInteger) for name in ("first", "last", "checksum", "size")]
)

_FULL_NAME = (MemberField.NAME, MemberField.SURNAME)
_RULES = {
    1: (MemberField.NATIONAL_ID,),
    2: (*_FULL_NAME, MemberField.BIRTH_DATE),
    4: (*_FULL_NAME, MemberField.EMAIL),
    8: (*_FULL_NAME, MemberField.PHONE),
}
_PRIMES = (2**31 - 1, 2**31 - 19, 2**31 - 61)


def sets_in(organization_key: int) -> Rows:
    """The same members are one set, however many rules they meet. This checks no permission."""
    by_rule = sa.union_all(*(_sets(*each) for each in _clues(organization_key).items())).subquery()
    identity = [by_rule.c[column.name] for column in ORDER.columns]
    sets = (
        sa.select(
            *identity,
            sa.func.sum(by_rule.c.rule.distinct()).label("rules"),
            sa.func.min(by_rule.c.member_keys).label("member_keys"),
            sa.func.count().over().label(paging.LIST_SIZE),
        )
        .group_by(*identity)
        .subquery()
    )
    return sa.select(sets)


def matched_on(found: Any) -> list[MemberField]:
    fields = {field for rule in _RULES if found.rules & rule for field in _RULES[rule]}
    return [field for field in MemberField if field in fields]


def member_keys(found: Any) -> list[int]:
    return sorted(map(int, found.member_keys.split()))[:MAX_SHOWN]


def _scattered(key: Expression) -> Expression:
    """An import's keys are evenly spaced, so different sets of them often have the same sum."""
    first, *rest = _PRIMES
    key %= first
    for prime in rest:
        key = key * key % prime
    return key


def _sets(rule: int, parts: list[Rows]) -> sa.Select[*tuple[Any, ...]]:
    """The value that tells most comes first among the clues, which makes sorting them quick."""
    clues = sa.union_all(*parts).subquery()
    key = clues.c.id
    return (
        sa.select(
            sa.literal_column(str(rule)).label("rule"),
            sa.func.min(key).label("first"),
            sa.func.max(key).label("last"),
            sa.cast(sa.func.sum(_scattered(key)), sa.BigInteger).label("checksum"),
            sa.func.count().label("size"),
            sa.func.aggregate_strings(sa.cast(key, sa.Text), " ").label("member_keys"),
        )
        .group_by(*clues.c[1:])
        .having(sa.func.count() > 1)
    )


def _clues(organization_key: int) -> dict[int, list[Rows]]:
    """For each rule, rows of a member's key and of values by which it can match."""
    members = sa.select(Member.c.id).where(Member.c.organization_id == organization_key, LIVE)
    named = members.where(Member.c.name_key != MISSING)
    full_name = _without(Member.c.name_key + Member.c.surname_key, f" -{MISSING}")
    entry = sql.json_items(Member.c.details)
    with_entries = named.where(Member.c.details.is_not(None)).join(entry, sa.true())

    def clues(rows: Rows, value: Expression, *more: Expression) -> Rows:
        return rows.where(value.is_not(None)).add_columns(value, *more)

    def contacts(kind: Kind) -> list[Rows]:
        further = with_entries.where(sql.json_text(entry.c.value, "kind") == kind.value)
        return [
            clues(named, Member.c[COLUMNS[kind]], full_name),
            clues(further, sql.json_text(entry.c.value, "value"), full_name),
        ]

    return {
        1: [clues(members.where(Member.c.identity_key != ""), Member.c.identity_key)],
        2: [clues(named, Member.c.birth_date, full_name)],
        4: contacts(Kind.EMAIL),
        8: contacts(Kind.PHONE),
    }


def _without(text: Expression, characters: str) -> Expression:
    for character in characters:
        text = sa.func.replace(text, character, "")
    return text
