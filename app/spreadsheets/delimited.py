"""CSV and its kin: comma, semicolon, tab or bar."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import count, islice, tee

from app.errors import Refusal
from app.notices import Notice
from app.spreadsheets import limits
from app.spreadsheets.decoding import Text
from app.spreadsheets.header_row import (
    CONVINCING,
    SEARCHED_ROWS,
    HeaderRow,
    NoHeaders,
    Recogniser,
    find_header_row,
)
from app.spreadsheets.reasons import FileNotice, FileReason
from app.spreadsheets.table import PADDING, Broken, Row, Table

_DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t| ]*(?:[\r\n]|\Z)', re.IGNORECASE)
_NOTHING = PADDING + "\x1a"  # DOS programs end a file with this character.


def read_delimited(text: Text, recognise: Recogniser, notices: list[Notice]) -> Table:
    sep_line = _SEP_LINE.match(text.head())
    rows = partial(_rows, text, bool(sep_line))
    readings: dict[str, list[Row]] = {}
    refusals: dict[str, Refusal] = {}
    for delimiter in sep_line[1] if sep_line else _DELIMITERS:
        readings[delimiter] = []
        try:
            readings[delimiter].extend(islice(rows(delimiter, []), SEARCHED_ROWS))
        except Refusal as refusal:
            refusals[delimiter] = refusal
    found = {
        delimiter: header
        for delimiter, first_rows in readings.items()
        if (header := find_header_row(first_rows, recognise))
    }
    if "," in found and _commas_are_text(found, readings):
        del found[","]
    if not found:
        # Under any delimiter but the file's own, well-formed quotes look malformed.
        likeliest = max(readings, key=lambda each: (_width(readings[each]), each in refusals))
        raise refusals.get(likeliest) or NoHeaders
    delimiter = _best_delimiter(found, readings, recognise)
    return found[delimiter].table(partial(rows, delimiter, notices), notices, delimiter)


def _width(rows: list[Row]) -> int:
    """How many cells the widest row has."""
    return max((len(cells) for _, cells in rows), default=0)


def _commas_are_text(found: dict[str, HeaderRow], readings: dict[str, list[Row]]) -> bool:
    """Whether a rarer delimiter parts the same headers and their rows: Name, Vorname;Ort."""
    header = found[","]
    if header.recognised > CONVINCING:
        return False
    for delimiter, first_rows in readings.items():
        widths = [len(cells) for number, cells in first_rows if number >= header.number]
        if delimiter == "," or not widths or widths[0] == 1:
            continue
        reveals_headers = delimiter in found and found[delimiter].number == header.number
        parts_most_rows = 2 * widths.count(1) < len(widths)
        if parts_most_rows and (reveals_headers or widths[0] >= len(header.headers)):
            return True
    return False


def _best_delimiter(
    found: dict[str, HeaderRow], readings: dict[str, list[Row]], recognise: Recogniser
) -> str:
    """The one that reveals the headers. Counting would be misled by decimal commas and titles."""

    def merit(delimiter: str) -> tuple[int, int, int]:
        header = found[delimiter]
        as_wide = sum(len(cells) == len(header.headers) > 1 for _, cells in readings[delimiter])
        # A single header fits every delimiter, but further headers beneath it do not.
        further = (
            cells for _, cells in readings[delimiter] if len(header.headers) == 1 < len(cells)
        )
        known = sum(recognise(cells[: limits.MAX_COLUMNS]) for cells in further)
        return header.recognised, as_wide, known

    best = max(found, key=merit)
    # Better headers further down must not make a title of a list in another delimiter.
    for delimiter, header in found.items():
        between = [c for n, c in readings[delimiter] if header.number < n < found[best].number]
        if not header.is_label and any(len(c) == len(header.headers) > 1 for c in between):
            return delimiter
    return best


def _rows(text: Text, has_sep_line: bool, delimiter: str, notices: list[Notice]) -> Iterator[Row]:
    # A spreadsheet neither shows nor counts a sep line. The copy lags by the row being read.
    source, copy = tee(islice(text.lines(), has_sep_line, None))
    reader = csv.reader(source, delimiter=delimiter, strict=True, skipinitialspace=True)
    suspect = passed = 0
    for number in count(1):
        try:
            cells = next(reader)
        except StopIteration:
            break
        except csv.Error:
            cells = _misquoted(number, list(islice(copy, reader.line_num - passed)), delimiter)
        else:
            if reader.line_num == passed + 1:
                next(copy)
            else:
                lines = list(islice(copy, reader.line_num - passed))
                suspect = suspect or (_look_like_rows(lines, len(cells), delimiter) and number)
        passed = reader.line_num
        if cells and (cells[0].strip(_NOTHING) or "".join(cells).strip(_NOTHING)):
            yield number, cells
    if suspect and (notice := Notice.of(FileNotice.QUOTE_SPANS_ROWS, row=suspect)) not in notices:
        notices.append(notice)


def _misquoted(number: int, lines: list[str], delimiter: str) -> list[str]:
    """The cells of a row that breaks the rules of quoting, if it is certain where the row ends."""
    text = "".join(lines)
    unpadded = re.sub(f'" +(?={re.escape(delimiter)}|[\r\n]*\\Z)', '"', text)
    try:
        return next(csv.reader([unpadded], delimiter=delimiter, strict=True, skipinitialspace=True))
    except csv.Error:
        if len(lines) > 1:
            raise Refusal.of(FileReason.QUOTE_UNCLOSED, row=number) from None
    return Broken(text.strip(), FileReason.QUOTE_STRAY)


def _look_like_rows(lines: list[str], width: int, delimiter: str) -> bool:
    """Whether two stray quotes may have joined whole rows into one that is well-formed."""
    return width > 1 and all(line.count(delimiter) >= width - 1 for line in lines[:2])
