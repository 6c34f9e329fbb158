"""What address books put into a field besides its value. It moves to a custom field."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.imports.options import Column
from app.members.custom_fields import MAX_KEY
from app.members.fields import MemberField
from app.spreadsheets.table import PADDING, Broken, Row, Table
from app.text import fold

_SEPARATOR = ":::"  # Google Contacts puts it between several values.
_UNUSABLE = {
    MemberField.EMAIL: re.compile(r"/o=.*/cn=.*", re.IGNORECASE),  # Exchange's own addresses
    MemberField.BIRTH_DATE: re.compile(r"--\d\d-?\d\d"),
}
_WHAT = {
    MemberField.EMAIL: "Further addresses and Exchange addresses",
    MemberField.PHONE: "Further numbers",
    MemberField.BIRTH_DATE: "Birthdays without a year",
}


def may_be_in(text: str) -> bool:
    return _SEPARATOR in text or "--" in text or "=" in text


def fields_in(row: list[str], columns: Sequence[Column]) -> Iterator[MemberField]:
    for cell, column in zip(row, columns, strict=False):
        if column.field in _WHAT and _split(cell, column.field)[1]:
            yield column.field


def set_aside(
    table: Table, columns: Sequence[Column], first_rows: dict[MemberField, int]
) -> tuple[Table, list[Column], list[str]]:
    """Add a column for each field in `first_rows`, which has the first row with a leftover."""
    sources = {i: each.field for i, each in enumerate(columns) if each.field in first_rows}
    if not sources:
        return table, list(columns), []
    used = {fold(name) for each in columns for name in (each.header, each.other_key or "")}
    added, warnings = [], []
    for index, field in sources.items():
        stem = columns[index].header[: MAX_KEY - 20]
        keys = (f"{stem} (other{f' {n}' if n > 1 else ''})" for n in range(1, len(used) + 2))
        key = next(key for key in keys if fold(key) not in used)
        added.append(Column(key, other_key=key))
        warnings.append(
            f'{_WHAT[field]}, as in row {first_rows[field]}, are in the custom field "{key}".'
        )
    width = len(columns)

    def rows() -> Iterator[Row]:
        for number, row in table.rows():
            if isinstance(row, Broken):
                yield number, row
                continue
            cells = row[:width] + [""] * (width - len(row))
            for index, field in sources.items():
                cells[index], rest = _split(cells[index], field)
                cells.append(rest)
            yield number, cells + row[width:]

    headers = [*table.headers, *(column.header for column in added)]
    return replace(table, headers=headers, rows=rows), [*columns, *added], warnings


def _split(cell: str, field: MemberField) -> tuple[str, str]:
    """The part for the field, and the rest."""
    if field in _UNUSABLE and _UNUSABLE[field].fullmatch(cell.strip(PADDING)):
        return "", cell
    if field is not MemberField.BIRTH_DATE and _SEPARATOR in cell:
        first, _, rest = cell.partition(_SEPARATOR)
        return first, rest
    return cell, ""
