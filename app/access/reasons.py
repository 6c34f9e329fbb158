"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


class AccessReason(Reason):
    """Passwords"""

    TOO_MANY_ATTEMPTS = (
        ErrorCode.LIMIT_EXCEEDED,
        "Too many wrong passwords. Try again in {minutes} minutes.",
    )
    PASSWORD_LENGTH = (ErrorCode.INVALID, "A password has {min} to {max:,} characters.")
