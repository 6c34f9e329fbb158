"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


class ImportReason(Reason):
    """Importing, undoing and exporting"""

    WORKBOOK_TOO_SMALL = (
        ErrorCode.LIMIT_EXCEEDED,
        "A workbook holds {max:,} members at most. Export CSV.",
    )
    SEVERAL_MATCHES = (
        ErrorCode.AMBIGUOUS,
        "{count} members have this value. Merge them, or change `matchOn`.",
    )
    MEMBER_EXISTS = (
        ErrorCode.DUPLICATE,
        "A member with this value exists already. To update it, set `onExisting`.",
    )
    SAME_MEMBER_AS_ROW = (
        ErrorCode.DUPLICATE,
        "Row {row} is about the same member. Keep one of them.",
    )
    SAME_VALUE_AS_ROW = (
        ErrorCode.DUPLICATE,
        "Row {row} has the same value. Keep one of the two, or correct it.",
    )
    COLUMN_TARGET_UNCLEAR = (
        ErrorCode.INVALID,
        "Give a column a `field` or an `otherKey`, not both.",
    )
    TOO_MANY_INLINE_MEMBERS = (
        ErrorCode.LIMIT_EXCEEDED,
        "Give {max:,} members at most, or upload a file.",
    )
    MEMBERS_OR_FILE = (ErrorCode.INVALID, "Give exactly one of `members` and `file`.")
    CHANGED_SINCE_IMPORT = (
        ErrorCode.STALE_ETAG,
        "This member has changed since, so it was left alone.",
    )
    IN_CENSUS = (ErrorCode.INVALID_STATE, "This member is in a census, so it was left alone.")
    GROUP_DELETED_MEANWHILE = (
        ErrorCode.NOT_FOUND,
        "The group was deleted during the import. The counts say what was done.",
    )
    ALL_REJECTED = (
        ErrorCode.INVALID,
        "Nothing was imported, because {failed:,} of the rows failed and `onError` is REJECT_ALL. "
        "See `errors`.",
    )
    MOST_TAKEN_BACK = (
        ErrorCode.INVALID,
        "The import was taken back, but for {kept:,} of its members, which others had changed or "
        "used by then. {failed:,} of the rows failed and `onError` is REJECT_ALL. See `errors`.",
    )
    NOT_UNDOABLE = (ErrorCode.INVALID_STATE, "Only an import can be undone.")
    DRY_RUN_NOT_UNDOABLE = (
        ErrorCode.INVALID_STATE,
        "A dry run changed nothing, so there is nothing to undo.",
    )
    JOB_UNFINISHED = (ErrorCode.INVALID_STATE, "This import is unfinished. Cancel it first.")
    UNDO_EXPIRED = (ErrorCode.INVALID_STATE, "An import can be undone for {days} days only.")
    UNDONE_ALREADY = (ErrorCode.INVALID_STATE, "This import is undone already.")
