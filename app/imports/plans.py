"""What a job is to do with some rows: an import's, or the members of a bulk change."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from app.db.tables.members import Member
from app.errors import Problem
from app.imports.member_writes import Edit
from app.imports.preparing import Row
from app.imports.reasons import ImportNotice


class Rejection(NamedTuple):
    row: int
    member_key: int | None
    problems: Sequence[Problem]
    cells: Sequence[str] | None = None
    """For the error report, if the row is a file's."""


@dataclass
class Plan:
    """Everything that belongs to a row is found by the row's number."""

    added: list[Row] = field(default_factory=list)
    updated: list[tuple[int, Edit]] = field(default_factory=list)
    skipped: list[tuple[int, Member]] = field(default_factory=list)
    failed: list[Rejection] = field(default_factory=list)
    joins: dict[int, list[int]] = field(default_factory=dict)
    """The listed groups that a row's member enters."""
    leaves: dict[int, list[int]] = field(default_factory=dict)
    new_groups: dict[int, str] = field(default_factory=dict)
    """The titles of the groups to make first, by their keys."""
    noted: defaultdict[ImportNotice, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The rows that each notice is about."""

    @property
    def counts(self) -> dict[str, int]:
        names = ("added", "updated", "skipped", "failed")
        return {name: len(getattr(self, name)) for name in names}

    def change(
        self,
        row: int,
        edit: Edit,
        listed: Collection[int],
        joins: Sequence[int] = (),
        leaves: Sequence[int] = (),
    ) -> None:
        """Edit a member and move it between groups, or skip the row if that changes nothing.

        `listed` are the groups that it is in now.
        """
        if entered := [key for key in joins if key not in listed]:
            self.joins[row] = entered
        if left := [key for key in leaves if key in listed]:
            self.leaves[row] = left
        if edit.changes or entered or left:
            self.updated.append((row, edit))
        else:
            self.skipped.append((row, edit.member))
