"""The database's errors that a client or an operator can do something about."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

import asyncpg

from app.errors import LimitExceeded, StorageFull

_FULL = {"SQLITE_FULL", "SQLITE_IOERR_SHMSIZE", "53100"}
_TOO_SLOW = {"SQLITE_INTERRUPT", "57014", "55P03"}
_TOO_COMPLEX = (
    "the number of query arguments cannot exceed",
    "too many SQL variables",
    "parser stack overflow",
    "Expression tree is too large",
)


class Unavailable(Exception):
    """The database cannot be used now. The message says why, and holds no credential."""


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = getattr(error, "orig", error)
        code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None)
        if code in _FULL:
            raise StorageFull from error
        if code in _TOO_SLOW:
            message = "The database took too long over this. Ask for less, or use a simpler filter."
            raise LimitExceeded(message) from error
        if isinstance(cause, sqlite3.Error | asyncpg.InterfaceError) and str(cause).startswith(
            _TOO_COMPLEX
        ):
            message = "The filters involved are too large together. Ask for fewer lists at once."
            raise LimitExceeded(message) from error
        raise


def is_duplicate(error: Exception, index: str) -> bool:
    """Whether a row was refused by this unique index. Only PostgreSQL has writers who can race."""
    return isinstance(error, asyncpg.UniqueViolationError) and error.constraint_name == index
