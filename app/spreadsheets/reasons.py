"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason
from app.notices import NoticeReason


class FileReason(Reason):
    """Opening a file"""

    ENCODING_UNKNOWN = (ErrorCode.INVALID, "Name a known encoding, such as utf-8 or windows-1252.")
    NO_SUCH_SHEET = (ErrorCode.INVALID, "There is no such sheet. Choose {sheets}.")

    FILE_TOO_LARGE = (
        ErrorCode.LIMIT_EXCEEDED,
        "The file is larger than {megabytes} MB. Split it into smaller files.",
    )
    TOO_MANY_ROWS = (
        ErrorCode.LIMIT_EXCEEDED,
        "The file has more than {max:,} rows. Split it into smaller files.",
    )
    TOO_MANY_COLUMNS = (
        ErrorCode.LIMIT_EXCEEDED,
        "The file has more than {max} columns. Remove those you can spare.",
    )
    TOO_MANY_LINES = (ErrorCode.LIMIT_EXCEEDED, "The file has more than {max:,} lines. Split it.")
    LINE_TOO_LONG = (ErrorCode.LIMIT_EXCEEDED, "A line has {max:,} characters or more. Shorten it.")
    SHEET_TOO_LARGE = (
        ErrorCode.LIMIT_EXCEEDED,
        "A sheet reaches {cell}, which makes over {max:,} cells. Delete stray cells, or save the "
        "list as CSV.",
    )
    SHEETS_TOO_LARGE = (
        ErrorCode.LIMIT_EXCEEDED,
        "The sheets have over {max:,} cells. Save the list as CSV.",
    )
    WORKBOOK_UNPACKS_TOO_LARGE = (
        ErrorCode.LIMIT_EXCEEDED,
        "The workbook unpacks to over {megabytes:,} MB. Save the list as CSV.",
    )
    TOO_MUCH_FOR_WORKBOOK = (
        ErrorCode.LIMIT_EXCEEDED,
        "A workbook cannot hold so many rows or so long a cell. Use CSV.",
    )

    FILE_EMPTY = (
        ErrorCode.UNREADABLE_FILE,
        "The file is empty. Save it again, with its headers and rows.",
    )
    FILE_NOT_A_LIST = (
        ErrorCode.UNREADABLE_FILE,
        "This is not a list. Upload a CSV, XLSX, XLS, ODS, JSON or vCard file.",
    )
    FORMAT_NOT_READ = (
        ErrorCode.UNREADABLE_FILE,
        "This is a {format} file. Upload the list as CSV, XLSX, ODS or JSON.",
    )
    FILE_IS_MARKUP = (
        ErrorCode.UNREADABLE_FILE,
        "This is a web page or XML. Open it in a spreadsheet, and save it as XLSX or CSV.",
    )
    WORKBOOK_DAMAGED = (
        ErrorCode.UNREADABLE_FILE,
        "The file is damaged, or is no XLSX, XLS or ODS workbook. Open it in a spreadsheet and "
        "save it again.",
    )
    WORKBOOK_ENCRYPTED = (
        ErrorCode.UNREADABLE_FILE,
        "The workbook has a password. Save a copy without one.",
    )
    ENCODING_WRONG = (
        ErrorCode.UNREADABLE_FILE,
        "The file is damaged, or is not {encoding} throughout. Save it again as CSV UTF-8, or set "
        "`encoding` to the right one.",
    )
    ENCODING_UNCLEAR = (
        ErrorCode.UNREADABLE_FILE,
        "The file's encoding is unclear. Name it in `encoding`.",
    )
    ENCODING_MIXED = (
        ErrorCode.UNREADABLE_FILE,
        "The file is UTF-8 in part, but line {line} is not. Correct that line and any like it, or "
        "set `encoding`.",
    )
    QUOTE_UNCLOSED = (
        ErrorCode.UNREADABLE_FILE,
        'A quote (") opens in row {row} and is not closed properly, so the rows after it cannot '
        "be told apart. Close it or remove it.",
    )
    JSON_LIST_MISPLACED = (
        ErrorCode.UNREADABLE_FILE,
        'Put the JSON list under the key "{key}", or make it the whole file.',
    )
    JSON_NOT_A_LIST = (
        ErrorCode.UNREADABLE_FILE,
        "This JSON has its members by key or by column. Export it again, as an array with an "
        "object for each member.",
    )
    JSON_MALFORMED = (
        ErrorCode.UNREADABLE_FILE,
        "The JSON is malformed or cut short near item {item}, or that item has over {max:,} "
        "characters. Export it again, as an array of objects.",
    )

    QUOTE_STRAY = (
        ErrorCode.INVALID,
        'This row has a stray quote (") or far too long a cell. Put a cell that has quotes '
        "between quotes, and double those inside it.",
    )
    LINE_NOT_JSON = (ErrorCode.INVALID, "This line is not JSON. Write one whole object on it.")
    ITEM_NOT_AN_OBJECT = (
        ErrorCode.INVALID,
        'This is not an object. Write it as {{"key": "value"}}.',
    )
    JSON_KEY_REPEATED = (ErrorCode.INVALID, "This object has the same key twice. Remove one.")
    JSON_VALUE_UNUSABLE = (
        ErrorCode.INVALID,
        "A value is nested too deeply or is no usable number.",
    )
    CARD_DAMAGED = (
        ErrorCode.INVALID,
        "This contact card is damaged or cut short. Export it again, or enter the member by hand.",
    )
    CARD_OF_A_GROUP = (ErrorCode.INVALID, "This card stands for a group of contacts. Remove it.")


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
