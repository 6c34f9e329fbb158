"""Members given in the request itself, stored as a file and read back like one.

They are held to the rules of `createMember`: nothing about them is guessed.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from io import BytesIO
from typing import Any, BinaryIO

from app.imports.options import Column
from app.imports.reading import export_headers
from app.imports.source import Source, SourceRow
from app.members.fields import MemberField
from app.spreadsheets.limits import MAX_COLUMNS

MAX_MEMBERS = 10_000

_CHOICES = [field for field in MemberField if not field.holds.is_text]


def as_file(members: Sequence[Mapping[str, Any]]) -> BinaryIO:
    # Unlike orjson, this keeps what the normaliser must refuse: huge numbers, half surrogates.
    return BytesIO(json.dumps(members).encode())


def open_source(file: BinaryIO) -> Source:
    members = json.load(file)
    named = {key: None for member in members for key in _other(member) if key.isprintable()}
    keys = list(named)[: MAX_COLUMNS - len(MemberField)]
    places = [*((field, None) for field in MemberField), *((None, key) for key in keys)]
    columns = [
        Column(header, *place) for header, place in zip(export_headers(keys), places, strict=True)
    ]

    def rows() -> Iterator[SourceRow]:
        for number, member in enumerate(members, start=1):
            given = {field: value for field, value in member.items() if value is not None}
            given |= {f.value: f.holds.from_json(given[f]) for f in _CHOICES if f in given}
            values = [*map(given.get, MemberField), *map(_other(given).get, keys)]
            yield SourceRow(number, given, (), [_cell(value) for value in values])

    return Source(columns, [], len(members), rows, lambda: (row.cells for row in rows()))


def _other(member: Mapping[str, Any]) -> dict[str, Any]:
    other = member.get("other")
    return other if isinstance(other, dict) else {}


def _cell(value: object) -> str:
    """The value is unchecked, so it may be one that a checked member's cell could not hold."""
    if value is None:
        return ""
    return str(value) if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
