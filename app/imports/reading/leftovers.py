"""What address books put into a field besides its value. It moves to a custom field."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.imports.options import Column
from app.imports.reading.reasons import ReadingNotice
from app.members.custom_fields import MAX_KEY
from app.members.fields import MemberField
from app.notices import Notice
from app.spreadsheets.table import PADDING, Broken, Row, Table
from app.text import fold

_SEPARATOR = ":::"  # Google Contacts puts it between several values.
_UNUSABLE = {
    MemberField.EMAIL: re.compile(r"/o=.*/cn=.*", re.IGNORECASE),  # Exchange's own addresses
    MemberField.BIRTH_DATE: re.compile(r"--\d\d-?\d\d"),
}
_FIELDS = (MemberField.EMAIL, MemberField.PHONE, MemberField.BIRTH_DATE)


def may_be_in(text: str) -> bool:
    return _SEPARATOR in text or "--" in text or "=" in text


def fields_in(row: list[str], columns: Sequence[Column]) -> Iterator[MemberField]:
    for cell, column in zip(row, columns, strict=False):
        if column.field in _FIELDS and _split(cell, column.field)[1]:
            yield column.field


def set_aside(
    table: Table, columns: Sequence[Column], first_rows: dict[MemberField, int]
) -> tuple[Table, list[Column], list[Notice]]:
    """Add a column for each field in `first_rows`, which has the first row with a leftover."""
    sources = {i: each.field for i, each in enumerate(columns) if each.field in first_rows}
    if not sources:
        return table, list(columns), []
    used = {fold(name) for each in columns for name in (each.header, each.other_key or "")}
    added, notices = [], []
    for index, field in sources.items():
        stem = columns[index].header[: MAX_KEY - 20]
        keys = (f"{stem} (other{f' {n}' if n > 1 else ''})" for n in range(1, len(used) + 2))
        key = next(key for key in keys if fold(key) not in used)
        added.append(Column(key, other_key=key))
        notices.append(
            Notice.of(
                ReadingNotice.REST_SET_ASIDE,
                header=columns[index].header,
                row=first_rows[field],
                key=key,
            )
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
    return replace(table, headers=headers, rows=rows), [*columns, *added], notices


def _split(cell: str, field: MemberField) -> tuple[str, str]:
    """The part for the field, and the rest."""
    if field in _UNUSABLE and _UNUSABLE[field].fullmatch(cell.strip(PADDING)):
        return "", cell
    if field is not MemberField.BIRTH_DATE and _SEPARATOR in cell:
        first, _, rest = cell.partition(_SEPARATOR)
        return first, rest
    return cell, ""
