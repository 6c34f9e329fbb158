"""Sets of members who are likely the same, found by grouping rather than by comparing pairs."""

from typing import Any

import sqlalchemy as sa

from app.db.query import sql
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
    clues = _clues(organization_key).subquery()
    key = clues.c.id
    by_rule = (
        sa.select(
            clues.c.rule,
            sa.func.min(key).label("first"),
            sa.func.max(key).label("last"),
            sa.cast(sa.func.sum(_scattered(key)), sa.BigInteger).label("checksum"),
            sa.func.count().label("size"),
            sa.func.aggregate_strings(sa.cast(key, sa.Text), " ").label("member_keys"),
        )
        .group_by(clues.c.rule, clues.c.name, clues.c.clue)
        .having(sa.func.count() > 1)
        .subquery()
    )
    identity = [by_rule.c[column.name] for column in ORDER.columns]
    sets = (
        sa.select(
            *identity,
            sa.func.sum(by_rule.c.rule.distinct()).label("rules"),
            sa.func.min(by_rule.c.member_keys).label("member_keys"),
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


def _clues(organization_key: int) -> sa.CompoundSelect[Any]:
    """A row for each value by which a member can match under each rule."""
    members = sa.select(Member.c.id).where(Member.c.organization_id == organization_key, LIVE)
    named = members.where(Member.c.name_key != MISSING)
    full_name = _without(Member.c.name_key + Member.c.surname_key, f" -{MISSING}")

    def clue(rows: Rows, rule: int, name: Expression, value: Expression) -> Rows:
        return rows.where(value.is_not(None), value != "").add_columns(
            sa.literal_column(str(rule)).label("rule"), name.label("name"), value.label("clue")
        )

    parts = [
        clue(members, 1, sa.literal(""), Member.c.identity_key),
        clue(named, 2, full_name, sa.cast(Member.c.birth_date, sa.Text)),
    ]
    entry = sql.json_items(Member.c.details)
    with_entries = named.where(Member.c.details.is_not(None)).join(entry, sa.true())
    for rule, kind in ((4, Kind.EMAIL), (8, Kind.PHONE)):
        further = with_entries.where(sql.json_text(entry.c.value, "kind") == kind.value)
        parts.append(clue(named, rule, full_name, Member.c[COLUMNS[kind]]))
        parts.append(clue(further, rule, full_name, sql.json_text(entry.c.value, "value")))
    return sa.union_all(*parts)


def _without(text: Expression, characters: str) -> Expression:
    for character in characters:
        text = sa.func.replace(text, character, "")
    return text
