"""The blind spots of the sheets in an ODS file. calamine loads all of them as it opens it."""

import re
from itertools import product
from zipfile import ZipFile

from app.errors import Refusal
from app.spreadsheets import limits
from app.spreadsheets.escaping import ERROR_VALUE
from app.spreadsheets.reasons import FileReason
from app.spreadsheets.table import NoDay, NoYear
from app.spreadsheets.workbooks.blind_spots import (
    BlindSpots,
    Format,
    Inspector,
    encrypted,
    scan_xml,
)

_CELLS = ("table:table-cell", "table:covered-table-cell")
_COMMENT = "office:annotation"
# The file holds each cell's text as shown, so its number format need not be looked up.
_SHOWN_PADDED = re.compile(r"([A-Za-z]*[- ]?)(0[0-9]*(?:[- ][0-9]+)*)")
_SHOWN_IN_PART = re.compile(r"(\d+|[^\W\d]+)\W+(\d+|[^\W\d]+)\.?")


def inspector(archive: ZipFile) -> Inspector:
    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise encrypted()
    scan = _Scan()
    scan_xml(archive.open("content.xml"), scan.on_start, scan.on_text, scan.on_end)
    if sum(sheet.height * sheet.width for sheet in scan.sheets.values()) > limits.MAX_SHEET_CELLS:
        raise Refusal.of(FileReason.SHEETS_TOO_LARGE, max=limits.MAX_SHEET_CELLS)
    return scan.sheets.__getitem__


class _Scan:
    """One element may stand for many equal rows or cells, so positions are ranges."""

    def __init__(self) -> None:
        self.sheets: dict[str, BlindSpots] = {}
        self._spots = BlindSpots()
        self._rows = self._columns = range(0)
        self._is_filled = self._in_number = self._in_comment = False
        self._date = ""

    def on_start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self._columns = _next(self._columns, attributes.get("table:number-columns-repeated"))
            self._on_cell(attributes)
        elif tag == "table:table-row":
            self._rows = _next(self._rows, attributes.get("table:number-rows-repeated"))
            self._columns = range(0)
            if attributes.get("table:visibility", "visible") != "visible":
                self._spots.hidden_rows.add(self._rows.start)
        elif tag == "table:table":
            self._spots = self.sheets[attributes.get("table:name", "")] = BlindSpots()
            self._rows = range(0)
        elif tag == _COMMENT:
            self._in_comment = True

    def on_end(self, tag: str) -> None:
        if tag == _COMMENT:
            self._in_comment = False

    def _on_cell(self, attributes: dict[str, str]) -> None:
        kind = attributes.get("office:value-type")
        self._in_number = kind == "float"
        self._date = attributes.get("office:date-value", "")
        is_error = "error" in (kind, attributes.get("calcext:value-type"))
        self._is_filled = bool(is_error or kind or "office:value" in attributes)
        self._count(attributes.get("office:string-value", ""))
        if self._is_filled or "table:formula" in attributes:
            self._spots.fill(self._rows[-1], self._columns[-1])
        if is_error:
            self._note_error()
        if int(attributes.get("table:number-rows-spanned", 1)) > 1:
            self._spots.merged_rows.add(self._rows.start)

    def _count(self, text: str) -> None:
        if self._is_filled:
            self._spots.count_text(len(text) * len(self._rows) * len(self._columns))

    def _note_error(self) -> None:
        for row in self._rows:
            self._spots.errors[row] += self._columns

    def on_text(self, text: str) -> None:
        self._count(text)
        if self._in_comment:
            return
        if self._date and (shown := _SHOWN_IN_PART.fullmatch(text)):
            has_year = not {self._date[:4], self._date[2:4]}.isdisjoint(shown.groups())
            self._note_format(NoDay if has_year and self._date[8:10] == "01" else NoYear)
        if not self._in_number:
            return
        if ERROR_VALUE.fullmatch(text) and text.strip("#"):
            self._note_error()  # OpenOffice stores a failed formula as the number 0.
        elif _SHOWN_PADDED.fullmatch(text) and sum(map(str.isdigit, text)) > 1:
            self._note_format(tuple(None if sign.isdigit() else sign for sign in text))

    def _note_format(self, format: Format) -> None:
        for row, column in product(self._rows, self._columns):
            self._spots.formats[row][column] = format


def _next(previous: range, repeated: str | None) -> range:
    return range(previous.stop, previous.stop + max(1, int(repeated or 1)))
