"""Reading a column of dates: the order of day and month, and what is no date of birth."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from functools import lru_cache

from app.errors import Refusal
from app.imports.options import DateOrder
from app.imports.reading import date_formats, dates, untidy
from app.imports.reading.date_formats import DateFormat
from app.imports.reading.places import Place
from app.imports.reading.readers import REMEMBERED, Context, Read, ValueReader, set_aside
from app.imports.reading.reasons import ReadingNotice, ReadingReason
from app.members.fields import latest_today
from app.notices import Notice
from app.spreadsheets.escaping import unescape
from app.spreadsheets.table import Moment, NoDay, NoYear

_OPTION = ("options", "dateOrder")
# Three in five dates show their order. Where far fewer do, those may be slips.
_DOUBTFUL_ODDS = 3
_WITH_FULL_YEAR = re.compile(r"\d\d?[-/]\d\d?[-/](?:19|20)\d\d\b")
# Where the year comes first by custom, and what stands after it there.
_YEAR_FIRST_IN = {"SE": "-", "LT": "-", "HU": ".", **dict.fromkeys(("CN", "JP", "KR", "TW"), "-/.")}
_SHORT = re.compile(r"\d\d([-/.])\d\d\1\d\d", re.ASCII)
_ZEROS = re.compile(r"0+[-/.]0+[-/.]0+(?: 00:00:00)?")
_STAND_IN_YEAR = re.compile(r"0\d{3}|1[0-7]\d\d|1900|4501|9999")
_STAND_IN_DAYS = ("1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01")
_ROUND_TIME = re.compile(
    r"[t ](?P<hour>\d\d):(?P<minute>00|15|30|45)(?::00(?:\.0+)?)? ?(?P<utc>z|utc|\+00:?(?:00)?)?$",
    re.IGNORECASE,
)


@dataclass(slots=True)
class _Evidence:
    proofs: dict[DateOrder, int] = field(default_factory=dict)
    """The first row that proves each order."""
    first_ambiguous: int | None = None
    proving: int = 0
    ambiguous: int = 0

    def hear(self, number: int, found: dates.Readings) -> None:
        if order := found.proves:
            self.proofs.setdefault(order, number)
            self.proving += 1
        elif found.is_ambiguous:
            self.first_ambiguous = self.first_ambiguous or number
            self.ambiguous += 1


class DateReader(ValueReader):
    """The order is the caller's; else the header's; else what the column or the file proves."""

    is_plain = re.compile(
        r"(?:(?:19[1-9]|20\d)\d-(?:0[1-9]|1[0-2])-(?!00)[012]\d(?<!02-29))?", re.ASCII
    ).fullmatch
    has_placeholders = True
    ahead = timedelta()
    """How far beyond today a year of two digits may be."""

    def __init__(self, place: Place, context: Context) -> None:
        super().__init__(place, context)
        self._today = latest_today() + self.ahead
        _, self._format = date_formats.split(place.header)
        said = context.options.date_order or (self._format and self._format.order)
        self._is_said = said is not None
        self._order = self._order_with_dots = said
        self._readings = lru_cache(REMEMBERED)(self._readings_of)
        self._evidence = _Evidence()
        # Everywhere else, dates with dots have the day first unless several prove otherwise.
        self._with_dots = self._evidence if context.country == "US" else _Evidence()
        self._after_year = "" if said or self._format else _YEAR_FIRST_IN.get(context.country or "")
        self._short: dict[str, int] = {}
        """The dates that may have the year first, with their rows."""

    def hear(self, number: int, cell: str) -> tuple[ReadingNotice, ...]:
        text, note = untidy.without_note(cell)
        found = self._readings(text)
        if other := self.other_than_a_day(text, found):
            return other.remarks
        if self._after_year and _SHORT.fullmatch(text) and text[2] in self._after_year:
            self._short.setdefault(text, number)
        elif found:
            self._weigh(number, found)
        remarks = (ReadingNotice.REST_SET_ASIDE,) if found and note else ()
        return (*remarks, ReadingNotice.DATES_IN_UTC) if _is_shifted_midnight(text) else remarks

    def settle(self) -> Iterator[Notice]:
        if self._is_said:
            return
        yield from self._settle_short()
        yield from self.settle_order()
        dotted = self._with_dots
        if dotted is self._evidence:
            self._order_with_dots = self._order
        elif list(dotted.proofs) == [DateOrder.MONTH_FIRST] and dotted.proving > 1:
            self._order_with_dots = DateOrder.MONTH_FIRST
            yield from self._if_doubtful(dotted)
        else:
            self._order_with_dots = DateOrder.DAY_FIRST

    def settle_order(self) -> Iterator[Notice]:
        evidence = self._evidence
        if len(evidence.proofs) > 1:
            day, month = (evidence.proofs[order] for order in DateOrder)
            reason = ReadingReason.DATE_ORDERS_MIXED
            raise Refusal.of(reason, *_OPTION, dayFirstRow=day, monthFirstRow=month)
        if evidence.proofs:
            [self._order] = evidence.proofs
            yield from self._if_doubtful(evidence)
        elif evidence.first_ambiguous:
            yield self._like_other_columns(evidence.first_ambiguous)

    def value(self, cell: str) -> Read:
        found = self._readings(cell)
        order = self._order_with_dots if found and found.has_dots else self._order
        return self.other_than_a_day(cell, found) or self.day(order, found, cell)

    def day(self, order: DateOrder | None, found: dates.Readings | None, cell: str) -> Read:
        return Read(*dates.read_date(order, found, cell))

    def other_than_a_day(self, cell: str, found: dates.Readings | None) -> Read | None:
        """What becomes of a cell that is neither a day nor wrong."""
        if type(cell) is str and found and (found.day_first or found.month_first):
            return None
        if type(cell) is Moment and cell == "00:00:00":
            return Read(None, "", remarks=(ReadingNotice.DATES_OF_ZEROS,))
        if _ZEROS.fullmatch(cell):
            # Outlook writes 0/0/00 in every row that has no date.
            return Read(None, "", remarks=(ReadingNotice.DATES_OF_ZEROS,) if "0000" in cell else ())
        if type(cell) is NoYear or type(cell) is NoDay:
            shown = f"-{cell[4:10]}" if type(cell) is NoYear else cell[:7]
            return set_aside(shown, ReadingNotice.PARTIAL_DATES_SET_ASIDE)
        if type(cell) is not Moment and dates.is_partial(cell):
            return set_aside(unescape(cell), ReadingNotice.PARTIAL_DATES_SET_ASIDE)
        return None

    def put_year_first(self) -> None:
        self._format = DateFormat.YEAR_FIRST
        self._readings.cache_clear()

    def _weigh(self, number: int, found: dates.Readings) -> None:
        (self._with_dots if found.has_dots else self._evidence).hear(number, found)

    def _settle_short(self) -> Iterator[Notice]:
        """14-03-25 follows the custom, unless more of the column has its year at the end."""
        if self._short and sum((text[:2] > "31") - (text[6:] > "31") for text in self._short) >= 0:
            self.put_year_first()
            row = min(self._short.values())
            yield Notice.of(ReadingNotice.YEAR_FIRST_ASSUMED, header=self.place.header, row=row)
            return
        for text, number in self._short.items():
            if found := self._readings(text):
                self._weigh(number, found)

    def _readings_of(self, cell: str) -> dates.Readings | None:
        text = self._format.spelled_out(cell, self._today) if self._format else cell
        return dates.readings(text, self._today)

    def _if_doubtful(self, evidence: _Evidence) -> Iterator[Notice]:
        if evidence.ambiguous >= _DOUBTFUL_ODDS * evidence.proving:
            [(order, row)] = evidence.proofs.items()
            header = self.place.header
            yield Notice.of(
                ReadingNotice.DATE_ORDER_FROM_FEW, header=header, row=row, order=order.value
            )

    def _like_other_columns(self, first_ambiguous: int) -> Notice:
        """Take the order of a date of joining, say."""
        headers: dict[DateOrder, str] = {}
        for other in self.context.places:
            if other is not self.place and not other.column.field:
                headers = dict.fromkeys(self._orders_of(other), other.header) | headers
        if len(headers) != 1:
            raise Refusal.of(ReadingReason.DATE_ORDER_UNKNOWN, *_OPTION, row=first_ambiguous)
        [(self._order, header)] = headers.items()
        return Notice.of(
            ReadingNotice.DATE_ORDER_FROM_OTHER_COLUMN,
            header=self.place.header,
            order=self._order.value,
            other=header,
        )

    def _orders_of(self, place: Place) -> Iterator[DateOrder]:
        _, format = date_formats.split(place.header)
        if format and format.order:
            yield format.order
        for cell in filter(_WITH_FULL_YEAR.match, place.profile.values):
            if (found := dates.readings(cell, self._today)) and found.proves:
                yield found.proves


class BirthDateReader(DateReader):
    def other_than_a_day(self, cell: str, found: dates.Readings | None) -> Read | None:
        if other := super().other_than_a_day(cell, found):
            return other
        if found is None or self.context.origin.is_export:
            return None
        # In a date cell, a day of 1900 is a small number, such as an age.
        has_stand_in = _STAND_IN_YEAR.fullmatch(found.year) and not isinstance(cell, Moment)
        if has_stand_in or found.day_first in _STAND_IN_DAYS:
            return set_aside(unescape(str(cell)), ReadingNotice.STAND_IN_DATES_SET_ASIDE)
        return None


def _is_shifted_midnight(cell: str) -> bool:
    """Without its zone, only a time late in the evening is telling."""
    found = _ROUND_TIME.search(cell) if ":" in cell else None
    if found is None or found["hour"] == found["minute"] == "00":
        return False
    return bool(found["utc"]) or found["hour"] >= "20"
