"""All of an import that needs no database: reading, normalising, and finding repeated keys.

For a large file this runs in a process of its own, ahead of the writing.
"""

import marshal
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import count, islice
from operator import itemgetter
from typing import Any, BinaryIO, NamedTuple, Self

from app.db.enums import MemberType
from app.errors import Problem, Refusal
from app.imports import custom_columns, inline, whole_record
from app.imports.options import Column, MatchField, OnExisting, ReadOptions, WriteOptions
from app.imports.reasons import ImportReason
from app.imports.source import Source, SourceRow
from app.members import columns, details, values
from app.members.custom_fields import Rules
from app.members.details import Detail
from app.members.values import DEFAULTS, Values
from app.notices import Notice
from app.text import camel

BATCH_ROWS = 1000
_BATCH_BYTES = 2 * 1024 * 1024

_CELLS_SAMPLED = 200
_SAMPLE_LENGTH = 200
_ROWS_SAMPLED = 5000

# Those that a `Row` reads come first.
NEW_COLUMNS = tuple(dict.fromkeys(("member_number", "user_id", "type", *columns.stored(DEFAULTS))))
_in_order = itemgetter(*NEW_COLUMNS)


class Survey(NamedTuple):
    columns: Sequence[Column]
    notices: Sequence[Notice]
    total: int
    cells: Sequence[Sequence[str]]
    """For a dry run: the first filled cells of each column."""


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
    stand_ins: Sequence[str] = ()
    """The fields whose own cells were blank, and which have a second email or phone instead."""
    details: Sequence[Detail] = ()
    """The contact details that it would offer to an existing member."""
    groups: Sequence[str] = ()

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
    remaining: int | None
    """How many rows are left after an interruption. All are read, to know which keys they used.

    They count from the end, since an earlier release may have taken a second header for a row.
    """
    with_samples: bool
    defined: Rules
    custom_keys: Sequence[str]
    """Those that the organization has."""

    def __call__(self, file: BinaryIO) -> Iterator[Survey | list[Row]]:
        source = (
            custom_columns.open_source(
                file, self.read, self.country, self.custom_keys, self.defined
            )
            if self.read
            else inline.open_source(file)
        )
        cells = _first_cells(source) if self.with_samples else []
        yield Survey(source.columns, source.notices, source.total, cells)
        done = 0 if self.remaining is None else source.total - self.remaining
        batch: list[Row] = []
        size = 0
        with closing(_UsedKeys()) as used:
            prepare = _Preparer(self, source.columns, used).row
            for position, source_row in enumerate(source.rows()):
                row = prepare(source_row)
                if position >= done:
                    batch.append(row)
                    size += len(row.packed_cells)
                if len(batch) == BATCH_ROWS or size > _BATCH_BYTES:
                    yield batch
                    batch, size = [], 0
        if batch:
            yield batch


def _first_cells(source: Source) -> list[list[str]]:
    found: list[list[str]] = [[] for _ in source.columns]
    for row in islice(source.written(), _ROWS_SAMPLED):
        for cells, cell in zip(found, row, strict=False):
            if cell and len(cells) < _CELLS_SAMPLED:
                cells.append(cell.strip()[:_SAMPLE_LENGTH])
    return found


class _Preparer:
    def __init__(self, preparation: Preparation, columns: Sequence[Column], used: "_UsedKeys"):
        read, write = preparation.read, preparation.write
        self._country, self._match_on = preparation.country, write.match_on
        self._columns, self._used, self._defined = columns, used, preparation.defined
        self._is_whole = bool(read and read.whole_record) or any(each.part for each in columns)
        self._updates = write.on_existing in (OnExisting.UPDATE, OnExisting.FILL_BLANKS)
        self._own_cells = {
            field: [position for position, each in enumerate(columns) if each.field == field]
            for field in details.COLUMNS.values()
        }

    def row(self, row: SourceRow) -> Row:
        # marshal takes no subclass of str, such as a workbook's `Number`.
        cells = marshal.dumps(list(map(str, row.cells)))
        try:
            return self._good_row(row, cells)
        except Refusal as refusal:
            problems = [*row.problems, *refusal.problems]
            return Row(row.number, self._key_of_bad_row(row), problems, (), {}, cells)

    def _good_row(self, row: SourceRow, cells: bytes) -> Row:
        listed: Sequence[Detail] = ()
        if row.details:
            changes, listed = whole_record.normalised(
                row, self._columns, self._country, self._defined
            )
        else:
            changes = values.normalise(row.given, self._country, self._defined)
        if row.problems:
            raise Refusal([])
        changes = _filled(changes)
        record = values.applied(DEFAULTS, changes)
        if listed:
            record = whole_record.with_details(record, 0, listed, count(1))
        new = _in_order(columns.stored(values.not_empty(record)))
        key = _match_key(self._match_on, record)
        unique = {field: changes.get(field) for field in ("member_number", "user_id")}
        self._used.take(row.number, unique | {self._match_on.value: key})
        if not self._updates:
            return Row(row.number, key, (), new, {}, cells, groups=row.groups)

        stand_ins = [
            field
            for field, positions in self._own_cells.items()
            if field in changes and not any(row.cells[position] for position in positions)
        ]
        if self._is_whole:
            # The key only finds the member, so a second address does not become the primary one.
            changes, listed = whole_record.offered(changes, listed, [*stand_ins, self._match_on])
        return Row(row.number, key, (), new, changes, cells, stand_ins, listed, row.groups)

    def _key_of_bad_row(self, row: SourceRow) -> str | None:
        field = self._match_on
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
