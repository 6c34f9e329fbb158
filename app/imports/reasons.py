"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason
from app.notices import NoticeReason


class ImportReason(Reason):
    """Importing, changing many, undoing and exporting"""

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
        "Give a column only one of `field`, `otherKey` and `part`.",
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
        "The group was deleted during the job. The counts say what was done.",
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
    NOT_UNDOABLE = (ErrorCode.INVALID_STATE, "This kind of job cannot be undone here.")
    DRY_RUN_NOT_UNDOABLE = (
        ErrorCode.INVALID_STATE,
        "A dry run changed nothing, so there is nothing to undo.",
    )
    JOB_UNFINISHED = (ErrorCode.INVALID_STATE, "This job is unfinished. Cancel it first.")
    UNDO_EXPIRED = (ErrorCode.INVALID_STATE, "A job can be undone for {days} days only.")
    UNDONE_ALREADY = (ErrorCode.INVALID_STATE, "This job is undone already.")
    TOO_MANY_NEW_GROUPS = (
        ErrorCode.LIMIT_EXCEEDED,
        "An import makes {max} groups at most. Check that this column holds groups.",
    )
    NOTHING_TO_CHANGE = (ErrorCode.REQUIRED, "Give a value to set, or a group to join or leave.")
    FIELD_NOT_SHARED = (
        ErrorCode.INVALID,
        "Only type, description, weight, isActive and other can be set for many members.",
    )


class ImportNotice(NoticeReason):
    """Notices about an import's rows"""

    NO_COLUMN_TO_MATCH = (
        "No column is the {field}, so every row is a new member. Rows that look like existing "
        "members: {count:,}. To find existing ones, change `matchOn` or `columns`."
    )
    USER_TYPE_IGNORED = (
        "The type USER was ignored in rows that name no user: {count:,}, starting with row {row}."
    )
    FULL_NAME_NOT_TAKEN = (
        "Full names that differ from their members' names were not taken: {count:,}, starting "
        "with row {row}. To change names, give first names and surnames a column each."
    )
    GROUP_HAS_A_RULE = (
        "Rows name a group that follows a rule, and so lists nobody: {count:,}, starting with row "
        "{row}. They were not added to it."
    )
