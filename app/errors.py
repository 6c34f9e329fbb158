"""The three ways in which Rollbook says no.

A `Refusal` lists what the user can fix, and comes back in a mutation's `errors`. A
`RequestError` is a top-level error with a code. An `OperatorError` is one line on a terminal.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import Enum, StrEnum
from typing import Any, ClassVar, Self


class ErrorCode(StrEnum):
    """Why a mutation, a job or a row was refused."""

    INVALID = "INVALID"
    """A value is malformed or not allowed here."""
    REQUIRED = "REQUIRED"
    """A value is missing."""
    NOT_FOUND = "NOT_FOUND"
    """The object does not exist, or belongs to someone else."""
    DUPLICATE = "DUPLICATE"
    """A value that must be unique is in use."""
    AMBIGUOUS = "AMBIGUOUS"
    """The input has several meanings; the message says how to choose one."""
    STALE_ETAG = "STALE_ETAG"
    """The object changed since it was read."""
    INVALID_STATE = "INVALID_STATE"
    """The object's present state does not allow this."""
    LIMIT_EXCEEDED = "LIMIT_EXCEEDED"
    """The input is larger than a documented limit, or there were too many attempts."""
    INVALID_CREDENTIALS = "INVALID_CREDENTIALS"
    """The email, password or code is wrong."""
    LAST_ADMIN = "LAST_ADMIN"
    """The organization would be left without an active admin."""
    ROLE_TOO_HIGH = "ROLE_TOO_HIGH"
    """The change involves a permission that the caller lacks."""
    QUOTA_EXCEEDED = "QUOTA_EXCEEDED"
    """The integrator's quota does not cover this."""
    INTEGRATOR_DISABLED = "INTEGRATOR_DISABLED"
    """Integrator features are off for this customer."""
    ACTIVE_ELECTIONS = "ACTIVE_ELECTIONS"
    """An election is still ready or paused."""
    IMPORT_RUNNING = "IMPORT_RUNNING"
    """An import, or another job that changes the organization's members, is unfinished."""
    SELF_MERGE = "SELF_MERGE"
    """A member cannot be merged into itself."""
    TYPE_MISMATCH = "TYPE_MISMATCH"
    """The two members are of different types."""
    SELF_ANONYMISE = "SELF_ANONYMISE"
    """Users cannot anonymise their own record."""
    UNREADABLE_FILE = "UNREADABLE_FILE"
    """The file is damaged, encrypted, or no member list."""


class Reason(Enum):
    """Exactly what is wrong: a stable name, with its code and its message in English.

    Each package lists its own in a subclass, in its `reasons.py`. A message says what to do, quotes
    no personal data, and has a `{blank}` for each of the problem's details. Clients word their own
    messages from the name and the details, so neither may change once it is released.
    """

    def __init__(self, code: ErrorCode, template: str) -> None:
        self.code = code
        self.template = template


class CommonReason(Reason):
    """Anywhere"""

    BLANK = ErrorCode.REQUIRED, "This cannot be blank."
    TOO_LONG = ErrorCode.INVALID, "Use at most {max} characters; this has {length}."
    CONTROL_CHARACTER = ErrorCode.INVALID, "Remove the control character {character} from the text."
    EMAIL_MALFORMED = (
        ErrorCode.INVALID,
        "This is not an email address. Write one address, such as name@example.org.",
    )
    NO_SUCH_OBJECT = ErrorCode.NOT_FOUND, "There is no such {noun}. Check the id."
    CHANGED_SINCE_READ = (
        ErrorCode.STALE_ETAG,
        "This was changed since you read it. Read it again, then repeat your change.",
    )
    FILTER_TOO_DEEP = (
        ErrorCode.LIMIT_EXCEEDED,
        "Nest filters at most {max} deep, counting the groups that they refer to.",
    )
    FILTER_TOO_LARGE = (
        ErrorCode.LIMIT_EXCEEDED,
        "A filter can have {max} conditions, counting the groups that it refers to.",
    )
    DISK_FULL = (
        ErrorCode.LIMIT_EXCEEDED,
        "The server's disk is full, so this was not saved. Tell its operator.",
    )


UNRECORDED = "UNRECORDED"
"""The reason of a stored problem from before problems had reasons."""


@dataclass(frozen=True, slots=True)
class Problem:
    """One thing to fix, as the API shows it."""

    code: ErrorCode
    reason: str
    message: str
    details: dict[str, Any]
    field: tuple[str, ...] | None = None

    @classmethod
    def of(cls, reason: Reason, /, *field: str, **details: Any) -> Self:
        """`field` is the path to the value at fault. `details` fill the message's blanks."""
        message = reason.template.format_map(details)
        return cls(reason.code, reason.name, message, details, field or None)

    def under(self, *path: str) -> Self:
        return replace(self, field=(*path, *(self.field or ())) or None)


class Refusal(Exception):
    """What the user must fix. Raised inside a transaction, it rolls everything back."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return " ".join(problem.message for problem in self.problems)

    @classmethod
    def of(cls, reason: Reason, /, *field: str, **details: Any) -> Self:
        return cls([Problem.of(reason, *field, **details)])

    def without_paths(self) -> "Refusal":
        return Refusal(replace(problem, field=None) for problem in self.problems)


@contextmanager
def under(*path: str) -> Iterator[None]:
    """Put a path before those of the refusals that the block raises."""
    try:
        yield
    except Refusal as refusal:
        raise Refusal(problem.under(*path) for problem in refusal.problems) from None


def not_found(noun: str, *field: str) -> Refusal:
    return Refusal.of(CommonReason.NO_SUCH_OBJECT, *field, noun=noun)


class Problems(list[Problem]):
    """Gathers the refusals of several checks, so that the user hears of them all at once."""

    @contextmanager
    def at(self, *path: str) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            self.extend(problem.under(*path) for problem in refusal.problems)

    def refuse_if_any(self) -> None:
        if self:
            raise Refusal(self)


class RequestError(Exception):
    """A fault of the request as a whole, shown with `code` in the error's `extensions`."""

    code: ClassVar[str]


class Unauthenticated(RequestError):
    code = "UNAUTHENTICATED"


class Forbidden(RequestError):
    code = "FORBIDDEN"


class BadUserInput(RequestError):
    code = "BAD_USER_INPUT"


class LimitExceeded(RequestError):
    code = "LIMIT_EXCEEDED"


class StorageFull(LimitExceeded):
    def __init__(self) -> None:
        super().__init__(CommonReason.DISK_FULL.template)


class CursorExpired(RequestError):
    code = "CURSOR_EXPIRED"

    def __init__(self, days: int) -> None:
        super().__init__(
            f"This cursor has fallen behind: entries are kept for {days} days, and some after it "
            "have expired. Read the data afresh, and go on from `changesCursor`."
        )


class RateLimited(RequestError):
    code = "RATE_LIMITED"

    def __init__(self, retry_after: int) -> None:
        super().__init__(f"Too many requests. Try again in {retry_after} s.")
        self.retry_after = retry_after


class OperatorError(Exception):
    """Something that whoever runs Rollbook must put right."""
