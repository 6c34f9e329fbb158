"""From a table's rows to members' fields."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from app.errors import ErrorCode, Problem
from app.imports.options import Column
from app.imports.reading.cells import BadCell, CellReader, read_code, read_text
from app.imports.reading.headers import CUSTOM
from app.imports.source import SourceRow
from app.members.values import MemberField
from app.spreadsheets.escaping import ERROR_VALUE, SHORTENED_NUMBER, still_lost, unescape
from app.spreadsheets.table import PADDING, Broken, JsonValue, Table
from app.text import camel

_CODES = (MemberField.MEMBER_NUMBER, MemberField.PHONE, MemberField.NATIONAL_ID)
_TOO_MANY_CELLS = (
    "This row has more cells than there are headers. "
    "Move or remove the extra ones, and put quotes around a cell that has the delimiter in it."
)


class _Target(NamedTuple):
    position: int
    key: str
    is_custom: bool
    read: CellReader

    @property
    def path(self) -> tuple[str, ...]:
        return (CUSTOM, self.key) if self.is_custom else (camel(self.key),)


def read_rows(
    table: Table, columns: Sequence[Column], readers: Mapping[MemberField, CellReader]
) -> Iterator[SourceRow]:
    by_field = dict.fromkeys(_CODES, read_code) | dict(readers)
    targets = [
        _Target(index, column.field.value, False, by_field.get(column.field, read_text))
        if column.field
        else _Target(index, column.other_key or "", True, read_text)
        for index, column in enumerate(columns)
        if column.field or column.other_key
    ]
    width = len(columns)
    for number, row in table.rows():
        yield _read_row(number, row, targets, width)


def _read_row(number: int, row: list[str], targets: list[_Target], width: int) -> SourceRow:
    # Whatever has no place under a header goes after the last one, where it fails again.
    if isinstance(row, Broken):
        return SourceRow(number, {}, [Problem(ErrorCode.INVALID, row.reason)], [""] * width + row)
    shown = [cell.strip(PADDING) for cell in row]
    problems = []
    if len(shown) != width:
        while len(shown) > width and not shown[-1]:
            shown.pop()
        if len(shown) > width:
            return _overfull(number, shown)
        shown += [""] * (width - len(shown))

    given: dict[str, Any] = {}
    custom: dict[str, Any] = {}
    for target in targets:
        position, key, is_custom, read = target
        if not (text := shown[position]):
            continue
        cell = row[position]
        try:
            if text[0] in "#E" and ERROR_VALUE.fullmatch(text):
                raise BadCell(
                    "This cell has a spreadsheet error or an uncomputed formula, and no value. "
                    "Enter the value, or empty the cell.",
                    still_lost(text),
                )
            if type(cell) is str:
                value, shown[position] = read(text)
            elif type(cell) is JsonValue and is_custom:
                value = cell.value
            elif type(cell) is JsonValue and isinstance(cell.value, list | dict):
                shown.append(text)
                raise BadCell("Give a single value here, not a list or an object.", "")
            else:
                value, shown[position] = read(cell)
        except BadCell as bad:
            problems.append(Problem(bad.code, bad.message, target.path))
            shown[position] = bad.shown
        else:
            if value is not None:
                (custom if is_custom else given)[key] = value
    if custom:
        given[CUSTOM] = custom
    return SourceRow(number, given, problems, shown)


def _overfull(number: int, cells: list[str]) -> SourceRow:
    """Its cells may have slipped to the right, so none of them is read."""
    shown = [
        still_lost(cell)
        if ERROR_VALUE.fullmatch(cell) or SHORTENED_NUMBER.fullmatch(cell)
        else unescape(cell)
        for cell in cells
    ]
    return SourceRow(number, {}, [Problem(ErrorCode.INVALID, _TOO_MANY_CELLS)], shown)
