"""What every format is read into: headers, and numbered rows of text."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice
from typing import Any

from app.errors import Reason
from app.notices import Notice

Row = tuple[int, list[str]]
"""The number that a spreadsheet shows, and the cells: there may be fewer or more than headers."""

PADDING = (
    " \t\r\n\v\f\x1c\x1d\x1e\x1f\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000\ufeff"
    "\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u200b"
)
"""What cannot be seen at either end of a cell."""

_CHUNK_ROWS = 256


class Number(str):
    """A cell stored as a number, so its point is a decimal point for certain."""

    __slots__ = ()


class Rounded(Number):
    """A number with more digits than a spreadsheet keeps."""

    __slots__ = ()


class Moment(str):
    """A cell stored as a date or a time, whatever was typed into it."""

    __slots__ = ()


class NoYear(Moment):
    """A date shown as 14-Mar, whose year the spreadsheet supplied."""

    __slots__ = ()


class NoDay(Moment):
    """A date shown as Nov-80, whose day the spreadsheet supplied."""

    __slots__ = ()


class JsonValue(str):
    """A JSON value that is no string: its text, with the value beside it."""

    value: Any


class Broken(list[str]):
    """A row that cannot be split into cells. Its only item is its text."""

    def __init__(self, text: str, reason: Reason) -> None:
        super().__init__([text])
        self.reason = reason


@dataclass(frozen=True, slots=True)
class Table:
    headers: Sequence[str]
    rows: Callable[[], Iterator[Row]]
    """Reads the rows beneath the headers from the start, without the empty ones."""
    notices: list[Notice]
    """Complete once `rows` has been read to its end."""
    delimiter: str | None = None
    header_number: int | None = None
    """The row that has the headers, in the formats that have one."""
    above: Sequence[Row] = ()
    """The filled rows above that one."""

    def chunks(self) -> Iterator[list[Row]]:
        """The rows, a few at a time, for work that is quicker by the column than by the cell."""
        rows = self.rows()
        return iter(lambda: list(islice(rows, _CHUNK_ROWS)), [])

    def without(self, columns: Collection[int]) -> "Table":
        """The table without these columns, and without the rows that have nothing else."""
        if not columns:
            return self

        def kept(cells: Sequence[str]) -> list[str]:
            return [cell for index, cell in enumerate(cells) if index not in columns]

        def rows() -> Iterator[Row]:
            for number, cells in self.rows():
                if isinstance(cells, Broken):
                    yield number, cells
                elif not is_blank(rest := kept(cells)):
                    yield number, rest

        return replace(self, headers=kept(self.headers), rows=rows)


def is_blank(cells: Iterable[str]) -> bool:
    return not "".join(cells).strip(PADDING)


def positional(number: Decimal) -> str:
    """The number without an exponent, and without zeros at the end of a fraction."""
    text = format(number, "f")
    return text.rstrip("0").removesuffix(".") if "." in text else text


def column_letters(index: int) -> str:
    """A column's name in a spreadsheet: 0 is A, and 26 is AA."""
    before, last = divmod(index, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
