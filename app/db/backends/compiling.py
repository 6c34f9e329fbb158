"""From a statement to what the driver takes, and from the driver's records to rows.

SQLAlchemy is the compiler alone: its async engine costs several times what a short statement does.
This uses some of its private names, so `pyproject.toml` caps its version.
"""

from collections import namedtuple
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import sqlalchemy as sa
from sqlalchemy.util import LRUCache

from app.db.query import sql
from app.db.query.sql import Parameters

Convert = Callable[[Any], Any]


@lru_cache(maxsize=512)
def _row_type(columns: tuple[str, ...]) -> Any:
    return namedtuple("Row", columns, rename=True)


class Shape(NamedTuple):
    """What turns the driver's records into a statement's rows."""

    row_type: Any
    readers: Sequence[tuple[int, Convert]]

    @classmethod
    def of(cls, statement: Any, dialect: sa.Dialect) -> "Shape":
        columns = list(getattr(statement, "exported_columns", ()))
        names = [getattr(column, "name", "") for column in columns]
        readers = [
            (place, reader)
            for place, column in enumerate(columns)
            # asyncpg knows the standard types itself.
            if dialect.name == "sqlite" or isinstance(column.type, sa.TypeDecorator)
            if (reader := column.type.dialect_impl(dialect).result_processor(dialect, None))
        ]
        return cls(_row_type(tuple(names)), readers)

    def rows(self, records: Sequence[Any]) -> list[Any]:
        rows: Iterable[Any] = records
        if records and self.readers:
            columns: list[Any] = list(zip(*records, strict=True))
            for place, read in self.readers:
                if columns[place].count(None) < len(records):
                    columns[place] = map(read, columns[place])
            rows = zip(*columns, strict=True)
        return list(map(tuple.__new__, repeat(self.row_type), rows))


class Call(NamedTuple):
    """A statement as the driver takes it, but for the blanks that are filled when it runs."""

    text: str
    arguments: list[Any]
    blanks: Sequence[tuple[int, str, Convert]]
    shape: Shape
    is_lookup: bool

    def given(self, parameters: Any) -> list[Any]:
        arguments = self.arguments.copy()
        for place, name, write in self.blanks:
            arguments[place] = write(parameters[name])
        return arguments


class Compiler:
    def __init__(self, dialect: sa.Dialect) -> None:
        self.dialect = dialect
        self._compiled: LRUCache[Any, tuple[Any, Shape]] = LRUCache(1000)
        self._latest: WeakKeyDictionary[Any, tuple[Any, Call]] = WeakKeyDictionary()

    def call(self, statement: sa.Executable, parameters: Parameters) -> Call:
        """An `INSERT` or an `UPDATE` sets the columns that the parameters name."""
        names = tuple(parameters or ())
        known = self._latest.get(statement)
        if known is None or known[0] != names:
            known = self._latest[statement] = names, self._call(statement, names)
        return known[1]

    def stored(self, column: sa.Column[Any], values: Sequence[Any]) -> Sequence[Any]:
        """A column's values as the driver takes them."""
        convert = column.type.dialect_impl(self.dialect).bind_processor(self.dialect)
        if convert is None:
            return values
        return [None if value is None else convert(value) for value in values]

    def _call(self, statement: Any, given: tuple[str, ...]) -> Call:
        # Statements that differ only in their values have one key. An upsert has none.
        key = statement._generate_cache_key()
        if key is None or (known := self._compiled.get((key.key, given))) is None:
            compiler = statement.compile(dialect=self.dialect, cache_key=key, column_keys=given)
            known = compiler, Shape.of(statement, self.dialect)
            if key is not None:
                self._compiled[key.key, given] = known
        compiler, shape = known
        blanks = {name: None for name, bind in compiler.binds.items() if bind.required}
        values = compiler.construct_params(blanks, key and key.bindparams, escape_names=False)
        values |= {column.key: column.default.arg for column in compiler.insert_prefetch}
        text, names, writers = compiler.string, compiler.positiontup, compiler._bind_processors
        if compiler.post_compile_params or compiler.literal_execute_params:
            expanded = compiler.construct_expanded_state(values, escape_names=False)
            text, names, values = expanded.statement, expanded.positiontup, expanded.parameters
            writers = writers | expanded.processors
        slots = [(name, writers.get(name, _as_it_is)) for name in names]
        return Call(
            text,
            [None if name in blanks else write(values[name]) for name, write in slots],
            [(place, name, write) for place, (name, write) in enumerate(slots) if name in blanks],
            shape,
            sql.is_lookup(statement),
        )


def _as_it_is(value: Any) -> Any:
    return value
