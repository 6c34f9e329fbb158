"""A format in a header, such as DD/MM/YYYY or TT.MM.JJJJ, which says how to read its dates."""

import re
from datetime import date
from enum import Enum
from functools import cache

from app.imports.options import DateOrder
from app.imports.reading import dates, vocabulary
from app.text import fold


class DateFormat(Enum):
    """By the places of day, month and year."""

    DAY_FIRST = (0, 1, 2)
    MONTH_FIRST = (1, 0, 2)
    YEAR_FIRST = (2, 1, 0)

    @property
    def order(self) -> DateOrder | None:
        return DateOrder.__members__.get(self.name)

    def spelled_out(self, cell: str, today: date) -> str:
        """The cell in a form that needs no header: 051180 and 80/11/05 do."""
        if self is DateFormat.YEAR_FIRST:
            found = re.fullmatch(r"(\d\d)[-/.]?(\d\d)[-/.]?(\d\d)", cell, re.ASCII)
            if not found or found[3] > "31" or found[2] == "00":
                return cell
            year, month, day = found.groups()
            # A day that the calendar lacks must not be read from the other end instead.
            return dates.iso(year, month, day, today) or f"20{year}-{month}-{day}"
        # As a number, such a cell has lost the zero at its start.
        found = re.fullmatch(r"(\d\d?)(\d\d)(\d{4})|(\d\d)(\d\d)(\d\d)", cell, re.ASCII)
        return "/".join(filter(None, found.groups())) if found else cell


def split(header: str) -> tuple[str, DateFormat | None]:
    """The header without case, accents and its format, and that format."""
    header = fold(header)
    if found := _formats().search(header):
        return header.replace(found[0], " "), DateFormat[str(found.lastgroup)]
    return header, None


@cache
def _formats() -> re.Pattern[str]:
    letters = [list(map(fold, each)) for each in vocabulary.lists("dates", "letters")]
    words = ["|".join(vocabulary.words("parts", key)) for key in ("day", "month", "year")]
    forms = [
        *(([f"{letter}{{1,4}}" for letter in each], r" ?[-/._ ] ?") for each in letters),
        *(([f"{letter}{{2,4}}" for letter in each], "") for each in letters),
        ([f"(?:{each})" for each in words], r" ?[-/.,] ?"),
    ]
    formats = "|".join(
        f"(?P<{format.name}>{{}})".format(
            "|".join(between.join(parts[at] for at in format.value) for parts, between in forms)
        )
        for format in DateFormat
    )
    return re.compile(rf"(?<![^\W_])(?:{formats})(?![^\W_])")
