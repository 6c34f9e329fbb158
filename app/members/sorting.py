"""The orders in which members can be listed. Each has an index of its own."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any

from app import ids
from app.db.query.paging import Order
from app.db.query.sql import Expression
from app.db.tables.custom_fields import FieldValue
from app.db.tables.members import Member
from app.members import conditions
from app.members.custom import definitions
from app.members.custom.along import ByValue
from app.members.custom.definitions import Definitions

Sort = Mapping[str, Any]


class MemberSortField(StrEnum):
    """What to sort members by. Text ignores case and accents; missing values come last."""

    NAME = "NAME"
    """The name, then the surname."""
    SURNAME = "SURNAME"
    """The surname, then the name."""
    MEMBER_NUMBER = "MEMBER_NUMBER"
    """The member number, as text: 10 comes before 9."""
    TYPE = "TYPE"
    """The type's name."""
    CREATED_AT = "CREATED_AT"
    """When the member was added. Imported members keep their file's order."""
    UPDATED_AT = "UPDATED_AT"
    """When the member last changed."""
    EMAIL = "EMAIL"
    """The primary email address, as it is stored."""
    BIRTH_DATE = "BIRTH_DATE"
    """The date of birth."""
    WEIGHT = "WEIGHT"
    """The weight, as a number."""
    MEMBER_NUMBER_NATURAL = "MEMBER_NUMBER_NATURAL"
    """The member number, with its digits as numbers: A-9 comes before A-10."""
    CUSTOM_FIELD = "CUSTOM_FIELD"
    """The defined field that `key` names. A select's values go in the order of its options."""


_COLUMNS: dict[MemberSortField, list[Expression]] = {
    MemberSortField.NAME: [Member.c.name_key, Member.c.surname_key],
    MemberSortField.SURNAME: [Member.c.surname_key, Member.c.name_key],
    MemberSortField.MEMBER_NUMBER: [Member.c.number_key],
    MemberSortField.TYPE: [Member.c.type],
    MemberSortField.CREATED_AT: [],
    MemberSortField.UPDATED_AT: [Member.c.revision],
    MemberSortField.EMAIL: [Member.c.email_key],
    MemberSortField.BIRTH_DATE: [Member.c.birth_key],
    MemberSortField.WEIGHT: [Member.c.weight_key],
    MemberSortField.MEMBER_NUMBER_NATURAL: [Member.c.natural_key],
}


def order(sort: Sort | None, defined: Definitions) -> Order:
    """The order for a `MemberSort` variable; without one, the oldest member comes first."""
    sort = sort or {"field": MemberSortField.CREATED_AT}
    field, descending = MemberSortField(sort["field"]), sort.get("direction") == "DESC"
    conditions.require_key_if(is_custom(sort), sort.get("key"))
    if not is_custom(sort):
        return Order(f"members.{field}", [*_COLUMNS[field], Member.c.id], descending)
    field_key = definitions.named(defined, conditions.trimmed(sort["key"])).id
    # A definition that moves values has a new key, so cursors from before it are refused.
    name = f"members.{field}.{ids.opaque(field_key)}"
    return Order(name, [FieldValue.c.sort_key, Member.c.id], descending, join=ByValue(field_key))


def is_custom(sort: Sort | None) -> bool:
    return sort is not None and sort["field"] == MemberSortField.CUSTOM_FIELD
