"""The pass before the import: it counts the rows, and lets each reader hear its whole column."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from app.db.enums import MemberType
from app.imports.reading import contact_readers, defined_readers, joins, readers
from app.imports.reading.date_readers import BirthDateReader, DateReader
from app.imports.reading.nobody import Screen
from app.imports.reading.places import Place
from app.imports.reading.profiles import by_column, placeholders
from app.imports.reading.readers import REMEMBERED, Context, Reader
from app.imports.reading.reasons import ReadingNotice, ReadingReason
from app.members.fields import MemberField
from app.notices import Notice
from app.spreadsheets import limits
from app.spreadsheets.escaping import ERROR_VALUE, unescape
from app.spreadsheets.table import PADDING, NoDay, NoYear, Row, Table, is_blank

_NEVER_PLAIN = (NoYear, NoDay)

_BY_TARGET: dict[str, type[Reader]] = {
    MemberField.MEMBER_NUMBER: readers.CodeReader,
    MemberField.NATIONAL_ID: readers.CodeReader,
    MemberField.EMAIL: contact_readers.EmailReader,
    MemberField.PHONE: contact_readers.PhoneReader,
    MemberField.BIRTH_DATE: BirthDateReader,
    "link": contact_readers.LinkReader,
    "groups": contact_readers.GroupsReader,
}
_BY_TYPE: dict[type, type[Reader]] = {
    MemberType: readers.TypeReader,
    bool: readers.FlagReader,
    Decimal: readers.NumberReader,
    date: DateReader,
}


class _EveryCell:
    def __contains__(self, _cell: object) -> bool:
        return True


EVERY_CELL = _EveryCell()


@dataclass(frozen=True, slots=True)
class Survey:
    total: int
    readers: Mapping[Place, Reader]
    defined: Mapping[Place, Reader]
    """Those of defined custom fields. Such a column may be a second phone as well."""
    odd_cells: Mapping[Place, Container[str]]
    """Those that are not plain. Looking a cell up is quicker than testing it again."""
    refused_rows: Mapping[int, ReadingReason]
    notices: list[Notice]


def survey(table: Table, context: Context) -> Survey:
    chosen = {place: reader_for(place)(place, context) for place in context.places}
    defined: dict[Place, Reader] = {
        place: defined_readers.BY_TYPE[place.holds](place, context)
        for place in context.places
        if place.holds
    }
    listeners = [
        Listener(reader)
        for place, reader in (chosen | defined).items()
        if reader.is_plain and (place.holds or not place.column.other_key)
    ]
    screen, widths, total = Screen(context.places), _Widths(len(context.places)), 0
    for chunk in table.chunks():
        total += len(chunk)
        if total > limits.MAX_ROWS:
            raise limits.too_many_rows()
        screen.hear(chunk)
        if context.delimiter:
            widths.hear(chunk)
        numbers, columns = by_column(chunk, len(context.places))
        for listener in listeners:
            listener.hear(numbers, columns)
    notices = [*screen.settle(), *widths.settle()]
    notices += (each for listener in listeners for each in listener.settle())
    odd_cells = {listener.place: listener.odd_cells() for listener in listeners}
    return Survey(total, chosen, defined, odd_cells, screen.refused, notices)


def reader_for(place: Place) -> type[Reader]:
    """That of a second email or phone in a custom field is for when it stands in for the first."""
    column = place.column
    if place.is_piece:
        return readers.PartReader
    if place.traits.is_piece and column.part:
        return contact_readers.LabelReader
    if reader := _BY_TARGET.get(column.field or column.part or place.role or ""):
        return reader
    if column.field:
        return _BY_TYPE.get(column.field.holds.type, Reader)
    return readers.PartReader if column.part else Reader


class _Widths:
    """A delimiter in an unquoted cell moves the next ones on, unnoticed if the last is blank."""

    def __init__(self, headers: int) -> None:
        self._headers = headers
        self._rows: Counter[int] = Counter()
        self._first_rows: dict[int, int] = {}

    def hear(self, chunk: Sequence[Row]) -> None:
        longer = [(number, row) for number, row in chunk if len(row) > self._headers]
        self._rows[self._headers] += len(chunk) - len(longer)
        for number, row in longer:
            if is_blank(row[self._headers :]):
                self._rows[len(row)] += 1
                self._first_rows.setdefault(len(row), number)

    def settle(self) -> Iterator[Notice]:
        usual = min(self._rows, key=lambda width: (-self._rows[width], width), default=0)
        if wider := [width for width in self._first_rows if width > usual]:
            row, count = min(self._first_rows[w] for w in wider), sum(self._rows[w] for w in wider)
            yield Notice.of(ReadingNotice.ROWS_WITH_AN_EXTRA_CELL, row=row, count=count)


class Listener:
    """Tells a reader each different cell that is not plain, and counts its remarks."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self.place = reader, reader.place
        self._is_text = reader.context.delimiter is not None
        self._heard: dict[tuple[type, str], tuple[ReadingNotice, ...]] = {}
        self._first_rows: dict[ReadingNotice, int] = {}
        self._counts: dict[ReadingNotice, int] = {}

    def hear(self, numbers: Sequence[int], columns: Sequence[Sequence[str]]) -> None:
        is_plain = self._reader.is_plain
        assert is_plain
        is_joined = self.place.pieces and not self.place.holds
        column = self._joined(columns) if is_joined else columns[self.place.position]
        # Most columns of most files end here, without a step of Python for each cell.
        if self._is_text and all(map(is_plain, column)):
            return
        cells = zip(numbers, column, strict=True)
        for number, cell in [
            (n, c) for n, c in cells if not is_plain(c) or type(c) in _NEVER_PLAIN
        ]:
            remarks = self._heard.get((type(cell), cell))
            for remark in self._first_heard(number, cell) if remarks is None else remarks:
                self._first_rows.setdefault(remark, number)
                self._counts[remark] = self._counts.get(remark, 0) + 1

    def settle(self) -> Iterator[Notice]:
        yield from self._reader.settle()
        place = self.place
        for remark, row in sorted(
            self._first_rows.items(), key=lambda each: (each[1], each[0].name)
        ):
            key = {"key": place.aside_key} if "{key}" in remark.template else {}
            yield Notice.of(remark, header=place.header, row=row, count=self._counts[remark], **key)

    def odd_cells(self) -> Container[str]:
        if len(self._heard) == REMEMBERED or self._reader.blank:
            return EVERY_CELL
        return {cell.strip(PADDING) for _, cell in self._heard}

    def _first_heard(self, number: int, cell: str) -> tuple[ReadingNotice, ...]:
        text = cell.strip(PADDING) if type(cell) is str else cell
        is_void = self._reader.has_placeholders and text in placeholders()
        remarks = () if is_void or ERROR_VALUE.fullmatch(text) else self._reader.hear(number, text)
        if len(self._heard) < REMEMBERED:
            self._heard[type(cell), cell] = remarks
        return remarks

    def _joined(self, columns: Sequence[Sequence[str]]) -> list[str]:
        joined = []
        positions = [each.position for each in (self.place, *self.place.pieces.values())]
        for row in zip(*(columns[position] for position in positions), strict=True):
            texts = zip(positions, (cell.strip(PADDING) for cell in row), strict=True)
            cells = {at: unescape(text) for at, text in texts if text not in placeholders()}
            joined.append(joins.joined(self.place, cells, self._reader.context.country))
        return joined
