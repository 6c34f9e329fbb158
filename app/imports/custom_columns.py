"""A file's custom columns, as the organization has them: under its keys, and of their types."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from app.errors import Problem, Refusal
from app.imports.options import Column, DateOrder, ReadOptions
from app.imports.source import Source, SourceRow
from app.text import fold

_Read = Callable[[Any], Any]


def respelled(source: Source, known: Collection[str], options: ReadOptions) -> Source:
    """`POSTCODE` fills the known `Postcode`, unless it is known itself, or the caller chose it."""
    taken = {column.other_key for column in source.columns}
    exact = {*known, *(column.other_key for column in options.columns)}
    free = {fold(key): key for key in reversed(list(known)) if key not in taken}
    keys = {
        key: free.pop(fold(key))
        for column in source.columns
        if (key := column.other_key) and key not in exact and fold(key) in free
    }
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
        replace(column, other_key=keys[column.other_key]) if column.other_key in keys else column
        for column in source.columns
    ]
    return replace(source, columns=columns, rows=rows)


def typed(source: Source, defined: Mapping[str, Any], date_order: DateOrder | None) -> Source:
    """Cells such as `£25.00`, `23/04/2019` or `ja` become values of their defined fields."""
    places = _places(source.columns, defined)
    if not places:
        return source
    readers = _readers(source, {key: defined[key] for key in places}, date_order)

    def rows() -> Iterator[SourceRow]:
        for row in source.rows():
            other, cells, problems = row.given.get("other", {}), list(row.cells), list(row.problems)
            for key in [key for key in places if key in other]:
                try:
                    value = other[key] = readers[key](other[key])
                except Refusal as refusal:
                    del other[key]
                    problems += (problem.under("other", key) for problem in refusal.problems)
                    continue
                # Among the few rows of an error report, a date or a number might read otherwise.
                if isinstance(value, str):
                    cells[places[key]] = value
            yield row._replace(problems=problems, cells=cells)

    return replace(source, rows=rows)


def _places(columns: Sequence[Column], keys: Collection[str]) -> dict[str, int]:
    return {key: at for at, each in enumerate(columns) if (key := each.other_key) and key in keys}


def _readers(
    source: Source, defined: Mapping[str, Any], date_order: DateOrder | None
) -> dict[str, _Read]:
    """Each column's own cells settle its order of day and month, or its decimal mark."""
    # These bring SQLAlchemy along, which doubles the time that the reading process takes to start.
    from app.imports import stored_values
    from app.members.custom.changes import Request

    surveys = {
        key: stored_values.Survey(each.type, Request(key, date_order=date_order), False)
        for key, each in defined.items()
    }
    if needed := {key: survey for key, survey in surveys.items() if survey.is_needed}:
        rows = source.rows()
        while others := [row.given.get("other", {}) for row in islice(rows, 1000)]:
            for key, survey in needed.items():
                survey.hear(other.get(key) for other in others)
    return {key: partial(stored_values.read, defined[key], surveys[key].style()) for key in defined}
