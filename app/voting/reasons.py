"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


class VotingReason(Reason):
    """Censuses and elections"""

    IMPORT_CHANGING_MEMBERS = (
        ErrorCode.IMPORT_RUNNING,
        "A job is still changing this organization's members. Wait for it to end.",
    )
    DELETION_UNDER_WAY = (
        ErrorCode.INVALID_STATE,
        "Many of this organization's members are being deleted. Wait for that to end.",
    )
    KEY_OF_ANOTHER_CENSUS = (
        ErrorCode.DUPLICATE,
        "This key was used for another group or other fields. Give each census its own.",
    )
    NO_ACTIVE_MEMBERS = (ErrorCode.INVALID_STATE, "This group has no active members.")
    ELECTION_FINAL = (ErrorCode.INVALID_STATE, "This election is {status}, which is final.")
    VOTERS_LACK_FIELDS = (
        ErrorCode.INVALID,
        "Members who lack a chosen field: {count:,}. The group's `validation` lists them.",
    )
    VOTERS_ALIKE = (
        ErrorCode.INVALID,
        "Members who have the same values in the chosen fields as another: {count:,}. The group's "
        "`validation` lists them.",
    )
