"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason
from app.notices import NoticeReason


class ReadingReason(Reason):
    """Reading a file's columns and cells"""

    NO_SUCH_COLUMN = (ErrorCode.INVALID, 'The file has no column "{header}".')
    COLUMN_LISTED_TWICE = (ErrorCode.INVALID, '"{header}" is listed twice. Remove one.')
    HEADER_REPEATED = (
        ErrorCode.AMBIGUOUS,
        'The header "{header}" is repeated. Rename or remove one of its columns.',
    )
    COLUMNS_SHARE_FIELD = (
        ErrorCode.AMBIGUOUS,
        'The columns "{first}" and "{second}" would fill the same field. Rename one, or send it '
        "elsewhere in `columns`.",
    )
    EXPORT_JSON_DAMAGED = (
        ErrorCode.INVALID,
        "This is not the JSON that the export wrote. Put it back, or empty the cell.",
    )
    HEADER_UNUSABLE = (
        ErrorCode.INVALID,
        "The header that begins {start!r} cannot name a custom field. {message}",
    )
    BAD_CELL = (ErrorCode.INVALID, "{message}")
    AMBIGUOUS_CELL = (ErrorCode.AMBIGUOUS, "{message}")


class ReadingNotice(NoticeReason):
    """Notices about a file's columns and cells"""

    FIELD_ASSUMED = '"{header}" was taken to be {field}. If it is not, set `columns`.'
    FIELD_TAKEN = (
        '"{other}" was read as {field}, so "{header}" is a custom field. '
        "To change that, set `columns`."
    )
    CELLS_CONTRADICT_HEADER = (
        'The cells under "{header}" do not look like {field}, so it is a custom field. '
        "To change that, set `columns`."
    )
    COUNTS_FORM_ANSWERS = (
        '"{header}" seems to count the answers to a form, so it is a custom field. '
        "If it is the member number, set `columns`."
    )
    NO_NAME_COLUMN = "No column was read as a name. If one has names, say which in `columns`."
    COLUMN_WITHOUT_HEADER = 'A column without a header is the custom field "{header}".'
    ROWS_LIKE_TITLES = (
        "Rows that look like titles or notes were read as members: {count:,}, starting with row "
        "{row}. If they are none, remove them."
    )
    DATE_ORDER_FROM_FEW = (
        "Dates of birth were read as {order} because of the one in row {row}; most could be read "
        "either way. If that one is a slip, correct it or set `dateOrder`."
    )
    DATE_ORDER_FROM_OTHER_COLUMN = (
        "Dates of birth were read as {order}, like a date in another column of row {row}. "
        "If that is wrong, set `dateOrder`."
    )
    DECIMAL_POINT_ASSUMED = (
        "The point in weights such as that in row {row} was read as a decimal point, not as a "
        "mark of thousands."
    )
    REST_SET_ASIDE = (
        'Cells under "{header}" that have more than the value, as in row {row}, have the rest in '
        'the custom field "{key}".'
    )
