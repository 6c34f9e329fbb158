"""From a table's rows to members' fields."""

from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from itertools import repeat
from typing import Any, NamedTuple

from app.errors import Problem, Problems, Reason, Refusal
from app.imports.reading import entries, joins, json_columns, nobody, record_columns
from app.imports.reading.cells import DOUBT, BadCell
from app.imports.reading.entries import Entries
from app.imports.reading.own_files import CUSTOM
from app.imports.reading.places import Place
from app.imports.reading.profiles import placeholders
from app.imports.reading.readers import (
    REMEMBERED,
    CodeReader,
    Context,
    PartReader,
    Read,
    Reader,
    ValueReader,
)
from app.imports.reading.reasons import ReadingReason
from app.imports.reading.roles import CONTACTS
from app.imports.reading.survey import EVERY_CELL, Survey
from app.imports.source import SourceRow
from app.members import decimals
from app.members.details import LISTS, Detail
from app.members.fields import MemberField
from app.spreadsheets.escaping import (
    ERROR_VALUE,
    PLACEHOLDERS,
    SHORTENED_NUMBER,
    still_lost,
    unescape,
)
from app.spreadsheets.table import PADDING, Broken, JsonValue, Number, Table
from app.text import camel

# Where in a `_Row`'s `values` a column's value goes.
_FIELDS, _CUSTOM, _BY_POSITION = range(3)


class _Target(NamedTuple):
    position: int
    home: int
    key: str | int
    odd_cells: Container[str]
    read: Callable[[str], Read]
    place: Place
    known: dict[str, tuple[Any, str]]
    """The value and the text for a report, of the texts that have been read and said no more."""


@dataclass(slots=True)
class _Row:
    """A row while it is being read."""

    shown: list[str]
    """It starts as the trimmed cells, and ends as the text for an error report."""
    values: tuple[dict[Any, Any], ...]
    problems: list[Problem] = field(default_factory=list)
    asides: list[tuple[str, str]] = field(default_factory=list)
    more: dict[int, Any] = field(default_factory=dict)


class RowReader:
    def __init__(self, table: Table, context: Context, survey: Survey) -> None:
        self._table, self._context, self._refused = table, context, survey.refused_rows
        places, readers = context.places, survey.readers
        columns = [place.column for place in places]
        self._is_whole = context.options.whole_record or any(c.part or c.label for c in columns)
        self._entries = Entries(places)
        self._json = [place for place in places if self._is_json(place)]
        used = [place for place in places if place.meaning or place.column.other_key]
        self._steps = [
            (target.position, target.home, target.key, target.odd_cells, target)
            for place in used
            if place not in self._json
            for target in self._targets_of(place, survey)
        ]
        self._joined = [_target(p, readers[p]) for p in used if p.pieces and not _is_second(p)]
        seconds = sorted(filter(_is_second, used), key=lambda place: place.rank)
        self._seconds = [_target(place, readers[place]) for place in seconds]
        self._blanks = [(p.position, blank.shown) for p in used if (blank := readers[p].blank)]
        self._placeholders = PLACEHOLDERS if context.origin.is_export else placeholders()
        self._voidable = [
            (place.position, self._placeholders - _codes_of(place, context.country))
            for place in used
            if survey.defined.get(place, readers[place]).has_placeholders
            and (place.holds or not place.column.other_key)
        ]
        self._amounts = [place for place in used if place.holds is Decimal]
        self._lists_of_json = [p.position for p in self._json if p.header == json_columns.TYPED]
        self._is_of_people = any(column.field in nobody.IDENTITY for column in columns)
        self._spans_cells = bool(self._joined or self._seconds or self._json or self._is_whole)
        self._starts_with_prose = bool(columns) and columns[0].field is MemberField.DESCRIPTION

    def _is_json(self, place: Place) -> bool:
        is_overflow = self._context.options.whole_record and entries.is_overflow(place.column)
        return is_overflow or json_columns.is_one(place.column)

    def _targets_of(self, place: Place, survey: Survey) -> Iterator[_Target]:
        """A column that is joined with others, or that may stand in, is first kept as it is."""
        reader, odd_cells = survey.readers[place], survey.odd_cells.get(place, ())
        if place.holds:
            yield _target(place, survey.defined[place], odd_cells)
        elif place.column.other_key:
            yield _target(place, Reader(place, self._context) if place.meaning else reader)
        if place.is_piece or place.pieces or _is_second(place):
            is_code = place.traits.target is MemberField.PHONE and not place.column.other_key
            kept = (CodeReader if is_code else PartReader)(place, self._context)
            yield _target(place, kept, EVERY_CELL if is_code else ())._replace(
                home=_BY_POSITION, key=place.position
            )
        elif not place.column.other_key:
            yield _target(place, reader, odd_cells)

    def rows(self) -> Iterator[SourceRow]:
        headers = list(self._table.headers)
        width, padding = len(headers), repeat(PADDING)
        for number, cells in self._table.rows():
            if type(cells) is Broken:
                # What has no place under a header goes after the last one, where it fails again.
                yield _refused(number, cells.reason, [""] * width + cells)
                continue
            texts = list(map(str.strip, cells, padding))
            if len(texts) != width:
                texts += [""] * (width - len(texts))
                while len(texts) > width and not texts[-1]:
                    texts.pop()
            reason = self._refused.get(number) or nobody.why_no_member(texts, headers)
            is_short = not (reason or (texts[-1] and width > 1) or self._starts_with_prose)
            if is_short and nobody.has_other_delimiter(texts, len(cells)):
                reason = ReadingReason.ROW_HAS_OTHER_DELIMITER
            for position, void in () if self._placeholders.isdisjoint(texts) else self._voidable:
                if texts[position] in void:
                    texts[position] = ""
            if self._blanks and reason in (None, ReadingReason.ROW_TOO_LONG):
                cells = cells + [""] * width
                for position, text in self._blanks:
                    texts[position] = texts[position] or text
            for position in self._lists_of_json:
                cells = self._with_numbers(cells, texts, json_columns.listed(texts[position]))
            yield _refused(number, reason, texts) if reason else self._read(number, cells, texts)

    def _with_numbers(self, cells: list[str], texts: list[str], keys: list[Any]) -> list[str]:
        """What an export lists as JSON has a decimal point, whatever the cells around it have."""
        cells = list(cells)
        for place in self._amounts:
            if place.column.other_key in keys and decimals.plain(unescape(texts[place.position])):
                cells[place.position] = Number(unescape(texts[place.position]))
        return cells

    def _read(self, number: int, cells: list[str], shown: list[str]) -> SourceRow:
        values: tuple[dict[Any, Any], ...] = ({}, {}, {})
        row = None
        for position, home, key, odd_cells, target in self._steps:
            if not (text := shown[position]):
                continue
            # Most cells are text that stands for itself, and are not worth a call.
            is_text = type(cells[position]) is str
            if is_text and text not in odd_cells and text[0] not in "'#E":
                values[home][key] = text
            elif is_text and (known := target.known.get(text)):
                values[home][key], shown[position] = known
            else:
                row = row or _Row(shown, values)
                shown[position] = _take(row, target, text if is_text else cells[position])
        given, custom, _ = values
        details: list[Detail] = []
        groups: list[str] = []
        if self._spans_cells:
            details, groups = self._completed(row := row or _Row(shown, values))
        for key, text in row.asides if row else ():
            custom[key] = f"{custom[key]}; {text}" if key in custom else text
        if custom:
            given[CUSTOM] = custom
        problems = row.problems if row else []
        if self._is_of_people and not problems and nobody.IDENTITY.isdisjoint(given):
            return self._if_nobody(SourceRow(number, given, problems, shown, details, groups))
        return SourceRow(number, given, problems, shown, details, groups)

    def _if_nobody(self, row: SourceRow) -> SourceRow:
        """An export has the type in every row, and may have a member with only custom fields."""
        is_export, is_report = self._context.origin
        if is_export and (is_report or MemberField.TYPE in row.given):
            return row
        # In the report of an export, it takes a cell after the last header to fail again.
        cells = [*row.cells, DOUBT.strip()] if is_export else row.cells
        return SourceRow(row.number, {}, [Problem.of(ReadingReason.ROW_IS_NOBODY)], cells)

    def _completed(self, row: _Row) -> tuple[list[Detail], list[str]]:
        """Add what takes several cells, and give the contact details and the groups."""
        given, custom, by_position = row.values
        country = self._context.country
        texts = [joins.joined(target.place, by_position, country) for target in self._joined]
        for target, text in zip(self._joined, texts, strict=True):
            by_position.pop(target.position, None)
            if text:
                _take(row, target, text)
        for target in self._seconds:
            if target.place.role not in given:
                _stand_in(target, given, by_position, country)
        details, groups = [], []
        if self._is_whole:
            details = self._entries.details(given, by_position, row.more)
            groups = self._entries.groups(by_position)
        problems = Problems()
        for place in self._json:
            with problems.at(CUSTOM, place.header):
                if (cell := row.shown[place.position]) and entries.is_overflow(place.column):
                    details += record_columns.more_details(cell)
                elif cell:
                    custom |= json_columns.restored(custom, place.header, cell)
        row.problems += problems
        return details, groups


def _codes_of(place: Place, country: str | None) -> set[str]:
    """Among codes of places, NA is Naples, Navarre or Namibia, and no placeholder."""
    if place.role not in ("region", "country"):
        return set()
    are_codes = place.profile.share_matching("[A-Z]{2}") > 0.5
    is_at_home = not place.profile.size and country in ("IT", "ES", "NA")
    return {"NA"} if are_codes or is_at_home else set()


def _is_second(place: Place) -> bool:
    return place.role in CONTACTS and bool(place.column.other_key)


def _target(place: Place, reader: Reader, odd_cells: Container[str] = ()) -> _Target:
    column = place.column
    read = (
        lru_cache(REMEMBERED, typed=True)(reader.read)
        if isinstance(reader, ValueReader)
        else reader.read
    )
    if column.field:
        return _Target(place.position, _FIELDS, column.field.value, odd_cells, read, place, {})
    home, key = (_CUSTOM, column.other_key) if column.other_key else (_BY_POSITION, place.position)
    return _Target(place.position, home, key, odd_cells, read, place, {})


def _take(row: _Row, target: _Target, cell: str) -> str:
    """Put a cell's value where it goes, and return the text for an error report."""
    try:
        value, shown, aside, _, more = _read_cell(cell, target)
    except BadCell as bad:
        if (problem := bad.problem.under(*_path(target.place))) not in row.problems:
            row.problems.append(problem)
        return bad.shown
    if value is not None:
        row.values[target.home][target.key] = value
    if aside:
        row.asides.append((target.place.aside_key, aside))
    if more:
        row.more[target.position] = more
    is_simple = type(cell) is str and not (value is None or aside or more)
    if is_simple and len(target.known) < REMEMBERED:
        target.known[cell] = value, shown
    return shown


def _read_cell(cell: str, target: _Target) -> Read:
    if type(cell) is str and cell[0] in "#E" and ERROR_VALUE.fullmatch(cell):
        raise BadCell(ReadingReason.SPREADSHEET_ERROR, still_lost(cell))
    if type(cell) is JsonValue:
        column = target.place.column
        if target.home == _CUSTOM and not target.place.holds:
            return Read(cell.value, str(cell))
        is_single = not isinstance(cell.value, list | dict)
        if not (is_single or column.other_key or target.place.role == "groups"):
            raise BadCell(ReadingReason.NOT_A_SINGLE_VALUE, still_lost("#VALUE!"))
    return target.read(cell)


def _stand_in(
    target: _Target, given: dict[str, Any], cells: dict[int, str], country: str | None
) -> None:
    """A second email or phone fills the blank first one, if it is valid."""
    place, field = target.place, MemberField(target.place.role or "")
    text = joins.joined(place, cells, country) if place.pieces else cells.get(place.position)
    with suppress(BadCell, Refusal):
        if text and (value := field.holds.normalise(target.read(text).value, country)):
            given[field.value] = value


def _path(place: Place) -> tuple[str, ...]:
    column = place.column
    if column.field:
        return (camel(column.field),)
    if column.other_key:
        return (CUSTOM, column.other_key)
    if column.part == record_columns.GROUPS:
        return (record_columns.GROUPS,)
    kind = record_columns.KINDS.get(column.part or "", record_columns.KINDS["address"])
    return (LISTS[kind], column.header)


def _refused(number: int, reason: Reason, texts: list[str]) -> SourceRow:
    shown = [
        still_lost(text)
        if ERROR_VALUE.fullmatch(text) or SHORTENED_NUMBER.fullmatch(text)
        else unescape(text)
        for text in texts
    ]
    return SourceRow(number, {}, [Problem.of(reason)], shown)
