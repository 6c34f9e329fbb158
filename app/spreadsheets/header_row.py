"""Finding the headers among a file's first rows, which may be titles."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import dropwhile
from typing import NamedTuple

from app.notices import Notice
from app.spreadsheets.escaping import unescape
from app.spreadsheets.limits import MAX_COLUMNS
from app.spreadsheets.reasons import FileNotice
from app.spreadsheets.table import PADDING, Broken, Row, Table

Recogniser = Callable[[Sequence[str]], int]
"""Counts the cells of a row that the caller knows as headers."""

SEARCHED_ROWS = 50
CONVINCING = 3
_TITLE_ROWS = 2  # A title and a subtitle.
_LABEL_OR_VALUE = re.compile(r":$|@|^\+?(?:\d ?){7}")


class NoHeaders(Exception):
    """No row near the top has a header that the caller knows."""


class HeaderRow(NamedTuple):
    number: int
    headers: list[str]
    recognised: int
    above: Sequence[Row]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.headers))

    @property
    def is_label(self) -> bool:
        """Whether it reads like a line of a letterhead: "Phone:", and the club's number."""
        return self.recognised < CONVINCING and any(map(_LABEL_OR_VALUE.search, self.headers))

    def table(
        self, rows: Callable[[], Iterator[Row]], notices: list[Notice], delimiter: str | None = None
    ) -> Table:
        notices += left_out(self.above, self.number, self.headers)
        return Table(
            self.headers,
            lambda: dropwhile(lambda row: row[0] <= self.number, rows()),
            notices,
            delimiter,
            self.number,
            self.above,
        )


def as_headers(cells: Sequence[str]) -> list[str]:
    headers = [unescape(cell.strip(PADDING)) for cell in cells]
    while headers and not headers[-1]:
        headers.pop()
    return headers


def left_out(above: Sequence[Row], number: int, headers: Sequence[str]) -> list[Notice]:
    """A notice, if the rows above the headers may be more than a title."""
    rows = [list(filter(None, as_headers(cells))) for _, cells in above]
    widest = min(sum(map(bool, headers)), 2) - 1
    are_titles = all(len(cells) <= widest and "@" not in "".join(cells) for cells in rows)
    if are_titles and len(rows) <= _TITLE_ROWS:
        return []
    return [Notice.of(FileNotice.ROWS_ABOVE_HEADERS, row=number)]


def find_header_row(first_rows: Sequence[Row], recognise: Recogniser) -> HeaderRow | None:
    """The first row with known headers, unless it is only a caption to a better one."""
    best = None
    widest_above = 0
    for above, (number, cells) in enumerate(first_rows):
        if isinstance(cells, Broken):
            continue
        headers = as_headers(cells)
        recognised, filled = recognise(headers[:MAX_COLUMNS]), sum(map(bool, headers))
        # One known word beneath rows that are as wide is a value: Mobile is also a town.
        is_value = recognised == 1 and widest_above >= max(filled, 2)
        if recognised and not is_value:
            row = HeaderRow(number, headers, recognised, first_rows[:above])
            if best is None or _supersedes(row, best, recognise):
                best = row
        widest_above = max(widest_above, filled)
    return best


def _supersedes(later: HeaderRow, earlier: HeaderRow, recognise: Recogniser) -> bool:
    if _fit(later) <= _fit(earlier):
        return False
    if earlier.is_label:
        return True
    # Rows in between would be the earlier one's members, however well the later one fits.
    if len(later.above) > len(earlier.above) + 1:
        return False
    both = [*later.headers[:MAX_COLUMNS], *earlier.headers[:MAX_COLUMNS]]
    return later.filled > earlier.filled or recognise(both) == later.recognised


def _fit(row: HeaderRow) -> tuple[int, bool]:
    return min(row.recognised, CONVINCING), row.filled > 1
