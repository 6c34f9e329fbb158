"""A file's custom columns, as the organization has them: under its keys, and of their types."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any, BinaryIO

from app.errors import Problem, Refusal
from app.imports import reading
from app.imports.options import Column, ReadOptions
from app.imports.source import Source, SourceRow
from app.text import fold

SURVEYED: dict[str, type] = {"NUMBER": Decimal, "DATE": date}
"""The types whose values it takes the whole column to read. `reading` has readers for them."""


def open_source(
    file: BinaryIO,
    options: ReadOptions,
    country: str | None,
    known: Collection[str],
    defined: Mapping[str, Any],
) -> Source:
    """`known` are the organization's keys, and `defined` has the definitions of some."""
    types = {key: SURVEYED[each.type] for key, each in defined.items() if each.type in SURVEYED}

    def types_of(columns: Sequence[Column]) -> dict[str, type]:
        spellings = _spellings(columns, known, options).items()
        return types | {key: types[ours] for key, ours in spellings if ours in types}

    source = reading.open_source(file, options, country, types_of)
    source = _respelled(source, _spellings(source.columns, known, options))
    return _typed(source, {key: each for key, each in defined.items() if key not in types})


def _spellings(
    columns: Sequence[Column], known: Collection[str], options: ReadOptions
) -> dict[str, str]:
    """`POSTCODE` fills the known `Postcode`, unless it is known itself, or the caller chose it."""
    taken = {column.other_key for column in columns}
    exact = {*known, *(column.other_key for column in options.columns)}
    free = {fold(key): key for key in reversed(list(known)) if key not in taken}
    return {
        key: free.pop(fold(key))
        for column in columns
        if (key := column.other_key) and key not in exact and fold(key) in free
    }


def _respelled(source: Source, keys: Mapping[str, str]) -> Source:
    if not keys:
        return source

    def renamed(problem: Problem) -> Problem:
        match problem.field:
            case ("other", key) if key in keys:
                return replace(problem, field=("other", keys[key]))
        return problem

    def rows() -> Iterator[SourceRow]:
        for row in source.rows():
            if other := row.given.get("other"):
                row.given["other"] = {keys.get(key, key): value for key, value in other.items()}
            yield row._replace(problems=list(map(renamed, row.problems)))

    columns = [
        replace(column, other_key=keys[key]) if (key := column.other_key or "") in keys else column
        for column in source.columns
    ]
    return replace(source, columns=columns, rows=rows)


def _typed(source: Source, defined: Mapping[str, Any]) -> Source:
    """Cells such as `ja` or `Single; Eight` become values of their defined fields."""
    keys = [key for each in source.columns if (key := each.other_key) and key in defined]
    if not keys:
        return source
    # This brings SQLAlchemy along, which doubles the time that the reading process takes to start.
    from app.imports.stored_values import Conversion, Style

    conversions = {key: Conversion(defined[key], Style()) for key in keys}

    def rows() -> Iterator[SourceRow]:
        for row in source.rows():
            other, problems = row.given.get("other", {}), list(row.problems)
            for key in [key for key in keys if key in other]:
                try:
                    other[key] = conversions[key].read(other[key])
                except Refusal as refusal:
                    del other[key]
                    problems += (problem.under("other", key) for problem in refusal.problems)
            yield row._replace(problems=problems)

    return replace(source, rows=rows)
