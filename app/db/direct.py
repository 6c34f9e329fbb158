"""Reading from PostgreSQL through asyncpg itself, with SQLAlchemy as the compiler alone.

Running a statement through SQLAlchemy's async engine costs several times what a short query does.
This uses two of its private names, so `pyproject.toml` caps its version.
"""

from collections import namedtuple
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any, NamedTuple

import asyncpg
import orjson
import sqlalchemy as sa
from sqlalchemy.dialects.postgresql.asyncpg import dialect as Dialect
from sqlalchemy.util import LRUCache

from app.db.session import Parameters, Session

_DIALECT = Dialect(paramstyle="numeric_dollar")  # type: ignore[no-untyped-call]
_COMPILED: LRUCache[Any, "_Compiled"] = LRUCache(500)


class Pools(NamedTuple):
    lookups: asyncpg.Pool
    """For statements that are built once and given keys: one plan serves them all."""
    searches: asyncpg.Pool
    """For the others, which are planned for their values each time."""


class DirectSession(Session):
    """Can only read, and holds a connection only while a statement runs."""

    def __init__(self, pools: Pools) -> None:
        self._pools = pools

    async def _fetch(self, statement: Any, parameters: Parameters) -> Sequence[Any]:
        key = statement._generate_cache_key()
        compiled = _COMPILED.get(key.key)
        if compiled is None:
            compiled = _COMPILED[key.key] = _Compiled.of(statement, key)
        pool = await (self._pools.lookups if parameters else self._pools.searches)
        return compiled.rows(await pool.fetch(*compiled.call(key, parameters)))


async def prepare(connection: asyncpg.Connection) -> None:
    # SQLAlchemy has turned a parameter into text already.
    await connection.set_type_codec(
        "json", schema="pg_catalog", format="binary", encoder=str.encode, decoder=orjson.loads
    )


@dataclass(frozen=True, slots=True)
class _Compiled:
    """All that is the same for statements that differ only in their values."""

    compiler: Any
    row_type: Any
    readers: Sequence[tuple[int, Callable[[Any], Any]]]

    @classmethod
    def of(cls, statement: Any, key: Any) -> "_Compiled":
        columns = list(statement.selected_columns)
        names = [getattr(column, "name", "") for column in columns]
        readers = [
            (place, reader)
            for place, column in enumerate(columns)
            if isinstance(column.type, sa.TypeDecorator)
            and (reader := column.type.result_processor(_DIALECT, None))
        ]
        row_type = namedtuple("Row", names, rename=True)  # type: ignore[misc]
        return cls(statement.compile(dialect=_DIALECT, cache_key=key), row_type, readers)

    def call(self, key: Any, parameters: Parameters) -> list[Any]:
        """The SQL, then its arguments."""
        compiler = self.compiler
        values = compiler.construct_params(parameters, key.bindparams, escape_names=False)
        text, names, writers = compiler.string, compiler.positiontup, compiler._bind_processors
        if compiler.post_compile_params or compiler.literal_execute_params:
            expanded = compiler.construct_expanded_state(values, escape_names=False)
            text, names, values = expanded.statement, expanded.positiontup, expanded.parameters
            writers = writers | expanded.processors
        return [
            text,
            *(writers[name](values[name]) if name in writers else values[name] for name in names),
        ]

    def rows(self, records: list[Any]) -> list[Any]:
        rows: Iterable[Any] = records
        if records and self.readers:
            columns: list[Any] = list(zip(*records, strict=True))
            for place, read in self.readers:
                if columns[place].count(None) < len(records):
                    columns[place] = map(read, columns[place])
            rows = zip(*columns, strict=True)
        return list(map(tuple.__new__, repeat(self.row_type), rows))
