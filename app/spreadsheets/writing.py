"""Rows to bytes, a page at a time, in flat memory. No cell runs as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import ClassVar, Protocol

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from app.errors import Refusal
from app.spreadsheets.escaping import escape
from app.spreadsheets.reasons import FileReason

_CHUNK = 256 * 1024
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+(?:\.[0-9]+)?")
_NEEDS_CODE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4})")


class Writer(Protocol):
    """Call `write` for each page, then `finish`, and `close` whatever happens."""

    media_type: ClassVar[str]
    extension: ClassVar[str]
    max_rows: ClassVar[int | None]

    def __init__(self, headers: Sequence[str]) -> None: ...

    def write(self, rows: Iterable[Sequence[str]]) -> bytes:
        """Take rows, and return what can be sent already."""

    def finish(self) -> Iterator[bytes]:
        """The rest of the file."""

    def close(self) -> None: ...


class CsvWriter:
    media_type: ClassVar[str] = "text/csv; charset=utf-8"
    extension: ClassVar[str] = "csv"
    max_rows: ClassVar[int | None] = None

    def __init__(self, headers: Sequence[str]) -> None:
        self._unsent = io.StringIO()
        self._unsent.write("\N{BYTE ORDER MARK}")
        self._csv = csv.writer(self._unsent)
        self._csv.writerow(map(escape, headers))

    def write(self, rows: Iterable[Sequence[str]]) -> bytes:
        self._csv.writerows(map(escape, row) for row in rows)
        ready = self._unsent.getvalue()
        self._unsent.seek(0)
        self._unsent.truncate()
        return ready.encode()

    def finish(self) -> Iterator[bytes]:
        if headers := self.write([]):
            yield headers

    def close(self) -> None:
        self._unsent.close()


class _ExactSheet(Worksheet):  # type: ignore[misc]
    @staticmethod
    def _escape_control_characters(text: str) -> str:
        # XlsxWriter misses lookalikes of its codes that overlap, as in _x0041_x0042_.
        return _NEEDS_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


class WorkbookWriter:
    media_type: ClassVar[str] = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
    extension: ClassVar[str] = "xlsx"
    max_rows: ClassVar[int | None] = 1_048_575

    def __init__(self, headers: Sequence[str]) -> None:
        self._folder = TemporaryDirectory(prefix="rollbook-")
        self._path = Path(self._folder.name, "workbook.xlsx")
        self._book = Workbook(
            self._path, {"constant_memory": True, "tmpdir": self._folder.name, "use_zip64": True}
        )
        self._sheet = self._book.add_worksheet(worksheet_class=_ExactSheet)
        # Columns formatted as text keep the leading zeros of whatever is typed into them later.
        text = self._book.add_format({"num_format": "@"})
        self._sheet.set_column(0, len(headers) - 1, 18, text)
        self._sheet.set_row(0, None, self._book.add_format({"num_format": "@", "bold": True}))
        self._sheet.freeze_panes(1, 0)
        self._next_row = 0
        self.write([headers])

    def write(self, rows: Iterable[Sequence[str]]) -> bytes:
        for row in rows:
            for column, cell in enumerate(row):
                if cell:
                    self._write_cell(column, cell)
            self._next_row += 1
        return b""

    def _write_cell(self, column: int, cell: str) -> None:
        # A text cell is never computed, so phone numbers are spared the apostrophe.
        text = cell if _SIGNED_NUMBER.fullmatch(cell) else escape(cell)
        # XlsxWriter reports what it drops or cuts short only by its return value.
        if self._sheet.write_string(self._next_row, column, text):
            raise Refusal.of(FileReason.TOO_MUCH_FOR_WORKBOOK)

    def finish(self) -> Iterator[bytes]:
        self._book.close()
        with self._path.open("rb") as file:
            while chunk := file.read(_CHUNK):
                yield chunk

    def close(self) -> None:
        # Closing the workbook would first pack all that an abandoned download has written.
        self._sheet.row_data_fh.close()
        self._folder.cleanup()
