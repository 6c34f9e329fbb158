"""Names that one list splits and another does not: "Ada Lind" is not the given name of Ada Lind."""

import re
from collections.abc import Sequence

from app.db.tables.members import Member
from app.imports.options import Column
from app.imports.reading import says_given_name
from app.members.fields import MemberField
from app.members.values import Values
from app.text import fold

_OTHER_HALF = {"name": "surname", "surname": "name"}
_WORD = re.compile(r"[^\s,]+")


def may_be_in(columns: Sequence[Column]) -> bool:
    """Whether a file has one column for names, under a header that does not say "first name"."""
    headers = {column.field: column.header for column in columns}
    if MemberField.NAME not in headers or MemberField.SURNAME in headers:
        return False
    return not says_given_name(headers[MemberField.NAME])


def kept_apart(
    member: Member, changes: Values, fills_only: bool, may_be_full: bool
) -> tuple[Values, bool]:
    """The changes, such that a full name neither overwrites nor repeats a split one.

    The second result says that the row had another name than the member, which was not taken.
    """
    halves = changes.keys() & _OTHER_HALF
    if len(halves) != 1:
        return changes, False
    [half] = halves
    other_half = _OTHER_HALF[half]
    given, stored, other = changes[half], getattr(member, half), getattr(member, other_half)
    if other is None or given == stored:
        return changes, False
    without = {name: value for name, value in changes.items() if name != half}

    if stored is None and (rest := _without(other, given)):
        # It is the member who has a full name, and the row that has a half of it.
        return without if fills_only else changes | {other_half: rest}, False
    rest = _without(given, other)
    if stored is None:
        is_the_same = len(_words(given)) > 1 and sorted(_words(given)) == sorted(_words(other))
        return without if is_the_same else changes | {half: rest or given}, False
    if rest or (may_be_full and len(_words(given)) > 1 and _words(given) != _words(stored)):
        return without, sorted(_words(given)) != sorted(_words(f"{stored} {other}"))
    return changes, False


def _without(name: str, part: str) -> str | None:
    """What is left of a name that begins or ends with the part, and has more."""
    found, words, wanted = list(_WORD.finditer(name)), _words(name), _words(part)
    if not 0 < len(wanted) < len(words):
        return None
    if words[-len(wanted) :] == wanted:
        return name[: found[-len(wanted) - 1].end()]
    if words[: len(wanted)] == wanted:
        return name[found[len(wanted)].start() :]
    return None


def _words(name: str) -> list[str]:
    return [fold(word) for word in _WORD.findall(name)]
