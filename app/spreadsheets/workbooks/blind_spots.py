"""What calamine does not tell about a sheet, found by a look at the file itself.

It reads a failed formula as an empty cell, and 00042 as 42 where the zeros are a number format.
It says nothing of hidden rows, nor that a date is shown without its year. And it allocates every
cell up to the farthest filled one.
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
from app.spreadsheets.reasons import FileNotice, FileReason
from app.spreadsheets.table import Moment, NoDay, NoYear, Number, column_letters

Digits = tuple[str | None, ...]
"""A number format that pads with zeros: literal text, and None for each digit."""

Format = Digits | type[NoYear] | type[NoDay]
"""A number format that changes what its cell says."""

BUILT_IN_FORMATS: dict[int, Format | None] = {16: NoYear, 17: NoDay}
"""The formats that a workbook uses by their numbers without defining them: d-mmm and mmm-yy."""

# A spreadsheet supplies the year in which a cell is typed, or the first one of its calendar.
_SUPPLIED_YEAR = re.compile(r"190[04]|2...")
_FORMAT_TOKEN = re.compile(r'(0)|"([^"]*)"|\\(.)|([-+() ])|\[[^]]*\]|[_*].|(.)')


@dataclass(slots=True)
class BlindSpots:
    """Rows and columns count from 0."""

    errors: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    """By row, the columns whose formula failed."""
    formulas: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    """By row, the columns whose formula can be empty only if it was never computed."""
    stand_ins: tuple[str, ...] = ("",)
    """What such a formula has for a result until it is computed."""
    formats: dict[int, dict[int, Format]] = field(default_factory=lambda: defaultdict(dict))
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
            corner = f"{column_letters(self.width - 1)}{self.height}"
            raise Refusal.of(FileReason.SHEET_TOO_LARGE, cell=corner, max=limits.MAX_SHEET_CELLS)

    def count_text(self, characters: int) -> None:
        """A file stores a repeated text once, but calamine copies it into every cell."""
        self.characters += characters
        if self.characters > limits.MAX_UNPACKED_BYTES:
            raise unpacks_too_large()

    def correct(self, row: int, cells: list[str]) -> None:
        if row in self.errors or row in self.formulas:
            cells += [""] * (self.width - len(cells))
            uncomputed = [at for at in self.formulas.get(row, ()) if cells[at] in self.stand_ins]
            for column in self.errors.get(row, []) + uncomputed:
                cells[column] = "#N/A"
        for column, format in self.formats.get(row, {}).items():
            if column < len(cells):
                cells[column] = _as_shown(cells[column], format)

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


def format_of(number_format: str) -> Format | None:
    tokens = _FORMAT_TOKEN.findall(number_format.split(";")[0])
    letters = {letter.lower() for *_, letter in tokens if letter.isalpha()}
    if letters == {"d", "m"}:
        return NoYear
    if letters == {"m", "y"}:
        return NoDay
    # One for codes, such as 00000 or "A-"000, has nothing of those for amounts.
    parts: list[str | None] = []
    for zero, quoted, escaped, plain, other in tokens:
        if other:
            return None
        parts.append(None if zero else quoted + escaped + plain)
    return tuple(parts) if parts.count(None) > 1 else None


def _as_shown(cell: str, format: Format) -> str:
    if isinstance(format, tuple):
        return _padded(cell, format) if type(cell) is Number and cell.isdigit() else cell
    # A part that no spreadsheet would have supplied was typed, and is merely not shown.
    is_supplied = cell[8:10] == "01" if format is NoDay else _SUPPLIED_YEAR.match(cell)
    return format(cell) if type(cell) is Moment and is_supplied else cell


def _padded(number: str, digits: Digits) -> str:
    places = digits.count(None)
    padded = number.zfill(places)
    # The first place takes all the digits that the format has no room for.
    pieces = iter([padded[: 1 - places], *padded[1 - places :]])
    return "".join(next(pieces) if part is None else part for part in digits)


def scan_xml(
    part: IO[bytes],
    on_start: Callable[[str, dict[str, str]], None],
    on_text: Callable[[str], None] | None = None,
    on_end: Callable[[str], None] | None = None,
) -> None:
    """Stream a part of an archive to its end, which also checks that it is whole."""

    def refuse_doctype(*_: object) -> None:
        raise ValueError("A workbook declares no entities.")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = on_start
    parser.CharacterDataHandler = on_text
    parser.EndElementHandler = on_end
    parser.buffer_text = True
    with part:
        while chunk := part.read(limits.MB):
            parser.Parse(chunk)
        parser.Parse(b"", True)


def unpacks_too_large() -> Refusal:
    megabytes = limits.MAX_UNPACKED_BYTES // limits.MB
    return Refusal.of(FileReason.WORKBOOK_UNPACKS_TOO_LARGE, megabytes=megabytes)


def encrypted() -> Refusal:
    return Refusal.of(FileReason.WORKBOOK_ENCRYPTED)
