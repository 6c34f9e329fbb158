"""How large a file may be, and the refusals of one that is larger."""

from app.errors import Refusal
from app.spreadsheets.reasons import FileReason

MB = 1024 * 1024

MAX_BYTES = 256 * MB
MAX_ROWS = 2_000_000
MAX_COLUMNS = 500
MAX_LINES = 3 * MAX_ROWS
"""Empty rows count here, since a file of nothing but line breaks also takes time to read."""
MAX_LINE_LENGTH = MB
MAX_UNPACKED_BYTES = 1024 * MB
MAX_SHEET_CELLS = 25_000_000
"""From A1 to the last filled row and column: calamine takes 32 bytes for each, filled or not."""


def too_many_bytes() -> Refusal:
    return Refusal.of(FileReason.FILE_TOO_LARGE, megabytes=MAX_BYTES // MB)


def too_many_rows() -> Refusal:
    return Refusal.of(FileReason.TOO_MANY_ROWS, max=MAX_ROWS)


def too_many_columns() -> Refusal:
    return Refusal.of(FileReason.TOO_MANY_COLUMNS, max=MAX_COLUMNS)
