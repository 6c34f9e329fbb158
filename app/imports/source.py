"""A member list, opened: what reading hands to writing, whatever form the list came in."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from app.errors import Problem
from app.imports.options import Column
from app.members.details import Detail
from app.notices import Notice


class SourceRow(NamedTuple):
    number: int
    """Counted from 1: the row that a spreadsheet shows, or the position in a JSON list."""
    given: dict[str, Any]
    """The filled cells, as `members.values.normalise` takes them."""
    problems: Sequence[Problem]
    """What could not be read. Such a cell is not in `given`; a field is spelled as in the API."""
    cells: Sequence[str]
    """The row under `Source.columns`, as text that would be read the same way again."""
    details: Sequence[Detail] = ()
    """Its emails, phones, links and addresses as read, each with the key 0, in the row's order.

    The email and the phone in `given` are the primary ones. They are listed here too only if they
    have a label, with `is_primary` set. An address's value is its filled parts by name.
    """
    groups: Sequence[str] = ()
    """The titles of the listed groups that it is in."""


@dataclass(frozen=True, slots=True)
class Source:
    columns: Sequence[Column]
    notices: Sequence[Notice]
    total: int
    """How many rows `rows` yields: neither the header nor empty rows count."""
    rows: Callable[[], Iterator[SourceRow]]
    """Reads the list from its start, the same each time."""
    written: Callable[[], Iterator[Sequence[str]]]
    """Reads the cells under `columns` as the list has them, before any is understood."""
