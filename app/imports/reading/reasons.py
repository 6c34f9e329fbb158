"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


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
