"""The index of a defined field: a sort key for every member, archived or not.

Members without a value have an entry too. Otherwise a page at the end of a sort, where they stand,
would have to search the whole roll for them.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.custom_fields import CustomFieldType, FieldValue
from app.members import decimals
from app.members.columns import MISSING, text_key
from app.members.custom.definitions import Definition
from app.members.custom_fields import as_text

UNREAD = ""
"""In the index of a pending definition: the member's value has changed, and is yet to be read."""


def sort_key(definition: Definition, value: Any) -> str:
    """For a normalised value. Stored keys depend on this: a change needs a migration."""
    if value is None:
        return MISSING
    match definition.type:
        case CustomFieldType.NUMBER:
            return decimals.sort_key(value)
        case CustomFieldType.SELECT:
            return place_key(definition, value)
        case CustomFieldType.MULTI_SELECT:
            return " ".join(place_key(definition, option) for option in value)
    # A text of nothing but accents folds to nothing.
    return text_key(as_text(value)) or " "


def place_key(definition: Definition, option: str) -> str:
    return f"{definition.place_of(option):03}"


def options_in(definition: Definition, sort_key: str) -> list[str | None]:
    return [definition.options[int(place)] for place in sort_key.split()]


async def add(
    session: Session,
    field_key: int,
    member_keys: Sequence[int],
    sort_keys: Sequence[str],
    converted: Mapping[int, Any] | None = None,
) -> None:
    """Enter members who have no entry. `converted` has the values that some of them are to get."""
    columns: dict[str, Sequence[Any]] = {
        "field_id": [field_key] * len(member_keys),
        "member_id": member_keys,
        "sort_key": sort_keys,
    }
    if converted:
        columns["converted"] = [[converted[k]] if k in converted else None for k in member_keys]
    if member_keys:
        await session.insert_columns(FieldValue, columns)


async def remove(session: Session, field_key: int, member_keys: Collection[int]) -> None:
    of_field = FieldValue.delete().where(FieldValue.c.field_id == field_key)
    await session.execute(of_field.where(among(FieldValue.c.member_id, member_keys)))


async def converted_values(
    session: ReadSession, field_key: int, member_keys: Collection[int]
) -> dict[int, Any]:
    """What the definition's job has made of the values that it changes, by member."""
    rows = sa.select(FieldValue.c.member_id, FieldValue.c.converted).where(
        FieldValue.c.field_id == field_key, among(FieldValue.c.member_id, member_keys)
    )
    return {key: converted[0] for key, converted in await session.all(rows) if converted}


async def unread_members(session: ReadSession, field_key: int, limit: int) -> list[int]:
    rows = sa.select(FieldValue.c.member_id).where(
        FieldValue.c.field_id == field_key, FieldValue.c.sort_key == UNREAD
    )
    return await session.scalars(rows.order_by(FieldValue.c.member_id).limit(limit))
