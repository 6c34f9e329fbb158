"""What calamine does not tell about a sheet, found by a look at the file itself.

It reads a failed formula as an empty cell, and 00042 as 42 where the zeros are a number format.
It says nothing of hidden rows. And it allocates every cell up to the farthest filled one.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import IO
from xml.parsers import expat

from app.errors import Refusal
from app.notices import Notice
from app.spreadsheets import limits
from app.spreadsheets.reasons import FileNotice
from app.spreadsheets.table import Number, column_letters

Digits = tuple[str | None, ...]
"""A number format that pads with zeros: literal text, and None for each digit."""

_FORMAT_TOKEN = re.compile(r'(0)|"([^"]*)"|\\(.)|([-+() ])|\[[^]]*\]|[_*].|(.)')


@dataclass(slots=True)
class BlindSpots:
    """Rows and columns count from 0."""

    errors: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    """By row, the columns whose formula failed."""
    formulas: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    """By row, the columns whose formula can be empty only if it was never computed."""
    padded: dict[int, dict[int, Digits]] = field(default_factory=lambda: defaultdict(dict))
    hidden_rows: set[int] = field(default_factory=set)
    merged_rows: set[int] = field(default_factory=set)
    """The rows in which a cell starts that spans several."""
    height: int = 0
    width: int = 0
    characters: int = 0

    def fill(self, row: int, column: int) -> None:
        """Note a filled cell, and refuse a sheet that it makes too large to load."""
        if row >= self.height:
            self.height = row + 1
        if column >= self.width:
            self.width = column + 1
        if self.height * self.width > limits.MAX_SHEET_CELLS or row >= limits.MAX_LINES:
            raise limits.too_large(
                f"A sheet reaches {column_letters(self.width - 1)}{self.height}, which makes over "
                f"{limits.MAX_SHEET_CELLS:,} cells. Delete stray cells, or save the list as CSV."
            )

    def count_text(self, characters: int) -> None:
        """A file stores a repeated text once, but calamine copies it into every cell."""
        self.characters += characters
        if self.characters > limits.MAX_UNPACKED_BYTES:
            raise unpacks_too_large()

    def correct(self, row: int, cells: list[str]) -> None:
        if row in self.errors or row in self.formulas:
            cells += [""] * (self.width - len(cells))
            uncomputed = [column for column in self.formulas.get(row, ()) if not cells[column]]
            for column in self.errors.get(row, []) + uncomputed:
                cells[column] = "#N/A"
        for column, digits in self.padded.get(row, {}).items():
            if column < len(cells) and type(cells[column]) is Number and cells[column].isdigit():
                cells[column] = _formatted(cells[column], digits)

    def notices(self, beneath: int) -> list[Notice]:
        """What the user may not expect of the rows beneath the one with this number."""
        notes = (
            (self.hidden_rows, FileNotice.HIDDEN_ROWS),
            (self.merged_rows, FileNotice.MERGED_ROWS),
        )
        return [
            Notice.of(note, row=min(listed) + 1)
            for rows, note in notes
            if (listed := [row for row in rows if beneath <= row < self.height])
        ]


Inspector = Callable[[str], BlindSpots]
"""Finds the blind spots of the sheet with this name."""


def zero_padding(number_format: str) -> Digits | None:
    """The format, if it is one for codes, such as 00000 or "A-"000, and not one for amounts."""
    parts: list[str | None] = []
    for zero, quoted, escaped, plain, other in _FORMAT_TOKEN.findall(number_format.split(";")[0]):
        if other:
            return None
        parts.append(None if zero else quoted + escaped + plain)
    return tuple(parts) if parts.count(None) > 1 else None


def _formatted(number: str, digits: Digits) -> str:
    places = digits.count(None)
    padded = number.zfill(places)
    # The first place takes all the digits that the format has no room for.
    pieces = iter([padded[: 1 - places], *padded[1 - places :]])
    return "".join(next(pieces) if part is None else part for part in digits)


def scan_xml(
    part: IO[bytes],
    on_start: Callable[[str, dict[str, str]], None],
    on_text: Callable[[str], None] | None = None,
) -> None:
    """Stream a part of an archive to its end, which also checks that it is whole."""

    def refuse_doctype(*_: object) -> None:
        raise ValueError("A workbook declares no entities.")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = on_start
    parser.CharacterDataHandler = on_text
    parser.buffer_text = True
    with part:
        while chunk := part.read(limits.MB):
            parser.Parse(chunk)
        parser.Parse(b"", True)


def unpacks_too_large() -> Refusal:
    megabytes = limits.MAX_UNPACKED_BYTES // limits.MB
    return limits.too_large(f"The workbook unpacks to over {megabytes:,} MB. Save the list as CSV.")


def encrypted() -> Refusal:
    return limits.unreadable("The workbook has a password. Save a copy without one.")
