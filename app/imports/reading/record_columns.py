"""The columns in which an export holds the whole record, and from which an import restores it.

An entry's columns are numbered, and its label has a cell of its own, so it can be any text. The
first entry of a kind is the primary one. That of emails and of phones is in the member's field.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from app.errors import Refusal
from app.ids import Kind
from app.imports.reading import group_titles
from app.imports.reading.reasons import ReadingReason
from app.members.custom_fields import as_text
from app.members.detail_values import ADDRESS_PARTS
from app.members.details import COLUMNS, Detail, of_kind

GROUPS = "groups"
MORE = "More contact details (JSON)"
"""A list of the entries for which the file has no columns."""

LABEL = "label"
KINDS = {"email": Kind.EMAIL, "phone": Kind.PHONE, "address": Kind.ADDRESS, "link": Kind.LINK}

_ENTRIES = 5
"""How many entries of a kind get columns."""
_NAMES = {kind: name for name, kind in KINDS.items()}


def _columns() -> Iterator[tuple[str, tuple[Kind, int, str]]]:
    for name, kind in KINDS.items():
        for number in range(1, _ENTRIES + 1):
            for part in (*(ADDRESS_PARTS if kind is Kind.ADDRESS else ("",)), LABEL):
                if part or number > 1 or kind not in COLUMNS:
                    yield f"{name}.{number}.{part}".removesuffix("."), (kind, number, part)


_ENTRY_COLUMNS = dict(_columns())
"""By header: the kind, the entry's number, and the part, which is blank for a whole value."""

HEADERS = (*_ENTRY_COLUMNS, MORE, GROUPS)
"""All that an export may have, in its order. It has those that `cells` gave for any member."""


def cells(details: Sequence[Detail], groups: Iterable[str]) -> dict[str, str]:
    """A member's filled cells by header. `details` are as `details.unpack` lists them."""
    entries = {kind: of_kind(kind, list(details)) for kind in _NAMES}
    found = {
        header: _cell(entries[kind][number - 1], part)
        for header, (kind, number, part) in _ENTRY_COLUMNS.items()
        if number <= len(entries[kind])
    }
    more = [
        {_NAMES[kind]: entry.value, LABEL: entry.label}
        for kind, listed in entries.items()
        for entry in listed[_ENTRIES:]
    ]
    found |= {MORE: as_text(more) if more else None, GROUPS: group_titles.join(groups)}
    return {header: cell for header, cell in found.items() if cell}


def _cell(entry: Detail, part: str) -> str | None:
    cell: str | None = (
        entry.label if part == LABEL else entry.value.get(part) if part else entry.value
    )
    return cell


def more_details(cell: str) -> list[Detail]:
    """The entries in a cell under `MORE`."""
    with suppress(ValueError, RecursionError):
        if isinstance(entries := json.loads(cell), list):
            return list(map(_detail, entries))
    raise Refusal.of(ReadingReason.EXPORT_JSON_DAMAGED)


def _detail(entry: object) -> Detail:
    match entry:
        case {"label": str() | None as label, **rest} if len(rest) == 1:
            [(name, value)] = rest.items()
            if name == "address" and isinstance(value, dict):
                parts = {part: text for part, text in value.items() if text is not None}
                if all(part in ADDRESS_PARTS and isinstance(parts[part], str) for part in parts):
                    return Detail(Kind.ADDRESS, 0, parts, label)
            elif name in KINDS and name != "address" and isinstance(value, str):
                return Detail(KINDS[str(name)], 0, value, label)
    raise ValueError("This is not an entry as `cells` writes it.")
