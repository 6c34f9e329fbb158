"""What the cells of each column look like, from a sample of them."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import Enum
from functools import cache, cached_property
from itertools import zip_longest

from app.imports.reading import cells, dates, meanings, numbers, phone_numbers, vocabulary
from app.spreadsheets import limits
from app.spreadsheets.escaping import ERROR_VALUE, PLACEHOLDERS, unescape
from app.spreadsheets.table import PADDING, Broken, JsonValue, Moment, Row, Table, is_blank

_SAMPLED_CELLS = 1000
_SAMPLED_ROWS = 5000
_LONGEST = 300

_EMAIL = re.compile(r"[^\s@/]@[^\s@.]+\.\w")
_LINK = re.compile(r"(?:https?://)?(?:[^\W_][\w-]*\.)+[a-z]{2,}(?:[:/?#]\S*)?", re.IGNORECASE)


class Shape(Enum):
    """What a cell may look like. It can have several: 1 is a number and a tick."""

    EMAIL = "email"
    PHONE = "phone"
    LINK = "link"
    DATE = "date"
    PARTIAL_DATE = "partial date"
    NUMBER = "number"
    TICK = "tick"
    STATUS = "status"
    TYPE = "type"
    WORDS = "words"
    NESTED = "list or object in JSON"


_TESTS: dict[Shape, Callable[[str], object]] = {
    Shape.EMAIL: _EMAIL.search,
    Shape.LINK: _LINK.fullmatch,
    Shape.DATE: lambda cell: isinstance(cell, Moment) or _is_date(cell),
    Shape.PARTIAL_DATE: dates.is_partial,
    Shape.NUMBER: numbers.readings,
    Shape.TICK: lambda cell: cells.tick(cell) is not None,
    Shape.STATUS: lambda cell: cells.status(cell) is not None,
    Shape.TYPE: lambda cell: cells.member_type(cell) or cell.endswith(cells.DOUBT),
    Shape.NESTED: lambda cell: isinstance(cell, JsonValue) and cell.startswith(("[", "{")),
    Shape.WORDS: re.compile(r"[^\d@]*[^\W\d][^\d@]*").fullmatch,
}


@dataclass
class Profile:
    header: str
    country: str | None
    by_row: dict[int, str] = field(default_factory=dict)
    """Its first cells that have a value, by the number of their row."""
    is_filled: bool = False
    """Whether it has any cell at all, if only a placeholder."""
    _shaped: dict[Shape, set[str]] = field(default_factory=dict)

    @cached_property
    def values(self) -> Counter[str]:
        return Counter(self.by_row.values())

    @property
    def size(self) -> int:
        return len(self.by_row)

    def shaped(self, *shapes: Shape) -> set[str]:
        """The different values that have any of these shapes."""
        for shape in set(shapes) - self._shaped.keys():
            test = _TESTS.get(shape, self._is_phone)
            self._shaped[shape] = set(filter(test, self.values))
        return set().union(*(self._shaped[shape] for shape in shapes))

    def share(self, *shapes: Shape) -> float:
        """What share of its cells has any of these shapes; 0 if it is empty."""
        return self._share_of(self.shaped(*shapes))

    def share_matching(self, pattern: str) -> float:
        return self._share_of([cell for cell in self.values if re.fullmatch(pattern, cell)])

    def of_only(self, cell: str) -> "Profile":
        """The profile that a file of just two rows with this cell would have."""
        return Profile(self.header, self.country, {1: cell, 2: cell}, is_filled=True)

    def _share_of(self, values: Collection[str]) -> float:
        return sum(map(self.values.__getitem__, values)) / self.size if self.size else 0

    def _is_phone(self, cell: str) -> bool:
        is_long = sum(map(str.isdigit, cell)) >= 8 and not _TESTS[Shape.DATE](cell)
        return is_long and bool(phone_numbers.find(cell, self.country)[0])


@cache
def placeholders() -> frozenset[str]:
    """What people write where there is no value."""
    words = [word for names in vocabulary.lists("cells", "none") for word in names]
    return PLACEHOLDERS | {
        case(word) for word in words for case in (str, str.upper, str.capitalize)
    }


def profile(table: Table, country: str | None, positions: Collection[int]) -> list[Profile]:
    """A profile for each column; those that are not at these positions stay empty.

    The file is read until each has a full sample, so an empty profile means an empty column. Only
    those under unknown headers, whose being empty decides nothing, are given up earlier.
    """
    profiles = [Profile(header, country) for header in table.headers]
    unknown = {at for at, header in enumerate(table.headers) if header and not meanings.of(header)}
    wanting, count = list(positions), 0
    for chunk in table.chunks() if wanting else ():
        rows, columns = by_column(chunk, len(profiles))
        for position in wanting:
            if any(columns[position]):
                _add(profiles[position], rows, columns[position])
        wanting = [position for position in wanting if profiles[position].size < _SAMPLED_CELLS]
        count += len(chunk)
        if count > _SAMPLED_ROWS:
            wanting = [position for position in wanting if position not in unknown]
        if not wanting or count > limits.MAX_ROWS:
            break
    return profiles


def by_column(chunk: Sequence[Row], width: int) -> tuple[list[int], list[Sequence[str]]]:
    """The numbers of the rows whose cells are surely in their places, and their columns."""
    sound = [
        (number, row)
        for number, row in chunk
        if type(row) is not Broken and (len(row) <= width or is_blank(row[width:]))
    ]
    columns: list[Sequence[str]] = list(zip_longest(*(row for _, row in sound), fillvalue=""))
    columns += [[""] * len(sound)] * (width - len(columns))
    return [number for number, _ in sound], columns


def _add(profile: Profile, rows: Sequence[int], column: Sequence[str]) -> None:
    no_value = placeholders() - vocabulary.words("cells", "no")
    for number, cell in zip(rows, column, strict=True):
        if type(cell) is str:
            cell = cell.strip(PADDING)
        if cell:
            profile.is_filled = True
            if cell not in no_value and not ERROR_VALUE.fullmatch(cell):
                profile.by_row[number] = unescape(type(cell)(cell[:_LONGEST]))


def _is_date(cell: str) -> bool:
    found = dates.readings(cell, date.max)
    # Eight digits are more often a phone or a code.
    return found is not None and bool(found.day_first or found.month_first) and not cell.isdigit()
