"""The blind spots of the sheets in an XLS file: a stream of records inside a compound file."""

from collections.abc import Iterator
from enum import IntEnum
from struct import iter_unpack, unpack_from
from typing import BinaryIO

from app.spreadsheets.workbooks.blind_spots import (
    BUILT_IN_FORMATS,
    BlindSpots,
    Format,
    Inspector,
    encrypted,
    format_of,
)
from app.spreadsheets.workbooks.compound_file import read_streams


class _Record(IntEnum):
    FORMULA = 0x0006
    END = 0x000A
    PASSWORD = 0x002F
    SHEET = 0x0085
    SMALL_NUMBERS = 0x00BD
    STYLE = 0x00E0
    MERGED_CELLS = 0x00E5
    SHARED_TEXT = 0x00FD
    COMPUTED_BY = 0x01C1
    NUMBER = 0x0203
    TEXT = 0x0204
    FLAG_OR_ERROR = 0x0205
    ROW = 0x0208
    SMALL_NUMBER = 0x027E
    FORMAT = 0x041E
    BEGIN = 0x0809


_CELLS = {
    *(_Record.FORMULA, _Record.NUMBER, _Record.SMALL_NUMBER, _Record.FLAG_OR_ERROR),
    *(_Record.TEXT, _Record.SHARED_TEXT),
}
_EXCEL_97 = 0x0600
_HIDDEN = 0x20
_ERROR, _EMPTY = 2, 3


def inspector(file: BinaryIO) -> Inspector:
    file.seek(0)
    streams = read_streams(file.read())
    if "EncryptedPackage" in streams:  # An XLSX file with a password.
        raise encrypted()
    stream = streams.get("Workbook") or streams["Book"]
    has_unicode = unpack_from("<H", stream, 4)[0] == _EXCEL_97
    formats = dict(BUILT_IN_FORMATS)
    styles: list[Format | None] = []
    starts: dict[str, int] = {}
    is_computed = False
    for kind, data in _records(stream, 0):
        match kind:
            case _Record.PASSWORD:
                raise encrypted()
            case _Record.COMPUTED_BY:
                is_computed = True
            case _Record.FORMAT:
                code = _string(data[4:], data[2], True) if has_unicode else _string(data[3:], 255)
                formats[unpack_from("<H", data)[0]] = format_of(code)
            case _Record.STYLE:
                styles.append(formats.get(unpack_from("<H", data, 2)[0]))
            case _Record.SHEET:
                starts[_string(data[7:], data[6], has_unicode)] = unpack_from("<I", data)[0]
    by_style = {number: format for number, format in enumerate(styles) if format}
    # calamine loads every sheet as it opens the file.
    sheets = {name: _inspect(stream, at, by_style, is_computed) for name, at in starts.items()}
    return sheets.__getitem__


def _string(data: bytes, length: int, has_flags: bool = False) -> str:
    if has_flags and data[0] & 1:
        return data[1 : 1 + 2 * length].decode("utf-16-le", "replace")
    return data[has_flags : has_flags + length].decode("latin-1")


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """The records of the section that begins here, without those of the charts within it."""
    depth = 0
    while True:
        kind, size = unpack_from("<HH", stream, position)
        position += 4 + size
        depth += (kind == _Record.BEGIN) - (kind == _Record.END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[position - size : position]


def _inspect(
    stream: bytes, start: int, by_style: dict[int, Format], is_computed: bool
) -> BlindSpots:
    spots = BlindSpots()

    def note_cell(row: int, column: int, style: int) -> None:
        spots.fill(row, column)
        if style in by_style:
            spots.formats[row][column] = by_style[style]

    for kind, data in _records(stream, start):
        if kind in _CELLS:
            row, column, style = unpack_from("<HHH", data)
            note_cell(row, column, style)
            if _is_error(kind, data):
                spots.errors[row].append(column)
            if kind == _Record.FORMULA:
                spots.formulas[row].append(column)
                is_computed = is_computed or _type_of_result(data) != _EMPTY
        elif kind == _Record.SMALL_NUMBERS:
            row, first = unpack_from("<HH", data)
            for column, (style,) in enumerate(iter_unpack("<H4x", data[4:-2]), first):
                note_cell(row, column, style)
        elif kind == _Record.ROW and data[12] & _HIDDEN:
            spots.hidden_rows.add(unpack_from("<H", data)[0])
        elif kind == _Record.MERGED_CELLS:
            spans = iter_unpack("<HH4x", data[2:])
            spots.merged_rows.update(top for top, bottom in spans if top < bottom)
    # A library that cannot compute leaves every result empty.
    if is_computed:
        spots.formulas.clear()
    return spots


def _is_error(kind: int, data: bytes) -> bool:
    if kind == _Record.FORMULA:
        return _type_of_result(data) == _ERROR
    return kind == _Record.FLAG_OR_ERROR and data[7] == 1


def _type_of_result(formula: bytes) -> int | None:
    """A result that is no number ends in two full bytes, and begins with its type."""
    return formula[6] if formula[12:14] == b"\xff\xff" else None
