"""A reader for each kind of column. It hears the whole column first, and then reads its cells."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from app.imports.options import ReadOptions
from app.imports.reading import cells, group_titles, numbers, phone_numbers, untidy
from app.imports.reading.cells import BadCell
from app.imports.reading.own_files import Origin
from app.imports.reading.phone_numbers import Way
from app.imports.reading.places import Place
from app.imports.reading.profiles import Shape, placeholders
from app.imports.reading.reasons import ReadingNotice, ReadingReason
from app.members.fields import MemberField
from app.notices import Notice
from app.spreadsheets.escaping import unescape
from app.spreadsheets.table import JsonValue
from app.text import camel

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


class Reader:
    """Reads text as it is."""

    is_plain: Callable[[str], object] | None = None
    """Tells the cells that are their own values and worth no call. None, if all are."""
    listens: ClassVar[bool] = False
    """Whether the survey has it hear the cells that are not plain."""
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


class LabelReader(PartReader):
    is_plain = re.compile(r"(?!\* ).*", re.DOTALL).fullmatch

    def read(self, cell: str) -> Read:
        # Google Contacts puts a star before the label of a primary entry.
        label = unescape(str(cell))
        return Read(label if self.context.origin.is_export else label.removeprefix("* "), label)


class CodeReader(Reader):
    is_plain = re.compile(r"[^+.,]*").fullmatch
    has_placeholders = True

    def read(self, cell: str) -> Read:
        return Read(*cells.read_code(cell))


class ContactReader(Reader):
    listens = has_placeholders = True

    def _first_of(self, found: list[str], rest: str, cell: str) -> Read:
        """Further values are entries of the whole record, and otherwise part of the rest."""
        more = found[1:] if self.context.options.whole_record or self.place.column.part else []
        for value in more:
            rest = rest.replace(value, "", 1)
        rest = untidy.trimmed(rest)
        return Read(found[0], cell, rest, (ReadingNotice.REST_SET_ASIDE,) if rest else (), more)


class EmailReader(ContactReader):
    is_plain = re.compile(r"(?:[\w.+-]+@[\w.-]+(?<!\.))?").fullmatch

    def read(self, cell: str) -> Read:
        text = unescape(str(cell))
        if untidy.is_exchange_address(text):
            return set_aside(text)
        found, rest = untidy.emails_in(text)
        return self._first_of(found, rest, text) if found else Read(text, text)


class PhoneReader(ContactReader):
    def __init__(self, place: Place, context: Context) -> None:
        super().__init__(place, context)
        self.is_plain = phone_numbers.plain_pattern(context.country).fullmatch

    def read(self, cell: str) -> Read:
        # Programs that took the column for numbers add ".0", which would count as one more digit.
        text, _ = cells.read_code(cell[:-2] if re.fullmatch(r"\d+\.0", cell) else cell)
        if self.is_plain and self.is_plain(text):
            return Read(text, text)
        if whole := self._number(text):
            return whole
        found, rest = phone_numbers.find(text, self.context.country)
        if not found:
            return Read(text, text)
        read = self._first_of(found, rest, text)
        each = list(filter(None, map(self._number, (read.value, *read.more))))
        if each[0].value is None:
            return set_aside(text, *each[0].remarks)
        remarks = {*read.remarks, *(remark for one in each if one.value for remark in one.remarks)}
        more = [one.value for one in each[1:] if one.value]
        return read._replace(value=each[0].value, remarks=tuple(remarks), more=more)

    def _number(self, text: str) -> Read | None:
        country = self.context.country
        match phone_numbers.readings(text, country):
            case []:
                return None
            case _ if phone_numbers.lacks_area_code(text, country):
                return set_aside(text, ReadingNotice.LOCAL_PHONES_SET_ASIDE)
            case [(number, Way.FOREIGN_PREFIX)]:
                return Read(number, number, remarks=(ReadingNotice.PHONES_GIVEN_PLUS,))
            case [(number, _)]:
                return Read(number, text)
            case found:
                number, _ = phone_numbers.likeliest(found, country, self._leaning)
                return Read(number, number, remarks=(ReadingNotice.PHONES_WITH_TWO_READINGS,))

    @cached_property
    def _leaning(self) -> int:
        return phone_numbers.leaning_of(self.place.profile.values, self.context.country)


class LinkReader(Reader):
    is_plain = re.compile(r"(?:https?://\S+)?").fullmatch
    listens = has_placeholders = True

    def read(self, cell: str) -> Read:
        text = unescape(str(cell))
        if re.match(r"[a-z]+:/", text, re.IGNORECASE):
            return Read(text, text)
        is_link = self.place.profile.of_only(text).share(Shape.LINK)
        return Read(f"https://{text}", text) if is_link else set_aside(text)


class GroupsReader(Reader):
    is_plain = "".__eq__
    has_placeholders = True

    def read(self, cell: str) -> Read:
        text, label = unescape(str(cell)), self.place.column.label
        if label and (is_ticked := cells.tick(text)) is not None:
            return Read([label] if is_ticked else None, text)
        if isinstance(cell, JsonValue) and isinstance(cell.value, list):
            text = group_titles.join(map(str, cell.value))
        titles = group_titles.split(text)
        # Google Contacts lists its own groups with a star: "* myContacts".
        if not self.context.origin.is_export:
            titles = [title for title in titles if not title.startswith("* ")]
        return Read(titles, text)


class ValueReader(Reader):
    """Reads a value that a note in brackets may follow."""

    is_plain: Callable[[str], object] | None = "".__eq__
    listens = True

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
    is_signed: ClassVar[bool] = False

    def __init__(self, place: Place, context: Context) -> None:
        super().__init__(place, context)
        self._marks: set[str] = set()
        self._first_doubtful_point: int | None = None
        self._mark: str | None = None
        self._is_assumed = False

    def hear(self, number: int, cell: str) -> tuple[ReadingNotice, ...]:
        text, note = untidy.without_note(cell)
        if len(found := numbers.readings(text)) == 1:
            self._marks.update(found)
        elif "." in text and numbers.is_ambiguous(text):
            self._first_doubtful_point = self._first_doubtful_point or number
        return (ReadingNotice.REST_SET_ASIDE,) if found and note else super().hear(number, cell)

    def settle(self) -> Iterator[Notice]:
        if len(self._marks) == 1:
            [self._mark] = self._marks
        # Semicolons part the cells where commas mark decimals, and there 1.000 may be a thousand.
        elif not self._marks and self.context.delimiter != ";":
            self._mark, self._is_assumed = ".", True
            header, row = self.place.header, self._first_doubtful_point
            if row and header != camel(self.place.column.field or ""):
                yield Notice.of(ReadingNotice.DECIMAL_POINT_ASSUMED, header=header, row=row)

    def value(self, cell: str) -> Read:
        number, shown = numbers.read_number(self._mark, cell, is_assumed=self._is_assumed)
        if number.startswith("-") and not self.is_signed:
            raise BadCell(ReadingReason.NUMBER_NEGATIVE, shown)
        return Read(number, shown)
