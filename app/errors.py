"""The three ways in which Rollbook says no.

A `Refusal` lists what the user can fix, and comes back in a mutation's `errors`. A
`RequestError` is a top-level error with a code. An `OperatorError` is one line on a terminal.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar, Self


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
    """An import into the organization is unfinished."""
    SELF_MERGE = "SELF_MERGE"
    """A member cannot be merged into itself."""
    TYPE_MISMATCH = "TYPE_MISMATCH"
    """The two members are of different types."""
    SELF_ANONYMISE = "SELF_ANONYMISE"
    """Users cannot anonymise their own record."""
    UNREADABLE_FILE = "UNREADABLE_FILE"
    """The file is damaged, encrypted, or no member list."""


@dataclass(frozen=True, slots=True)
class Problem:
    """One thing to fix. The message says what to do, and quotes no personal data."""

    code: ErrorCode
    message: str
    field: tuple[str, ...] | None = None

    def under(self, *path: str) -> "Problem":
        return Problem(self.code, self.message, (*path, *(self.field or ())) or None)


class Refusal(Exception):
    """What the user must fix. Raised inside a transaction, it rolls everything back."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return " ".join(problem.message for problem in self.problems)

    @classmethod
    def of(cls, code: ErrorCode, message: str, *field: str) -> Self:
        return cls([Problem(code, message, field or None)])

    def without_paths(self) -> "Refusal":
        return Refusal(Problem(problem.code, problem.message) for problem in self.problems)


@contextmanager
def under(*path: str) -> Iterator[None]:
    """Put a path before those of the refusals that the block raises."""
    try:
        yield
    except Refusal as refusal:
        raise Refusal(problem.under(*path) for problem in refusal.problems) from None


def invalid(message: str, *field: str) -> Refusal:
    return Refusal.of(ErrorCode.INVALID, message, *field)


def not_found(noun: str, *field: str) -> Refusal:
    return Refusal.of(ErrorCode.NOT_FOUND, f"There is no such {noun}. Check the id.", *field)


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
        super().__init__("The server's disk is full, so this was not saved. Tell its operator.")


class RateLimited(RequestError):
    code = "RATE_LIMITED"

    def __init__(self, retry_after: int) -> None:
        super().__init__(f"Too many requests. Try again in {retry_after} s.")
        self.retry_after = retry_after


class OperatorError(Exception):
    """Something that whoever runs Rollbook must put right."""
