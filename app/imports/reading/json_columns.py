"""Two columns for the custom fields that text in a column each cannot carry.

An export has them only if it needs them, and reading it puts the fields back as they were.
"""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from app.errors import Refusal
from app.imports.options import Column
from app.imports.reading.reasons import ReadingReason
from app.members.custom_fields import as_text

TYPED = "Custom fields that are JSON"
"""Lists a row's numbers, booleans, lists and objects by key. Their cells have the values."""
MORE = "More custom fields (JSON)"
"""An object of the fields for which the file has no columns left."""

HEADERS = (TYPED, MORE)


def is_one(column: Column) -> bool:
    return column.header in HEADERS and column.other_key == column.header


def cells(other: Mapping[str, Any], with_column: Collection[str]) -> dict[str, str]:
    typed = [key for key in other if key in with_column and not isinstance(other[key], str)]
    more = {key: value for key, value in other.items() if key not in with_column}
    return {TYPED: as_text(typed) if typed else "", MORE: as_text(more) if more else ""}


def listed(cell: str) -> list[Any]:
    """The keys in a cell under `TYPED`."""
    return keys if cell and isinstance(keys := _parsed(cell), list) else []


def restored(other: dict[str, Any], header: str, cell: str) -> dict[str, Any]:
    """A row's custom fields, given its filled cell under one of the `HEADERS`."""
    match _parsed(cell):
        case list(keys) if header == TYPED:
            return {
                key: _parsed(value) if key in keys and isinstance(value, str) else value
                for key, value in other.items()
            }
        case dict(more) if header == MORE:
            return more | other
    raise Refusal.of(ReadingReason.EXPORT_JSON_DAMAGED)


def _parsed(text: str) -> Any:
    with suppress(ValueError, RecursionError):
        # Spreadsheets save true as TRUE.
        return json.loads(text.lower() if text in ("TRUE", "FALSE") else text)
    return text
