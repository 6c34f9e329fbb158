"""From a table's rows to members' fields."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from app.errors import ErrorCode, Problem, Problems
from app.imports.options import Column
from app.imports.reading import json_columns
from app.imports.reading.cells import BadCell, CellReader, read_code, read_phone, read_text
from app.imports.reading.headers import CUSTOM, is_json_column
from app.imports.reading.reasons import ReadingReason
from app.imports.reading.strays import REPEATED_HEADERS
from app.imports.source import SourceRow
from app.members.fields import MemberField
from app.spreadsheets.escaping import (
    ERROR_VALUE,
    PLACEHOLDERS,
    SHORTENED_NUMBER,
    still_lost,
    unescape,
)
from app.spreadsheets.table import PADDING, Broken, JsonValue, Table
from app.text import camel

_CODE_READERS: dict[MemberField, CellReader] = {
    MemberField.MEMBER_NUMBER: read_code,
    MemberField.NATIONAL_ID: read_code,
    MemberField.PHONE: read_phone,
}
# Where a placeholder would be matched with other rows' placeholders, or fail its row for nothing.
_WITHOUT_PLACEHOLDERS = {*_CODE_READERS, MemberField.EMAIL, MemberField.BIRTH_DATE}
_DELIMITER = re.compile(r"[,;\t|]")
# These match a row's cells, joined by tabs.
_DECORATION = re.compile(r"[-=_*~`:+.\s]{3,}")
_TOTALS = re.compile(
    r"\t*(?:grand |sub-?)?(?:total(?:s|es|e|i)?|totaux|totais|summe|gesamt(?:summe)?)"
    r"(?: general| général| geral| generale| members| socios| socis| membres)?\b[\d\s:.,%]*"
    r"|\t*(?:sum|suma|soma|somma|somme)(?: total)?:?(?:\s+\d{1,6}(?:[.,]\d+)*)+\s*",
    re.IGNORECASE,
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
    table: Table,
    columns: Sequence[Column],
    readers: Mapping[MemberField, CellReader],
    refused: Mapping[int, str],
) -> Iterator[SourceRow]:
    by_field = {**_CODE_READERS, **readers}
    targets = [
        _Target(index, column.field.value, False, by_field.get(column.field, read_text))
        if column.field
        else _Target(index, column.other_key or "", True, read_text)
        for index, column in enumerate(columns)
        if (column.field or column.other_key) and not is_json_column(column)
    ]
    json_headers = {i: column.header for i, column in enumerate(columns) if is_json_column(column)}
    headers = list(table.headers)
    width = len(headers)
    keys = [i for i, column in enumerate(columns) if column.field in _WITHOUT_PLACEHOLDERS]
    starts_with_prose = bool(columns) and columns[0].field is MemberField.DESCRIPTION
    for number, row in table.rows():
        if type(row) is Broken:
            # What has no place under a header goes after the last one, where it fails again.
            yield _refused(number, row.reason, [""] * width + row)
            continue
        texts = [cell.strip(PADDING) for cell in row]
        if len(texts) != width:
            texts += [""] * (width - len(texts))
            while len(texts) > width and not texts[-1]:
                texts.pop()
        reason = refused.get(number) or _why_no_member(texts, headers)
        if not (reason or (texts[-1] and width > 1) or starts_with_prose):
            reason = _why_not_split(texts, len(row))
        for position in keys:
            if texts[position] in PLACEHOLDERS:
                texts[position] = ""
        if reason:
            yield _refused(number, reason, texts)
        elif json_headers:
            yield _with_json(_read_row(number, row, texts, targets), json_headers)
        else:
            yield _read_row(number, row, texts, targets)


def _why_no_member(texts: list[str], headers: list[str]) -> str | None:
    """Rows that would otherwise become members, with a vote each or the votes of all."""
    if len(texts) > len(headers):
        return (
            "This row has more cells than there are headers. Move or remove the extra ones, "
            "and put quotes around a cell that has the delimiter in it."
        )
    if texts == headers:
        return REPEATED_HEADERS
    line = "\t".join(texts)
    if "@" in line:
        return None
    if _TOTALS.fullmatch(line):
        return "This looks like a row of totals. Remove it; or if it is a member, add an email."
    if _DECORATION.fullmatch(line):
        return "This row has only punctuation. Remove it."
    return None


def _why_not_split(texts: list[str], length: int) -> str | None:
    """Whether the first cell is a whole row with another delimiter, unlike "Puig, Ona"."""
    if not _DELIMITER.search(first := texts[0]):
        return None
    rare = sum(map(first.count, ";\t|"))
    tight_commas = first.count(",") - first.count(", ")
    if any(texts[1:]):
        is_row = rare > 1 and length < len(texts)
    else:
        is_row = rare > 0 or "@" in first or tight_commas >= (1 if len(texts) == 2 else 2)
    if not is_row:
        return None
    return (
        "This row seems to have another delimiter than the headers. "
        "Put each of its values in its own column."
    )


def _refused(number: int, reason: str, texts: list[str]) -> SourceRow:
    shown = [
        still_lost(text)
        if ERROR_VALUE.fullmatch(text) or SHORTENED_NUMBER.fullmatch(text)
        else unescape(text)
        for text in texts
    ]
    return SourceRow(number, {}, [Problem.of(ReadingReason.BAD_CELL, message=reason)], shown)


def _read_row(number: int, row: list[str], shown: list[str], targets: list[_Target]) -> SourceRow:
    """`shown` starts as the trimmed cells, and ends as the text for an error report."""
    given: dict[str, Any] = {}
    custom: dict[str, Any] = {}
    problems = []
    for target in targets:
        position, key, is_custom, read = target
        if not (value := shown[position]):
            continue
        # Most cells are text that stands for itself, and are not worth a call.
        is_text = read is read_text or (
            (read is read_code or read is read_phone)
            and not ("E" in value or "e" in value or "." in value)
        )
        if not is_text or value[0] in "'#E" or type(row[position]) is not str:
            try:
                value, shown[position] = _read_cell(row[position], value, target)
            except BadCell as bad:
                why = (
                    ReadingReason.AMBIGUOUS_CELL
                    if bad.code is ErrorCode.AMBIGUOUS
                    else ReadingReason.BAD_CELL
                )
                problems.append(Problem.of(why, *target.path, message=bad.message))
                shown[position] = bad.shown
                continue
            if value is None:
                continue
        (custom if is_custom else given)[key] = value
    if custom:
        given[CUSTOM] = custom
    return SourceRow(number, given, problems, shown)


def _with_json(row: SourceRow, json_headers: Mapping[int, str]) -> SourceRow:
    problems = Problems(row.problems)
    for position, header in json_headers.items():
        with problems.at(CUSTOM, header):
            if cell := row.cells[position]:
                row.given[CUSTOM] = json_columns.restored(row.given.get(CUSTOM, {}), header, cell)
    return row._replace(problems=problems)


def _read_cell(cell: str, trimmed: str, target: _Target) -> tuple[Any, str]:
    if type(cell) is str:
        if trimmed[0] in "#E" and ERROR_VALUE.fullmatch(trimmed):
            raise BadCell(
                "This cell has a spreadsheet error or an uncomputed formula, and no value. "
                "Enter the value, or empty the cell.",
                still_lost(trimmed),
            )
        return target.read(trimmed)
    if type(cell) is JsonValue:
        if target.is_custom:
            return cell.value, trimmed
        if isinstance(cell.value, list | dict):
            raise BadCell(
                "Give a single value here, not a list or an object.", still_lost("#VALUE!")
            )
    return target.read(cell)
