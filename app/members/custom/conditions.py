"""What a filter can ask of a defined field, and how its index answers."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from app.db.query import sql
from app.db.query.paging import Rows
from app.db.query.sql import Condition, Expression
from app.db.session import ReadSession
from app.db.tables.custom_fields import CustomFieldType, FieldValue
from app.db.tables.members import Member
from app.errors import Refusal, under
from app.members import conditions, probing, ranges
from app.members.columns import MISSING
from app.members.custom import definitions, index
from app.members.custom.definitions import Definition, Definitions
from app.members.custom.reasons import CustomFieldReason
from app.members.ranges import Range, Test

_PRESENT = Range(None, chr(ord(MISSING) - 1))
_TEST_BY_TYPE = {
    CustomFieldType.NUMBER: "number",
    CustomFieldType.DATE: "date",
    CustomFieldType.BOOLEAN: "boolean",
}


@dataclass(frozen=True)
class Entries:
    """Those entries of one field's index that a test lets through."""

    field_key: int
    span: Range = Range()  # noqa: RUF009
    keys: tuple[str, ...] | None = None
    """Their sort key is one of these; or, of a list of options, has one of these in it."""
    of_lists: bool = False

    def members(self) -> Rows:
        of_field = sa.select(FieldValue.c.member_id).where(FieldValue.c.field_id == self.field_key)
        return of_field.where(self.of(FieldValue.c.sort_key)).correlate(None)

    def fetched(self) -> Condition:
        return Member.c.id.in_(self.members())

    def checked(self) -> Condition:
        own = (FieldValue.c.field_id == self.field_key, FieldValue.c.member_id == Member.c.id)
        entry = sa.exists().where(*own, self.row_by_row(FieldValue.c.sort_key))
        return entry.correlate_except(FieldValue.__table__)

    def row_by_row(self, sort_key: Expression) -> Condition:
        """The entries of one value stand in the members' order, so those may be sought."""
        return self.of(sort_key) if self.is_one_value else sql.row_by_row(self.of(sort_key))

    def of(self, sort_key: Expression) -> Condition:
        if self.is_one_value:
            is_it: Condition = sort_key == self.span.low
            return is_it
        if self.keys is None:
            return sa.and_(*conditions.within(sort_key, self.span))
        if not self.of_lists:
            return sql.among(sort_key, self.keys)
        if len(self.keys) == 1:
            return sql.contains(sort_key, self.keys[0])
        return sql.contains_any(sort_key, self.keys)

    @property
    def is_one_value(self) -> bool:
        return self.span.low is not None and self.span.low == self.span.high


def entries(defined: Definitions, test: Test, now: datetime) -> Entries | None:
    """For a `TypedFieldFilter`; None if it asks nothing."""
    definition = definitions.named(defined, conditions.trimmed(test["key"]))
    name = _TEST_BY_TYPE.get(definition.type, "anyOf")
    for given, value in test.items():
        if value is not None and given not in ("key", name):
            raise Refusal.of(
                CustomFieldReason.FIELD_OF_OTHER_TYPE, given, type=definition.type, test=name
            )
    if (asked := test.get(name)) is None:
        return None
    with under(name):
        if name == "anyOf":
            return _any_of(definition, [conditions.trimmed(each) for each in conditions.few(asked)])
        if name == "boolean":
            key = index.sort_key(definition, asked)
            return Entries(definition.id, Range(key, key))
        span = ranges.of_days(asked, now) if name == "date" else ranges.of_numbers(asked)
    if span != Range() or asked.get("isBlank") is False:
        span = span.within(_PRESENT)
    if asked.get("isBlank"):
        span = span.within(Range(MISSING, MISSING))
    return None if span == Range() else Entries(definition.id, span)


def beyond_the_index(defined: Definitions, test: Test) -> list[Condition]:
    """A text's sort key has no case or accents, so the text itself must be compared too."""
    key = conditions.trimmed(test["key"])
    if defined[key].type is CustomFieldType.TEXT:
        return list(conditions.custom_field(key, {"in": test["anyOf"]}))
    return []


async def with_few_members(session: ReadSession, asked: Collection[Entries]) -> frozenset[Entries]:
    found = await probing.find_few(session, _in_order, [e for e in asked if not e.of_lists])
    return frozenset(each for each in found if found[each])


def _in_order(entries: Entries) -> Rows:
    return entries.members().order_by(FieldValue.c.sort_key)


def _any_of(definition: Definition, values: list[str]) -> Entries:
    of_lists = definition.type is CustomFieldType.MULTI_SELECT
    key_of = index.place_key if of_lists else index.sort_key
    keys = tuple(sorted({key_of(definition, value) for value in values}))
    span = Range(keys[0], keys[-1]) if keys and not of_lists else Range()
    return Entries(definition.id, span, keys, of_lists)
