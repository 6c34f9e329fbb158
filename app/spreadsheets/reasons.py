"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason
from app.notices import NoticeReason


class FileReason(Reason):
    """Opening a file"""

    ENCODING_UNKNOWN = (ErrorCode.INVALID, "Name a known encoding, such as utf-8 or windows-1252.")
    NO_SUCH_SHEET = (ErrorCode.INVALID, "There is no such sheet. Choose {sheets}.")
    FILE_TOO_LARGE = (ErrorCode.LIMIT_EXCEEDED, "{message}")
    UNREADABLE = (ErrorCode.UNREADABLE_FILE, "{message}")


class FileNotice(NoticeReason):
    """Notices about a file"""

    ENCODING_GUESSED = (
        "The file does not state its encoding, and was read as {encoding}. "
        "If accents look wrong, import it with `encoding` set."
    )
    ACCENTS_GARBLED = "Some accents look garbled, as if once read in the wrong encoding."
    ROWS_ABOVE_HEADERS = (
        "Row {row} has the headers; the rows above it were left out. "
        "If they are members, move them beneath it."
    )
    QUOTE_SPANS_ROWS = (
        "A quoted cell in row {row} spans lines that look like rows of their own. "
        "If they are, remove the stray quotes and import the file again."
    )
    OTHER_SHEETS = 'Only the sheet "{sheet}" was read. To read {others}, set `sheet`.'
    HIDDEN_ROWS = "Hidden or filtered rows were read too, starting with row {row}."
    MERGED_ROWS = "Cells merged over several rows, as in row {row}, count in the first."
    OTHER_JSON_LIST = (
        'Only the list under "{key}" was read. If the one under "{other}" has members too, move '
        "them there."
    )
