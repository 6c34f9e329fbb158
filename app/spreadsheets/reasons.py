"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


class FileReason(Reason):
    """Opening a file"""

    ENCODING_UNKNOWN = (ErrorCode.INVALID, "Name a known encoding, such as utf-8 or windows-1252.")
    NO_SUCH_SHEET = (ErrorCode.INVALID, "There is no such sheet. Choose {sheets}.")
    FILE_TOO_LARGE = (ErrorCode.LIMIT_EXCEEDED, "{message}")
    UNREADABLE = (ErrorCode.UNREADABLE_FILE, "{message}")
