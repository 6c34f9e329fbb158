"""How large a file may be, and the two refusals of a file as a whole."""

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


def too_large(message: str) -> Refusal:
    return Refusal.of(FileReason.FILE_TOO_LARGE, message=message)


def too_many_bytes() -> Refusal:
    return too_large(f"The file is larger than {MAX_BYTES // MB} MB. Split it into smaller files.")


def too_many_rows() -> Refusal:
    return too_large(f"The file has more than {MAX_ROWS:,} rows. Split it into smaller files.")


def too_many_columns() -> Refusal:
    return too_large(f"The file has more than {MAX_COLUMNS} columns. Remove those you can spare.")


def unreadable(message: str, *field: str) -> Refusal:
    return Refusal.of(FileReason.UNREADABLE, *field, message=message)
