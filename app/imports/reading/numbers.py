"""Numbers with either decimal mark, and what they reveal of the mark that a column uses."""

import re
from decimal import Decimal

from app.imports.reading.cells import BadCell, doubted
from app.imports.reading.reasons import ReadingReason
from app.spreadsheets.escaping import unescape
from app.spreadsheets.table import JsonValue, Number, positional

_SPACES = " \xa0\u2009\u202f'’"
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_EXPONENTIAL = re.compile(r"[0-9](?:[.,][0-9]+)?[eE][-+]?[0-9]{1,2}")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other}{_SPACES}])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(rf"(?P<whole>{grouped}|\d*)(?:[{mark}](?P<fraction>\d+))?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(cell: str) -> dict[str, str]:
    """The number in point-decimal form, under each decimal mark that makes sense of the cell."""
    if isinstance(cell, Number | JsonValue):
        return dict.fromkeys(_PATTERNS, str(cell))
    text = unescape(cell).translate(_FULL_WIDTH)
    if text.startswith(("-", "−")):
        return {mark: f"-{number}" for mark, number in _unsigned(text[1:]).items()}
    return _unsigned(text.removeprefix("+"))


def _unsigned(text: str) -> dict[str, str]:
    if _EXPONENTIAL.fullmatch(text):
        number = Decimal(text.replace(",", "."))
        # 1.5E-05 is exact, but 3.46E+10 stands for digits that it does not show.
        is_exact = number.adjusted() < len(number.as_tuple().digits)
        return dict.fromkeys(_PATTERNS, positional(number)) if is_exact else {}
    found = {}
    for mark, pattern in _PATTERNS.items():
        if (match := pattern.fullmatch(text)) and (match["whole"] or match["fraction"]):
            whole = re.sub(r"\D", "", match["whole"]) or "0"
            found[mark] = f"{whole}.{match['fraction']}" if match["fraction"] else whole
    return found


def is_ambiguous(cell: str) -> bool:
    return len(set(readings(cell).values())) > 1


def read_number(mark: str | None, cell: str, *, is_assumed: bool = False) -> tuple[str, str]:
    """`mark` settles a cell such as 1,000. If merely assumed, it makes nothing a thousand."""
    found = readings(cell)
    meanings = set(found.values())
    if not meanings:
        raise BadCell(ReadingReason.NOT_A_NUMBER, unescape(cell))
    if len(meanings) == 1:
        (number,) = meanings
    elif mark and (mark in cell or not is_assumed):
        number = found[mark]
    else:
        raise BadCell(ReadingReason.SEPARATOR_AMBIGUOUS, doubted(unescape(cell)))
    # A fourth decimal keeps 1.234 a fraction, whatever is later typed into the rows around it.
    return number, f"{number}0" if is_ambiguous(number) else number
