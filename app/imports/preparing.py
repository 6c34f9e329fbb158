"""All of an import that needs no database: reading, normalising, and finding repeated keys.

For a large file this runs in a process of its own, ahead of the writing.
"""

import marshal
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, BinaryIO, NamedTuple, Self

from app.db.enums import MemberType
from app.errors import Problem, Refusal
from app.imports import inline, reading
from app.imports.options import Column, MatchField, OnExisting, ReadOptions, WriteOptions
from app.imports.reasons import ImportReason
from app.imports.source import SourceRow
from app.members import columns, values
from app.members.values import DEFAULTS, Values
from app.notices import Notice
from app.text import camel

BATCH_ROWS = 1000
_BATCH_BYTES = 2 * 1024 * 1024

# Those that a `Row` reads come first.
NEW_COLUMNS = tuple(dict.fromkeys(("member_number", "user_id", "type", *columns.stored(DEFAULTS))))
_in_order = itemgetter(*NEW_COLUMNS)


class Survey(NamedTuple):
    columns: Sequence[Column]
    notices: Sequence[Notice]
    total: int


class Row(NamedTuple):
    number: int
    key: str | None
    """The value by which it finds an existing member."""
    problems: Sequence[Problem]
    new: tuple[Any, ...]
    """The member that it would add, in the order of `NEW_COLUMNS`; empty if it has problems."""
    changes: Values
    """What it would change in an existing member."""
    packed_cells: bytes
    """Packed, since few rows fail and need them."""

    @property
    def member_number(self) -> str | None:
        return self.new[0] if self.new else None

    @property
    def user_id(self) -> int | None:
        return self.new[1] if self.new else None

    @property
    def type(self) -> MemberType | None:
        return self.new[2] if self.new else None

    def of_type(self, type: MemberType) -> Self:
        return self._replace(new=(*self.new[:2], type, *self.new[3:]))

    @property
    def cells(self) -> list[str]:
        cells: list[str] = marshal.loads(self.packed_cells)
        return cells


@dataclass(frozen=True)
class Preparation:
    read: ReadOptions | None
    """None for inline members."""
    write: WriteOptions
    country: str | None
    skip: int
    """How many rows are done. They are read again all the same, to know which keys they used."""

    def __call__(self, file: BinaryIO) -> Iterator[Survey | list[Row]]:
        source = (
            reading.open_source(file, self.read, self.country)
            if self.read
            else inline.open_source(file)
        )
        yield Survey(source.columns, source.notices, source.total)
        batch: list[Row] = []
        size = 0
        with closing(_UsedKeys()) as used:
            for position, source_row in enumerate(source.rows()):
                row = self._prepared(source_row, used)
                if position >= self.skip:
                    batch.append(row)
                    size += len(row.packed_cells)
                if len(batch) == BATCH_ROWS or size > _BATCH_BYTES:
                    yield batch
                    batch, size = [], 0
        if batch:
            yield batch

    def _prepared(self, row: SourceRow, used: "_UsedKeys") -> Row:
        # marshal takes no subclass of str, such as a workbook's `Number`.
        cells = marshal.dumps(list(map(str, row.cells)))
        try:
            changes = _filled(values.normalise(row.given, self.country))
            if row.problems:
                raise Refusal([])
            new = _in_order(columns.stored(columns.new_record(changes)))
            key = _match_key(self.write.match_on, changes)
            unique = {field: changes.get(field) for field in ("member_number", "user_id")}
            used.take(row.number, unique | {self.write.match_on.value: key})
        except Refusal as refusal:
            problems = [*row.problems, *refusal.problems]
            return Row(row.number, self._key_of_bad_row(row), problems, (), {}, cells)
        updates = self.write.on_existing in (OnExisting.UPDATE, OnExisting.FILL_BLANKS)
        return Row(row.number, key, (), new, changes if updates else {}, cells)

    def _key_of_bad_row(self, row: SourceRow) -> str | None:
        field = self.write.match_on
        with suppress(Refusal):
            return _match_key(field, values.normalise({field: row.given.get(field)}, None))
        return None


def _filled(changes: Values) -> Values:
    """In an import, a blank keeps what is stored."""
    if changes.get("other"):
        changes["other"] = {
            key: value for key, value in changes["other"].items() if value is not None
        }
    return {field: value for field, value in changes.items() if value is not None}


def _match_key(field: MatchField, changes: Values) -> str | None:
    value: str | None = changes.get(field)
    return columns.identity_key(value) if value and field is MatchField.NATIONAL_ID else value


class _UsedKeys:
    """Which row first used each key. A scratch database holds millions in flat memory."""

    def __init__(self) -> None:
        self._db = sqlite3.connect("")
        self._db.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -32000;"
            "CREATE TABLE used (key TEXT PRIMARY KEY, row INTEGER) WITHOUT ROWID"
        )

    def take(self, row: int, keys: dict[str, Any]) -> None:
        """Refuse the row if an earlier good one had any of these values; else note them."""
        entries = {field: f"{field} {key}" for field, key in keys.items() if key is not None}
        taken = []
        for field, entry in entries.items():
            if self._db.execute("INSERT OR IGNORE INTO used VALUES (?, ?)", (entry, row)).rowcount:
                taken.append((entry,))
                continue
            self._db.executemany("DELETE FROM used WHERE key = ?", taken)
            [first] = self._db.execute("SELECT row FROM used WHERE key = ?", (entry,)).fetchone()
            raise Refusal.of(ImportReason.SAME_VALUE_AS_ROW, camel(field), row=first)

    def close(self) -> None:
        self._db.close()
