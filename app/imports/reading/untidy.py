"""Cells that have more than their value. What is certain is taken, and the rest is set aside."""

import re

LONGEST = 500
"""A longer cell is prose, and would take the expressions here too long."""

_ADDRESS = re.compile(r"(?:mailto:)?([^\s@<>()\[\],;:|/\"]+@[^\s@<>()\[\],;:|/\"]*[^\W_])", re.I)
# In "ada lind@example.org" and "ada@example.co,uk", the rest may be a part of the address.
_BEFORE_ADDRESS = re.compile(r"|.*[<(\[:] *|\S+(?: +\S+)+ +", re.DOTALL)
_AFTER_ADDRESS = re.compile(
    r"[\s,;.|/]*|\s*[-–>()\[\]].*|.*@.*|[\s,;|/]+(?!(?:com|org|net|edu|gov)\b)\w{3}.*", re.DOTALL
)
_EXCHANGE_ADDRESS = re.compile(r"/o=.*/cn=.*", re.IGNORECASE)
_NOTE = re.compile(r"([^()]*[^\s()])\s*(\([^?()][^()]*\))")
_LEFT_EMPTY = re.compile(r"<\s*>|\(\s*\)|\[\s*\]|^(?:tel|mailto):", re.IGNORECASE)
_SEPARATORS = ' \t\r\n,;:|/.=&+"-–'


def emails_in(cell: str) -> tuple[list[str], str]:
    """The addresses in a cell if the first is certain, and its text without that one."""
    first = _ADDRESS.search(cell) if len(cell) <= LONGEST else None
    if first is None:
        return [], cell
    before, after = cell[: first.start()], cell[first.end() :]
    if not (_BEFORE_ADDRESS.fullmatch(before) and _AFTER_ADDRESS.fullmatch(after)):
        return [], cell
    return _ADDRESS.findall(cell), before + after


def is_exchange_address(cell: str) -> bool:
    """Such an address has a meaning only inside one company's mail server."""
    return _EXCHANGE_ADDRESS.fullmatch(cell) is not None


def without_note(cell: str) -> tuple[str, str]:
    """The value and the note in `2 (by proxy)`."""
    found = _NOTE.fullmatch(cell) if cell.endswith(")") and len(cell) <= LONGEST else None
    return (found[1], found[2]) if found else (cell, "")


def trimmed(rest: str) -> str:
    """What is worth keeping of a cell whose value has been taken out."""
    rest = _LEFT_EMPTY.sub("", rest).rstrip(_SEPARATORS)
    return rest.lstrip(_SEPARATORS.replace("+", "")) if re.search(r"[\w?*]", rest) else ""
