"""Reading one filled cell: what all fields share, and the fields that are codes or words.

A function here gives the value, with the text that says the same in an error report.
"""

from decimal import Decimal
from typing import Any

from app.db.enums import MemberType
from app.errors import Problem, Reason
from app.imports.reading import vocabulary
from app.imports.reading.reasons import ReadingReason
from app.spreadsheets.escaping import SHORTENED_NUMBER, still_lost, unescape
from app.spreadsheets.table import Moment, Rounded
from app.text import fold

DOUBT = " (?)"


class BadCell(Exception):
    """`shown` is what an error report holds for the cell: text that fails again."""

    def __init__(self, reason: Reason, shown: str, **details: Any) -> None:
        super().__init__(reason)
        self.problem, self.shown = Problem.of(reason, **details), shown


def doubted(text: str) -> str:
    """Marks a cell that fails among this file's rows, but might pass among only a few of them."""
    return text.removesuffix(DOUBT) + DOUBT


def read_text(cell: str) -> tuple[str, str]:
    text = unescape(str(cell))
    return text, text


def read_code(cell: str) -> tuple[str, str]:
    """An id or a phone number, of which every digit matters."""
    if isinstance(cell, Moment):
        raise BadCell(ReadingReason.CODE_TURNED_INTO_DATE, still_lost("#VALUE!"))
    if type(cell) is Rounded:
        cell = f"{Decimal(cell):.14E}"
    if SHORTENED_NUMBER.fullmatch(cell):
        raise BadCell(ReadingReason.CODE_SHORTENED, still_lost(cell))
    return read_text(cell)


def member_type(text: str) -> MemberType | None:
    word = fold(text)
    return next((each for each in MemberType if word in _words(each.name.lower())), None)


def read_type(cell: str) -> tuple[MemberType, str]:
    if found := member_type(cell):
        return found, found.value
    raise BadCell(ReadingReason.NOT_A_TYPE, doubted(cell))


def tick(text: str) -> bool | None:
    """What a tick, a yes or a no says."""
    return _either(text, "yes", "no")


def status(text: str) -> bool | None:
    """Whether a word such as Current or Lapsed says that a member is active."""
    return _either(text, "active", "inactive")


def read_flag(cell: str) -> tuple[bool, str]:
    flag = tick(cell)
    if flag is None and (flag := status(cell)) is None:
        raise BadCell(ReadingReason.NOT_YES_OR_NO, unescape(cell))
    return flag, "true" if flag else "false"


def _either(text: str, for_true: str, for_false: str) -> bool | None:
    word = fold(text)
    return True if word in _words(for_true) else False if word in _words(for_false) else None


def _words(key: str) -> frozenset[str]:
    return vocabulary.words("cells", key)
