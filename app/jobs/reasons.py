"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


class JobReason(Reason):
    """Jobs"""

    FILE_TAKES_TOO_MUCH_MEMORY = (
        ErrorCode.LIMIT_EXCEEDED,
        "Reading this file takes too much memory. Save it as CSV, or split it.",
    )
    JOB_ENDED = (ErrorCode.INVALID_STATE, "This job has ended already.")
    JOB_FINISHING = (
        ErrorCode.INVALID_STATE,
        "This job has taken effect, and can no longer be stopped. Wait for its end.",
    )
    JOB_KEEPS_CRASHING = (
        ErrorCode.INVALID_STATE,
        "The job crashed {attempts} times at the same place. The server's log says why; the "
        "counts say what was done.",
    )
