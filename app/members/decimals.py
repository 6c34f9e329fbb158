"""Exact numbers, which are kept as text since SQLite has none."""

import re

from app.errors import Refusal
from app.members.reasons import MemberReason

MAX_WHOLE_DIGITS = 30
MAX_FRACTION_DIGITS = 18

_NUMBER = re.compile(
    rf"([-+]?)(?=\.?[0-9])0*([0-9]{{0,{MAX_WHOLE_DIGITS}}})"
    rf"(?:\.([0-9]{{0,{MAX_FRACTION_DIGITS}}}?)0*)?"
)
_MIDDLE = ord("P")
_TURNED = str.maketrans("0123456789", "9876543210")


def plain(text: str) -> str | None:
    """The number without a plus or needless zeros, or None if it is none within the limits."""
    if not (match := _NUMBER.fullmatch(text)):
        return None
    whole, fraction = match[2] or "0", match[3]
    number = f"{whole}.{fraction}" if fraction else whole
    return f"-{number}" if match[1] == "-" and number != "0" else number


def required(text: str) -> str:
    if number := plain(text.strip()):
        return number
    raise Refusal.of(
        MemberReason.NUMBER_MALFORMED, whole=MAX_WHOLE_DIGITS, fraction=MAX_FRACTION_DIGITS
    )


def sort_key(number: str) -> str:
    """Text that sorts as a plain number does: a character for its sign and size, then its digits.

    Stored keys depend on it: a change needs a migration.
    """
    size = len(number.partition(".")[0])
    if number[0] != "-":
        return chr(_MIDDLE + size) + number
    # Below zero, more comes first. So each digit is turned round, and -1 goes behind -1.5.
    return chr(_MIDDLE - size) + number[1:].translate(_TURNED) + "~"
