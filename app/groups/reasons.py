"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


class GroupReason(Reason):
    """Groups"""

    GROUP_KIND_UNCLEAR = (
        ErrorCode.INVALID,
        "Give at most one of `memberIds`, `includeAllMembers` and `filter`.",
    )
    TOO_MANY_FILTER_GROUPS = (
        ErrorCode.LIMIT_EXCEEDED,
        "An organization can have {max} groups with filters.",
    )
    GROUP_NOT_LISTED = (
        ErrorCode.INVALID,
        "This group follows a rule, so members cannot be listed in it.",
    )
    ADDED_AND_REMOVED = (ErrorCode.INVALID, "A member cannot be both added and removed.")
    GROUP_KIND_FIXED = (
        ErrorCode.INVALID,
        "A group stays of the kind that it was made. Create another one.",
    )
    GROUP_IN_USE = (
        ErrorCode.INVALID_STATE,
        'The filter of the group "{title}" refers to this one. Change it first.',
    )
