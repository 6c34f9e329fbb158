"""XLSX, XLS and ODS: calamine reads the values, and `blind_spots` adds what it does not tell."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any, BinaryIO
from zipfile import ZipFile

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from app.errors import Refusal
from app.notices import Notice
from app.spreadsheets import limits
from app.spreadsheets.decoding import GARBLED, is_garbled
from app.spreadsheets.header_row import SEARCHED_ROWS, NoHeaders, Recogniser, find_header_row
from app.spreadsheets.reasons import FileNotice, FileReason
from app.spreadsheets.table import Moment, Number, Rounded, Row, Table, is_blank, positional
from app.spreadsheets.workbooks import ods, xls, xlsx
from app.spreadsheets.workbooks.blind_spots import (
    BlindSpots,
    Inspector,
    encrypted,
    unpacks_too_large,
)
from app.text import fold

_KEPT_DIGITS = 15
_SAMPLED_ROWS = 1000


def read_workbook(file: BinaryIO, recognise: Recogniser, sheet: str | None) -> Table:
    """The named sheet, or else the first visible one that has headers."""
    with _refusing_damage():
        inspect = _inspector(file)
        file.seek(0)
        with CalamineWorkbook.from_filelike(file) as book:
            names = _candidates(book, sheet)
            best = None
            for name in names:
                spots = inspect(name)  # First, as it refuses what calamine must not try to load.
                rows = partial(_rows, book.get_sheet_by_name(name), spots)
                header = find_header_row(list(islice(rows(), SEARCHED_ROWS)), recognise)
                # A single known header may be a label on a cover sheet, so look further.
                if header and (best is None or header.recognised > 1):
                    best = name, header.table(rows, spots.notices(beneath=header.number))
                    if header.recognised > 1:
                        break
    if best is None:
        raise NoHeaders
    name, table = best
    # A workbook made from a misread text file is garbled throughout, so its start shows it.
    if any(is_garbled("".join(cells)) for _, cells in islice(table.rows(), _SAMPLED_ROWS)):
        table.notices.append(GARBLED)
    if others := [other for other in names if other != name]:
        table.notices.append(Notice.of(FileNotice.OTHER_SHEETS, sheet=name, others=_listed(others)))
    return table


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (Refusal, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except PasswordError:
        raise encrypted() from None
    # Damage surfaces as any error of zipfile, zlib, expat or struct, or as a Rust panic, which is
    # no Exception and cannot be imported.
    except BaseException as error:
        raise Refusal.of(FileReason.WORKBOOK_DAMAGED) from error


def _inspector(file: BinaryIO) -> Inspector:
    file.seek(0)
    if file.read(2) != b"PK":
        return xls.inspector(file)
    archive = ZipFile(file)
    if any(part.flag_bits & 1 for part in archive.infolist()):
        raise encrypted()
    if sum(part.file_size for part in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
        raise unpacks_too_large()
    is_ods = "content.xml" in archive.namelist()
    return ods.inspector(archive) if is_ods else xlsx.inspector(archive)


def _candidates(book: CalamineWorkbook, wanted: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if not wanted:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in sheets]
    if wanted in names:
        return [wanted]
    if alike := [name for name in names if fold(name.strip()) == fold(wanted.strip())]:
        return alike[:1]
    raise Refusal.of(FileReason.NO_SUCH_SHEET, "options", "sheet", sheets=_listed(names))


def _listed(names: list[str]) -> str:
    return " or ".join(f'"{name}"' for name in names)


def _rows(sheet: CalamineSheet, spots: BlindSpots) -> Iterator[Row]:
    # calamine starts at the first row, but at the first column that is used.
    margin = [""] * (sheet.start[1] if sheet.start else 0)
    with _refusing_damage():
        all_values = sheet.iter_rows() if sheet.start else iter(())
        for index in range(max(sheet.end[0] + 1 if sheet.end else 0, spots.height)):
            cells = margin + [v if type(v) is str else _text(v) for v in next(all_values, ())]
            spots.correct(index, cells)
            if not is_blank(cells):
                yield index + 1, cells


def _text(value: Any) -> str:
    match value:
        case bool():
            return "TRUE" if value else "FALSE"
        case int() | float() if abs(value) >= 10**_KEPT_DIGITS:
            return Rounded(positional(Decimal(repr(value))))
        case int() | float() if value % 1 == 0:
            return Number(int(value))
        case float():
            # As a spreadsheet shows it: 0.1 + 0.2 is 0.3.
            return Number(positional(Decimal(f"{value:.{_KEPT_DIGITS}g}")))
        case date() | time():
            return Moment(value.isoformat().replace("T", " ").removesuffix(" 00:00:00"))
        case timedelta():
            minutes, seconds = divmod(round(abs(value).total_seconds()), 60)
            sign = "-" if value.days < 0 else ""
            return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)
