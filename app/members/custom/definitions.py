"""What a defined field may hold: the one check for mutations, imports, merges and undo."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

from app.db.query.sql import among, list_parameter, lookup
from app.db.session import ReadSession
from app.db.tables.custom_fields import CustomFieldType, DefinitionState, FieldDefinition
from app.errors import Refusal
from app.members import decimals
from app.members.custom.reasons import CustomFieldReason
from app.members.custom_fields import as_text

SELECTS = (CustomFieldType.SELECT, CustomFieldType.MULTI_SELECT)
IN_FORCE = (DefinitionState.CONVERTING, DefinitionState.SETTLED)

_ISO_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_BOOLEANS = {"true": True, "false": False}
_OF_ORGANIZATIONS = lookup(
    FieldDefinition.select()
    .where(among(FieldDefinition.c.organization_id, list_parameter("keys")))
    .order_by(FieldDefinition.c.id)
)


@dataclass(frozen=True)
class Definition:
    id: int
    key: str
    type: CustomFieldType
    options: tuple[str, ...] = ()
    label: str = ""

    @classmethod
    def of(cls, row: FieldDefinition) -> Self:
        return cls(row.id, row.key, row.type, tuple(row.options), row.label)

    def normalise(self, value: Any) -> Any:
        """What is stored for a value that is not blank. None stands for no value."""
        match self.type:
            case CustomFieldType.NUMBER:
                return decimals.required(_spelled(value))
            case CustomFieldType.BOOLEAN:
                return _boolean(value)
            case CustomFieldType.DATE:
                return _day(value)
            case CustomFieldType.SELECT:
                return self.options[self.place_of(value)]
            case CustomFieldType.MULTI_SELECT:
                places = set(map(self.place_of, value if isinstance(value, list) else [value]))
                return [self.options[place] for place in sorted(places)] or None
        if isinstance(value, list | dict):
            raise Refusal.of(CustomFieldReason.NOT_A_TEXT)
        return as_text(value)

    def place_of(self, option: Any) -> int:
        """Where an option stands among the others. Its case makes no difference."""
        if (place := self._places.get(option_key(option))) is None:
            raise Refusal.of(CustomFieldReason.NOT_AN_OPTION)
        return place

    def offers(self, option: Any) -> bool:
        return option_key(option) in self._places

    @cached_property
    def _places(self) -> dict[str, int]:
        return {option_key(option): place for place, option in enumerate(self.options)}


Definitions = Mapping[str, Definition]
"""One organization's, by their keys."""


def option_key(option: Any) -> str:
    return as_text(option).strip().casefold()


def named(definitions: Definitions, key: str) -> Definition:
    if key not in definitions:
        raise Refusal.of(CustomFieldReason.FIELD_NOT_DEFINED, "key")
    return definitions[key]


async def rows_of(session: ReadSession, organization_key: int) -> Sequence[FieldDefinition]:
    """In whatever state they are, the oldest first."""
    return await session.all(_OF_ORGANIZATIONS, {"keys": [organization_key]})


async def require_converted(session: ReadSession, organization_key: int) -> None:
    """For acting on a filter, which has renamed options before all the members have them."""
    for row in await rows_of(session, organization_key):
        if row.state is DefinitionState.CONVERTING:
            raise Refusal.of(CustomFieldReason.FIELD_BEING_CONVERTED, key=row.key)


async def by_organization(session: ReadSession, keys: Collection[int]) -> dict[int, Definitions]:
    """Those that are in force. This checks no permission."""
    found: defaultdict[int, dict[str, Definition]] = defaultdict(dict)
    for row in await session.all(_OF_ORGANIZATIONS, {"keys": list(keys)}):
        if row.state in IN_FORCE:
            found[row.organization_id][row.key] = Definition.of(row)
    return {key: found[key] for key in keys}


async def of(session: ReadSession, organization_key: int) -> Definitions:
    return (await by_organization(session, [organization_key]))[organization_key]


def _spelled(number: Any) -> str:
    return f"{Decimal(repr(number)):f}" if isinstance(number, float) else as_text(number)


def _boolean(value: Any) -> bool:
    if (flag := _BOOLEANS.get(as_text(value).lower())) is None:
        raise Refusal.of(CustomFieldReason.NOT_A_BOOLEAN)
    return flag


def _day(value: Any) -> str:
    if isinstance(value, str) and _ISO_DATE.fullmatch(value):
        with suppress(ValueError):
            return date.fromisoformat(value).isoformat()
    raise Refusal.of(CustomFieldReason.NOT_A_DAY)
