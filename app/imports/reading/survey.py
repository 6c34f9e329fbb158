"""The pass before the import: it counts the rows, and settles what no single cell can."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache, partial

from app.errors import Refusal
from app.imports.options import Column, DateOrder, ReadOptions
from app.imports.reading import cells, dates, headers, leftovers, weights
from app.imports.reading.cells import CellReader
from app.imports.reading.header_names import LOOSE, spelling
from app.imports.reading.reasons import ReadingNotice, ReadingReason
from app.imports.reading.strays import Strays
from app.members.fields import MemberField, latest_today
from app.notices import Notice
from app.spreadsheets import limits
from app.spreadsheets.table import PADDING, Broken, Row, Table, is_blank
from app.text import camel

# Dates and weights repeat, so each is worked out once. This holds a century of birthdays.
_REMEMBERED = 50_000
# Three in five dates of birth show their order. Where far fewer do, those may be slips.
_DOUBTFUL_ODDS = 3
_PLAIN_DATE = re.compile(r"\d\d?[-/]\d\d?[-/](?:19|20)\d\d\b")

Witness = Callable[[int, str], None]
"""Hears each different cell of a column, with the number of the first row that has it."""


@dataclass(frozen=True, slots=True)
class Survey:
    total: int
    columns: list[Column]
    """Without the `empty_columns`, which have neither a header nor a value."""
    empty_columns: set[int]
    readers: dict[MemberField, CellReader]
    refused_rows: dict[int, str]
    leftovers: dict[MemberField, int]
    """The first row with one, by field."""
    notices: list[Notice]


@dataclass(slots=True)
class _DateEvidence:
    today: date
    proofs: dict[DateOrder, int] = field(default_factory=dict)
    first_ambiguous: int | None = None
    proving: int = 0
    ambiguous: int = 0

    def hear(self, number: int, cell: str) -> None:
        if found := dates.readings(cell, self.today):
            if order := found.proves:
                self.proofs.setdefault(order, number)
                self.proving += 1
            elif found.is_ambiguous:
                self.first_ambiguous = self.first_ambiguous or number
                self.ambiguous += 1


@dataclass(slots=True)
class _WeightEvidence:
    marks: set[str] = field(default_factory=set)
    first_doubtful_point: int | None = None

    def hear(self, number: int, cell: str) -> None:
        if len(found := weights.readings(cell)) == 1:
            self.marks.update(found)
        elif self.first_doubtful_point is None and "." in cell and weights.is_ambiguous(cell):
            self.first_doubtful_point = number


@dataclass(slots=True)
class _Contents:
    """Whether a column has any cell that passes a test, and any that fails it."""

    test: Callable[[str], bool]
    outcomes: set[bool] = field(default_factory=set)

    def hear(self, _number: int, cell: str) -> None:
        self.outcomes.add(self.test(cell))


_BELONGS: dict[MemberField | None, Callable[[str], bool]] = {
    MemberField.TYPE: lambda cell: cell.endswith(cells.DOUBT) or bool(cells.member_type(cell)),
    MemberField.BIRTH_DATE: lambda cell: not dates.lacks_year(cell),
}


def survey(table: Table, columns: Sequence[Column], options: ReadOptions) -> Survey:
    position = {column.field: index for index, column in enumerate(columns)}
    birth_dates, weight_marks = _DateEvidence(latest_today()), _WeightEvidence()
    unnamed = {index: _Contents(bool) for index, header in enumerate(table.headers) if not header}
    loose = {
        index: _Contents(_BELONGS[column.field])
        for index, column in enumerate(columns)
        if column.field in _BELONGS and _is_loose(column, options)
    }
    witnesses: list[tuple[int, Witness]] = [
        (index, contents.hear) for index, contents in (unnamed | loose).items()
    ]
    if MemberField.BIRTH_DATE in position and not options.date_order:
        witnesses.append((position[MemberField.BIRTH_DATE], birth_dates.hear))
    if MemberField.WEIGHT in position:
        witnesses.append((position[MemberField.WEIGHT], weight_marks.hear))
    strays = Strays(columns)
    left_over: dict[MemberField, int] = {}
    total = _hear_rows(_screened(table, columns, strays, left_over), len(columns), witnesses)

    notices = strays.notices()
    empty = {index for index, contents in unnamed.items() if not contents.outcomes}
    settled = []
    for index, column in enumerate(columns):
        if index in loose and loose[index].outcomes == {False}:
            notices.append(
                Notice.of(
                    ReadingNotice.CELLS_CONTRADICT_HEADER,
                    header=column.header,
                    field=camel(column.field or ""),
                )
            )
            column = headers.as_custom(column.header)
        elif index in empty:
            continue
        elif index in unnamed and column.other_key == column.header:
            notices.append(Notice.of(ReadingNotice.COLUMN_WITHOUT_HEADER, header=column.header))
        settled.append(column)

    order = options.date_order or _date_order(birth_dates, table, columns, notices)
    readers: dict[MemberField, CellReader] = {
        MemberField.TYPE: cells.read_type,
        MemberField.IS_ACTIVE: cells.read_flag,
        MemberField.BIRTH_DATE: partial(dates.read_date, order, birth_dates.today),
        MemberField.WEIGHT: _weight_reader(weight_marks, table, notices),
    }
    remember = lru_cache(_REMEMBERED, typed=True)
    readers = {target: remember(reader) for target, reader in readers.items()}
    return Survey(total, settled, empty, readers, strays.refused, left_over, notices)


def _screened(
    table: Table, columns: Sequence[Column], strays: Strays, left_over: dict[MemberField, int]
) -> Iterator[Row]:
    """The table's rows, of which quick tests pick the few that need a closer look."""
    has_no_header_word = strays.header_words.isdisjoint
    above: list[str] = []
    last, gap_above = 0, 0
    for numbered in table.rows():
        number, row = numbered
        gap = number - (last or 1)
        if type(row) is not Broken:
            text = "".join(row)
            is_set_apart = gap > gap_above > 0
            if "@" not in text and (is_set_apart or text in row or not has_no_header_word(row)):
                strays.hear(number, row, above, is_set_apart)
            if leftovers.may_be_in(text):
                for target in leftovers.fields_in(row, columns):
                    left_over.setdefault(target, number)
        above, last, gap_above = row, number, gap
        yield numbered
    strays.refuse_second_list(last)


def _is_loose(column: Column, options: ReadOptions) -> bool:
    """Whether only the header's wording, which may mean something else, gave it its field."""
    is_chosen = any(choice.field is column.field for choice in options.columns)
    is_exact = column.header == camel(column.field or "")
    return spelling(column.header) in LOOSE and not is_chosen and not is_exact


def _hear_rows(rows: Iterable[Row], width: int, witnesses: Iterable[tuple[int, Witness]]) -> int:
    """Tell each witness of its column's cells, and count the rows."""
    listening: list[tuple[int, Witness, set[str]]] = [(i, hear, set()) for i, hear in witnesses]
    total = 0
    for total, (number, row) in enumerate(rows, 1):
        if total > limits.MAX_ROWS:
            raise limits.too_many_rows()
        # Cells that may have slipped into another column are no evidence.
        if isinstance(row, Broken) or (len(row) > width and not is_blank(row[width:])):
            continue
        for index, hear, heard in listening:
            if index < len(row) and (cell := row[index]) not in heard:
                if type(cell) is str:
                    if len(heard) < _REMEMBERED:
                        heard.add(cell)
                    cell = cell.strip(PADDING)
                if cell:
                    hear(number, cell)
    return total


def _date_order(
    evidence: _DateEvidence, table: Table, columns: Sequence[Column], notices: list[Notice]
) -> DateOrder | None:
    proofs = evidence.proofs
    if len(proofs) > 1:
        raise _ask_for_order(
            f"The date in row {proofs[DateOrder.DAY_FIRST]} has the day first, "
            f"and that in row {proofs[DateOrder.MONTH_FIRST]} the month."
        )
    if proofs and evidence.ambiguous >= _DOUBTFUL_ODDS * evidence.proving:
        ((order, number),) = proofs.items()
        notices.append(Notice.of(ReadingNotice.DATE_ORDER_FROM_FEW, row=number, order=order.value))
    if proofs or evidence.first_ambiguous is None:
        return next(iter(proofs), None)

    # Only now is it worth a look at the other columns, such as a date of joining.
    elsewhere = _DateEvidence(evidence.today)

    def hear_plain_date(number: int, cell: str) -> None:
        if _PLAIN_DATE.match(cell):
            elsewhere.hear(number, cell)

    custom = [(i, hear_plain_date) for i, column in enumerate(columns) if not column.field]
    _hear_rows(table.rows(), len(columns), custom)
    if len(elsewhere.proofs) != 1:
        raise _ask_for_order(
            f"The date in row {evidence.first_ambiguous} could have the day or the month first, "
            "and no other date shows which."
        )
    ((order, number),) = elsewhere.proofs.items()
    notices.append(
        Notice.of(ReadingNotice.DATE_ORDER_FROM_OTHER_COLUMN, row=number, order=order.value)
    )
    return order


def _ask_for_order(cause: str) -> Refusal:
    message = f"{cause} Set `dateOrder` to DAY_FIRST or MONTH_FIRST."
    return Refusal.of(ReadingReason.AMBIGUOUS_CELL, "options", "dateOrder", message=message)


def _weight_reader(evidence: _WeightEvidence, table: Table, notices: list[Notice]) -> CellReader:
    if len(evidence.marks) == 1:
        return partial(weights.read_weight, *evidence.marks)
    # Semicolons part the cells where commas mark decimals, and there 1.000 may be a thousand.
    if evidence.marks or table.delimiter == ";":
        return partial(weights.read_weight, None)
    if evidence.first_doubtful_point and camel(MemberField.WEIGHT) not in table.headers:
        notices.append(
            Notice.of(ReadingNotice.DECIMAL_POINT_ASSUMED, row=evidence.first_doubtful_point)
        )
    return partial(weights.read_weight, ".", is_assumed=True)
