"""Dates as people write them, and what they reveal of the order of day and month."""

import re
from datetime import date
from typing import NamedTuple

from app.imports.options import DateOrder
from app.imports.reading.cells import DOUBT, BadCell, doubted
from app.spreadsheets.escaping import unescape
from app.spreadsheets.table import Moment
from app.text import fold

_MONTH_NAMES = (
    "january enero gener janvier januar jänner janeiro gennaio",
    "february febrero febrer février februar fevereiro febbraio",
    "march marzo març mars märz maerz mrz março",
    "april abril avril aprile",
    "may mayo maig mai maio maggio",
    "june junio juny juin juni junho giugno",
    "july julio juliol juillet juli julho luglio",
    "august agosto agost ag août",
    "september septiembre setiembre setembre septembre setembro settembre",
    "october octubre octobre oktober outubro ottobre",
    "november noviembre novembre novembro",
    "december diciembre desembre décembre dezember dezembro dicembre",
)


def _abbreviations() -> dict[str, int]:
    """Each name, and each start of three letters or more that only one month has: not "jui"."""
    months: dict[str, set[int]] = {}
    for month, names in enumerate(_MONTH_NAMES, 1):
        for name in fold(names).split():
            for length in range(min(3, len(name)), len(name) + 1):
                months.setdefault(name[:length], set()).add(month)
    return {start: min(found) for start, found in months.items() if len(found) == 1}


_MONTHS = _abbreviations()
_TIME = re.compile(
    r"(?:t|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.? ?m\.?)? ?(?:z|utc|[+-]\d\d:?\d*)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})(?:([-/. ])(\d\d?)\2(\d\d?)|(\d\d)(\d\d))", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?) ?([-/. ]) ?(\d\d?) ?\2 ?(\d{4}|\d\d)\.?", re.ASCII)
_WEEKDAY = re.compile(r"^[a-z-]+\.?, ")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|o)\b|\b(?:of|the|de|del|d|di|le|den)\b")
_NO_DATE = re.compile(r"0+[-/.]0+[-/.]0+(?: 00:00:00)?")  # Outlook's and MySQL's empty date.
_NO_YEAR = re.compile(r"(?:--)?\d\d?[-/.]\d\d?\.?")
_LONGEST = 60
# A workbook counts days from 1900 or 1904, so a year typed into a date cell is a day before this.
_FIRST_SURE_YEAR = "1910"


class Readings(NamedTuple):
    """A date in ISO form under each order, or None where that gives no day of the calendar."""

    day_first: str | None
    month_first: str | None

    @property
    def is_ambiguous(self) -> bool:
        return all(self) and self.day_first != self.month_first

    @property
    def proves(self) -> DateOrder | None:
        if all(self) or not any(self):
            return None
        return DateOrder.DAY_FIRST if self.day_first else DateOrder.MONTH_FIRST


def readings(text: str, today: date) -> Readings | None:
    """None, if the text does not have the form of a whole date."""
    if len(text) > _LONGEST:
        return None
    text = fold(text.lstrip("'")).replace("–", "-")
    if ":" in text:
        text = _TIME.sub("", text)
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = found[1], found[3] or found[5], found[4] or found[6]
    elif found := _YEAR_LAST.fullmatch(text):
        day, separator, month, year = found.groups()
        if separator != ".":
            return Readings(_iso(year, month, day, today), _iso(year, day, month, today))
    elif parts := _with_month_name(text) or _with_month_name(_WEEKDAY.sub("", text)):
        year, month, day = parts
    else:
        return None
    certain = _iso(year, month, day, today)
    return Readings(certain, certain)


def _with_month_name(text: str) -> tuple[str, str, str] | None:
    parts = re.findall(r"[0-9]+|[^\W\d]+|\?", _FILLER.sub(" ", text))
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    months = [_MONTHS[part] for part in parts if part in _MONTHS]
    if (len(parts), len(numbers), len(months)) != (3, 2, 1):
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return (year, str(months[0]), day) if len(day) <= 2 and len(year) in (2, 4) else None


def _iso(year: str, month: str, day: str, today: date) -> str | None:
    full_year = int(year)
    if len(year) == 2:
        full_year += today.year // 100 * 100
        if (full_year, int(month), int(day)) > (today.year, today.month, today.day):
            full_year -= 100
    try:
        return date(full_year, int(month), int(day)).isoformat()
    except ValueError:
        return None


def lacks_year(text: str) -> bool:
    return _NO_YEAR.fullmatch(text.lstrip("'")) is not None


def read_date(order: DateOrder | None, today: date, cell: str) -> tuple[str | None, str]:
    if _NO_DATE.fullmatch(cell):
        return None, ""
    if type(cell) is Moment and cell[:4].isdigit() and cell < _FIRST_SURE_YEAR:
        raise BadCell(
            "This looks like a year or an age that a spreadsheet has turned into a date. "
            "Enter the whole date of birth; or if it is right, enter it as text.",
            doubted(cell),
        )
    found = readings(cell, today)
    if found is None and len(cell) == 5 and cell.isdigit():
        # Such a count of days could start in 1900 or in 1904.
        raise BadCell(
            "This is a number. Format the column as dates, and save the file again.", cell
        )
    if found is None:
        hint = f", without{DOUBT}" if cell.endswith(DOUBT) else ""
        raise BadCell(
            f"Write the whole date of birth as year, month and day{hint}: 1980-11-23.",
            doubted(unescape(cell)) if lacks_year(cell) else unescape(cell),
        )
    if day := found.month_first if order is DateOrder.MONTH_FIRST else found.day_first:
        return day, day
    if any(found):
        raise BadCell(
            f"This date does not fit the order {order}. Write it as year, month and day.",
            doubted(cell),
        )
    raise BadCell("There is no such day in the calendar. Check the date of birth.", cell)
