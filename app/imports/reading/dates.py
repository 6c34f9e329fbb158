"""Dates as people write them, and what they reveal of the order of day and month."""

import re
from collections import Counter, defaultdict
from datetime import date
from functools import cache
from typing import NamedTuple

from app.imports.options import DateOrder
from app.imports.reading import vocabulary
from app.imports.reading.cells import BadCell, doubted
from app.imports.reading.reasons import ReadingReason
from app.spreadsheets.escaping import unescape
from app.spreadsheets.table import Moment
from app.text import fold

_TIME = re.compile(
    r"(?:t|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.? ?m\.?)? ?(?:z|utc|[+-]\d\d:?\d*)?$"
    r"|(?<=\d{8})t\d{6}z?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})(?:([-/. ])(\d\d?)\2(\d\d?)|(\d\d)(\d\d))", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?) ?([-/. ]) ?(\d\d?) ?\2 ?(\d{4}|\d\d)[. ]*", re.ASCII)
_NORDIC = re.compile(r"(\d\d?)/(\d\d?)[- ](\d{4}|\d\d)", re.ASCII)
_WEEKDAY = re.compile(r"^[^\W\d][\w-]*\.?, ")
_LONGEST = 60
_LEAP_YEAR = "2000"
# A workbook counts days from 1900 or 1904, so a year typed into a date cell is a day before this.
_FIRST_SURE_YEAR = "1910"


class Readings(NamedTuple):
    """A date in ISO form under each order, or None where that gives no day of the calendar."""

    day_first: str | None
    month_first: str | None
    year: str
    """As it is written."""
    has_dots: bool = False

    @property
    def is_ambiguous(self) -> bool:
        return bool(self.day_first and self.month_first) and self.day_first != self.month_first

    @property
    def proves(self) -> DateOrder | None:
        if bool(self.day_first) == bool(self.month_first):
            return None
        return DateOrder.DAY_FIRST if self.day_first else DateOrder.MONTH_FIRST


def readings(text: str, today: date) -> Readings | None:
    """None, if the text does not have the form of a whole date.

    A year of two digits gives the latest such day that is not after `today`.
    """
    if len(text) > _LONGEST:
        return None
    text = _bare(text)
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = found[1], found[3] or found[5], found[4] or found[6]
    elif found := _YEAR_LAST.fullmatch(text):
        first, separator, second, year = found.groups()
        orders = iso(year, second, first, today), iso(year, first, second, today)
        return Readings(*orders, year, has_dots=separator == ".")
    elif found := _NORDIC.fullmatch(text):
        day, month, year = found.groups()
    elif parts := _with_month_name(text) or _with_month_name(_WEEKDAY.sub("", text)):
        year, month, day = parts
    else:
        return None
    certain = iso(year, month, day, today)
    return Readings(certain, certain, year)


def read_date(order: DateOrder | None, found: Readings | None, cell: str) -> tuple[str, str]:
    """`found` are the cell's readings."""
    if isinstance(cell, Moment) and cell[:4].isdigit() and cell < _FIRST_SURE_YEAR:
        raise BadCell(ReadingReason.YEAR_TURNED_INTO_DATE, doubted(cell))
    if found is None:
        # A count of days has five digits, and could start in 1900 or in 1904.
        is_count = len(cell) == 5 and cell.isdigit()
        reason = ReadingReason.DATE_IS_A_NUMBER if is_count else ReadingReason.NOT_A_DATE
        raise BadCell(reason, unescape(cell))
    if day := found.month_first if order is DateOrder.MONTH_FIRST else found.day_first:
        return day, day
    if found.proves:
        used = order or DateOrder.DAY_FIRST
        raise BadCell(ReadingReason.DATE_AGAINST_ORDER, doubted(cell), order=used.value)
    raise BadCell(ReadingReason.NOT_IN_CALENDAR, cell)


def is_partial(text: str) -> bool:
    """Whether it is a day without a year, or a month without a day: 3/14, 14-Mar, Nov-80."""
    if len(text) > _LONGEST:
        return False
    text = re.sub(r"^--(\d\d)(\d\d)$", r"\1-\2", _bare(text))
    parts = _parts(text)
    known = [part for part in parts if part.strip("0?x")]
    if len(parts) == 3 and len(known) == 1:
        return known[0].isdigit() and len(known[0]) == 4
    if len(known) != 2 or len(parts) > 3:
        return False
    return any(_is_day_or_year(other, month_of(month)) for month, other in (known, known[::-1]))


def month_of(text: str) -> int | None:
    """A month by its number, its name or the start of its name."""
    if text.isascii() and text.isdigit():
        return int(text) if len(text) <= 2 and 1 <= int(text) <= 12 else None
    return _months().get(fold(text).removesuffix("."))


def iso(year: str, month: str, day: str, today: date) -> str | None:
    full_year = int(year)
    if len(year) == 2:
        full_year += today.year // 100 * 100
        if (full_year, int(month), int(day)) > (today.year, today.month, today.day):
            full_year -= 100
    try:
        return date(full_year, int(month), int(day)).isoformat()
    except ValueError:
        return None


def _bare(text: str) -> str:
    text = fold(text.lstrip("'")).replace("–", "-")
    if ":" in text or "t" in text:
        text = _TIME.sub("", text)
    return text if text[-1:].isdigit() and text.isascii() else _fillers().sub(" ", text).strip()


def _parts(text: str) -> list[str]:
    return re.findall(r"[0-9]+|[^\W\d]+|\?+", _fillers().sub(" ", text))


def _with_month_name(text: str) -> tuple[str, str, str] | None:
    parts = _parts(text)
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    months = [_months()[part] for part in parts if part in _months()]
    if (len(parts), len(numbers), len(months)) != (3, 2, 1):
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return (year, str(months[0]), day) if len(day) <= 2 and len(year) in (2, 4) else None


def _is_day_or_year(text: str, month: int | None) -> bool:
    if month is None or not (text.isascii() and text.isdigit()) or len(text) not in (1, 2, 4):
        return False
    return int(text) > 31 or bool(iso(_LEAP_YEAR, str(month), text, date.max))


@cache
def _fillers() -> re.Pattern[str]:
    words = "|".join(vocabulary.words("dates", "filler"))
    return re.compile(rf"(?<=\d)(?:st|nd|rd|th|er|o)\b|(?<![^\W\d])(?:{words})\b")


@cache
def _months() -> dict[str, int]:
    """Each name, and each start of three letters or more that mostly means one month."""
    uses: dict[str, Counter[int]] = defaultdict(Counter)
    for language in vocabulary.lists("dates", "months"):
        for month, names in enumerate(language, 1):
            for name in fold(names).split():
                for length in range(min(3, len(name)), len(name) + 1):
                    uses[name[:length]][month] += 1
    return {
        start: month
        for start, months in uses.items()
        for month, count in months.items()
        if 2 * count > months.total()
    }
