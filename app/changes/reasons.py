"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


class ChangeReason(Reason):
    """The change feed and webhooks"""

    CHANGE_TYPE_UNKNOWN = (
        ErrorCode.INVALID,
        "There is no type of change {type!r}. The manual lists them.",
    )
    WEBHOOK_TYPES_MISSING = (
        ErrorCode.REQUIRED,
        "Give at least one type, or leave `types` out for all that you may read.",
    )
    WEBHOOK_URL_REFUSED = (
        ErrorCode.INVALID,
        "A webhook needs an https:// URL of a public address, with no port and no password.",
    )
    TOO_MANY_WEBHOOKS = ErrorCode.LIMIT_EXCEEDED, "An organization can have {max} webhooks."
    WEBHOOK_DISABLED = ErrorCode.INVALID_STATE, "This webhook is disabled. Enable it first."
