"""A reader for each kind of column. It hears the whole column first, and then reads its cells."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from app.imports.options import ReadOptions
from app.imports.reading import cells, numbers, untidy
from app.imports.reading.cells import BadCell
from app.imports.reading.own_files import Origin
from app.imports.reading.places import Place
from app.imports.reading.profiles import placeholders
from app.imports.reading.reasons import ReadingNotice, ReadingReason
from app.members.fields import MemberField
from app.notices import Notice
from app.spreadsheets.escaping import unescape
from app.text import camel

REMEMBERED = 50_000
"""Dates and weights repeat, so each is worked out once. This holds a century of birthdays."""

_DASHES = ("-", "–", "—")


@dataclass(frozen=True)
class Context:
    """What a reader may need to know of the file."""

    places: Sequence[Place]
    options: ReadOptions
    origin: Origin
    country: str | None
    delimiter: str | None


class Read(NamedTuple):
    value: Any
    """None, if the cell has none."""
    shown: str
    """The text that is read the same way in an error report."""
    aside: str = ""
    """What goes into a custom field."""
    remarks: tuple[ReadingNotice, ...] = ()
    more: Sequence[str] = ()
    """Further emails or phones, for the whole record."""


def set_aside(text: str, remark: ReadingNotice = ReadingNotice.VALUES_SET_ASIDE) -> Read:
    return Read(None, text, text, (remark,))


def is_empty(cell: str) -> bool:
    return not cell


class Reader:
    """Reads text as it is."""

    is_plain: Callable[[str], object] | None = None
    """Tells the cells that are their own values, and so are not heard or read. None, if all are."""
    has_placeholders: ClassVar[bool] = False
    """Whether `-` and `N/A` are blanks, which would otherwise match each other or fail a row."""
    blank: Read | None = None
    """What a blank cell says, if anything."""

    def __init__(self, place: Place, context: Context) -> None:
        self.place, self.context = place, context

    def hear(self, number: int, cell: str) -> tuple[ReadingNotice, ...]:
        """Learn from the first row that has this cell, and tell what reading it will assume."""
        try:
            return self.read(cell).remarks if cell else ()
        except BadCell:
            return ()

    def settle(self) -> Iterator[Notice]:
        """Decide what no single cell can, once all have been heard."""
        yield from ()

    def read(self, cell: str) -> Read:
        return Read(*cells.read_text(cell))


class PartReader(Reader):
    has_placeholders = True


class CodeReader(Reader):
    is_plain = re.compile(r"[^+.,]*").fullmatch
    has_placeholders = True

    def read(self, cell: str) -> Read:
        return Read(
            *cells.read_code(
                cell.removesuffix(".0") if self._are_floats and type(cell) is str else cell
            )
        )

    @cached_property
    def _are_floats(self) -> bool:
        """Programs that took the column for numbers add .0 to each, unlike a family's 7.0, 7.1."""
        return self.place.profile.share_matching(r"\d+\.0") == 1 and not any(self.context.origin)


class ValueReader(Reader):
    """Reads a value that a note in brackets may follow."""

    is_plain: Callable[[str], object] | None = staticmethod(is_empty)

    def read(self, cell: str) -> Read:
        if cell.endswith(cells.DOUBT):
            raise BadCell(ReadingReason.CELL_STILL_DOUBTED, unescape(cell))
        text, note = untidy.without_note(cell)
        try:
            read = self.value(text)
        except BadCell as bad:
            if unescape(text) in placeholders():
                return set_aside(unescape(cell))
            bad.shown = cells.doubted(cell) if note else bad.shown
            raise
        if not note or read.value is None:
            return set_aside(cell, *read.remarks) if note else read
        remarks = (*read.remarks, ReadingNotice.REST_SET_ASIDE)
        return Read(read.value, f"{read.shown} {note}", note, remarks)

    def value(self, cell: str) -> Read:
        raise NotImplementedError


class TypeReader(ValueReader):
    def value(self, cell: str) -> Read:
        return Read(*cells.read_type(cell))


class FlagReader(ValueReader):
    """In a column that has only ticks and blanks, a blank means no."""

    is_plain = staticmethod(lambda _cell: False)

    def __init__(self, place: Place, context: Context) -> None:
        super().__init__(place, context)
        self._first_blank: int | None = None
        self._said: set[bool | None] = set()

    def hear(self, number: int, cell: str) -> tuple[ReadingNotice, ...]:
        if not cell or cell in _DASHES:
            self._first_blank = self._first_blank or number
        else:
            self._said.add(cells.tick(cell))
        return super().hear(number, cell)

    def settle(self) -> Iterator[Notice]:
        place = self.place
        is_by_hand = place.header != camel(MemberField.IS_ACTIVE) and place.role != "status"
        are_ticks = True in self._said and False not in self._said
        if self._first_blank and are_ticks and is_by_hand and not self.context.origin.is_report:
            self.blank = Read(False, "false")
            yield Notice.of(
                ReadingNotice.BLANK_MEANS_NO, header=place.header, row=self._first_blank
            )

    def value(self, cell: str) -> Read:
        if cell in _DASHES:
            return self.blank or Read(None, "")
        try:
            return Read(*cells.read_flag(cell))
        except BadCell:
            # A status may be any word, such as Pending.
            if self.place.role == "status":
                return set_aside(unescape(cell))
            raise


class NumberReader(ValueReader):
    """Reads numbers that are 0 or more, with the decimal mark that the column shows."""

    is_plain = re.compile(r"[0-9]{0,18}").fullmatch
    may_be_negative = False

    def __init__(self, place: Place, context: Context) -> None:
        super().__init__(place, context)
        self._marks: set[str] = set()
        self._first_doubtful_point: int | None = None
        self._mark: str | None = None
        self._is_assumed = False

    def hear(self, number: int, cell: str) -> tuple[ReadingNotice, ...]:
        text, note = untidy.without_note(cell)
        if len(found := numbers.readings(self.bare(text))) == 1:
            self._marks.update(found)
        elif "." in text and numbers.is_ambiguous(text) and self.may_be_a_fraction(text):
            self._first_doubtful_point = self._first_doubtful_point or number
        return (ReadingNotice.REST_SET_ASIDE,) if found and note else super().hear(number, cell)

    def settle(self) -> Iterator[Notice]:
        if len(self._marks) == 1:
            [self._mark] = self._marks
        # Semicolons part the cells where commas mark decimals, and there 1.000 may be a thousand.
        elif not self._marks and self.context.delimiter != ";":
            self._mark, self._is_assumed = ".", True
            header, row = self.place.header, self._first_doubtful_point
            is_own = self.context.origin.is_export or header == camel(self.place.column.field or "")
            if row and not is_own:
                yield Notice.of(ReadingNotice.DECIMAL_POINT_ASSUMED, header=header, row=row)

    def value(self, cell: str) -> Read:
        mark = None if self._is_assumed and not self.may_be_a_fraction(cell) else self._mark
        number, shown = numbers.read_number(mark, self.bare(cell), is_assumed=self._is_assumed)
        if number.startswith("-") and not self.may_be_negative:
            raise BadCell(ReadingReason.NUMBER_NEGATIVE, shown)
        return Read(number, shown)

    def bare(self, cell: str) -> str:
        """The cell without its unit."""
        return cell

    def may_be_a_fraction(self, cell: str) -> bool:
        """Whether its point may be taken for a decimal one, where no cell shows the mark."""
        return True
