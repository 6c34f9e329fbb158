"""Reading through the driver itself, with SQLAlchemy as the compiler alone.

Running a statement through SQLAlchemy's async engine costs several times what a short query does.
This uses two of its private names, so `pyproject.toml` caps its version.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import sqlalchemy as sa
from sqlalchemy.util import LRUCache

from app.db.backends.pool import Pool
from app.db.failures import explained
from app.db.query import sql
from app.db.query.sql import Query
from app.db.session import Parameters, ReadSession, row_type

Convert = Callable[[Any], Any]


class DirectSession(ReadSession):
    """Holds a connection only while a query runs, so all tasks can share one such session."""

    def __init__(self, dialect: sa.Dialect, lookups: Pool, searches: Pool) -> None:
        """`lookups` runs the queries that `sql.lookup` has marked, and `searches` the others."""
        self._dialect = dialect
        self._lookups = lookups
        self._searches = searches
        self._compiled: LRUCache[Any, tuple[Any, _Shape]] = LRUCache(500)
        self._calls: WeakKeyDictionary[Query, _Call] = WeakKeyDictionary()

    async def _fetch(self, statement: Query, parameters: Parameters) -> Sequence[Any]:
        if (call := self._calls.get(statement)) is None:
            call = self._calls[statement] = self._call(statement)
        with explained():
            return call.shape.rows(await call.pool.fetch(call.text, call.given(parameters)))

    async def close(self) -> None:
        await self._lookups.close()
        await self._searches.close()

    def _call(self, statement: Any) -> "_Call":
        # Statements that differ only in their values have one key.
        key = statement._generate_cache_key()
        if (known := self._compiled.get(key.key)) is None:
            compiler = statement.compile(dialect=self._dialect, cache_key=key)
            known = self._compiled[key.key] = compiler, _Shape.of(statement, self._dialect)
        compiler, shape = known
        blanks = {name: None for name, bind in compiler.binds.items() if bind.required}
        values = compiler.construct_params(blanks, key.bindparams, escape_names=False)
        text, names, writers = compiler.string, compiler.positiontup, compiler._bind_processors
        if compiler.post_compile_params or compiler.literal_execute_params:
            expanded = compiler.construct_expanded_state(values, escape_names=False)
            text, names, values = expanded.statement, expanded.positiontup, expanded.parameters
            writers = writers | expanded.processors
        slots = [(name, writers.get(name, _as_it_is)) for name in names]
        return _Call(
            text,
            [None if name in blanks else write(values[name]) for name, write in slots],
            [(place, name, write) for place, (name, write) in enumerate(slots) if name in blanks],
            shape,
            self._lookups if sql.is_lookup(statement) else self._searches,
        )


class _Shape(NamedTuple):
    """What turns the driver's records into a statement's rows."""

    row_type: Any
    readers: Sequence[tuple[int, Convert]]

    @classmethod
    def of(cls, statement: Any, dialect: sa.Dialect) -> "_Shape":
        columns = list(statement.selected_columns)
        names = [getattr(column, "name", "") for column in columns]
        readers = [
            (place, reader)
            for place, column in enumerate(columns)
            # asyncpg knows the standard types itself.
            if dialect.name == "sqlite" or isinstance(column.type, sa.TypeDecorator)
            if (reader := column.type.dialect_impl(dialect).result_processor(dialect, None))
        ]
        return cls(row_type(tuple(names)), readers)

    def rows(self, records: Sequence[Any]) -> list[Any]:
        rows: Iterable[Any] = records
        if records and self.readers:
            columns: list[Any] = list(zip(*records, strict=True))
            for place, read in self.readers:
                if columns[place].count(None) < len(records):
                    columns[place] = map(read, columns[place])
            rows = zip(*columns, strict=True)
        return list(map(tuple.__new__, repeat(self.row_type), rows))


class _Call(NamedTuple):
    """A statement as the driver takes it, but for the blanks that are filled when it runs."""

    text: str
    arguments: list[Any]
    blanks: Sequence[tuple[int, str, Convert]]
    shape: _Shape
    pool: Pool

    def given(self, parameters: Any) -> list[Any]:
        arguments = self.arguments.copy()
        for place, name, write in self.blanks:
            arguments[place] = write(parameters[name])
        return arguments


def _as_it_is(value: Any) -> Any:
    return value
