"""Finding the headers among a file's first rows, which may be titles."""

from collections.abc import Callable, Iterator, Sequence
from itertools import dropwhile
from typing import NamedTuple

from app.spreadsheets.escaping import unescape
from app.spreadsheets.limits import MAX_COLUMNS
from app.spreadsheets.table import PADDING, Broken, Row, Table

Recogniser = Callable[[Sequence[str]], int]
"""Counts the cells of a row that the caller knows as headers."""

SEARCHED_ROWS = 50
_CONVINCING = 3


class NoHeaders(Exception):
    """No row near the top has a header that the caller knows."""


class HeaderRow(NamedTuple):
    number: int
    headers: list[str]
    recognised: int
    data_above: bool
    """Whether a row above has several cells, and so may be more than a title."""

    def table(
        self, rows: Callable[[], Iterator[Row]], warnings: list[str], delimiter: str | None = None
    ) -> Table:
        if self.data_above:
            warnings.append(f"Row {self.number} has the headers; the rows above it were left out.")
        return Table(
            self.headers,
            lambda: dropwhile(lambda row: row[0] <= self.number, rows()),
            warnings,
            delimiter,
        )


def find_header_row(first_rows: Sequence[Row], recognise: Recogniser) -> HeaderRow | None:
    best, best_fit = None, (0, False)
    widest_above = 0
    for number, cells in first_rows:
        if isinstance(cells, Broken):
            continue
        headers = [unescape(cell.strip(PADDING)) for cell in cells]
        while headers and not headers[-1]:
            headers.pop()
        recognised, filled = recognise(headers[:MAX_COLUMNS]), sum(map(bool, headers))
        # One known word beneath rows that are as wide is a value: Mobile is also a town.
        is_value = recognised == 1 and widest_above >= max(filled, 2)
        fit = (min(recognised, _CONVINCING), filled > 1)
        if recognised and not is_value and fit > best_fit:
            best, best_fit = HeaderRow(number, headers, recognised, widest_above > 1), fit
        widest_above = max(widest_above, filled)
    return best
