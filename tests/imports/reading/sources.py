"""Short ways to open a list and see what it says."""

import io
from pathlib import Path

import pytest

from app.errors import Refusal
from app.imports.options import ReadOptions
from app.imports.reading import open_source
from app.members.values import normalise, to_json

SAMPLES = Path(__file__).parents[2] / "samples"


def source(data, country="ES", **options):
    file = io.BytesIO(data.encode() if isinstance(data, str) else data)
    return open_source(file, ReadOptions(**options), country)


def refusal_of(data, **options):
    with pytest.raises(Refusal) as refusal:
        source(data, **options)
    (problem,) = refusal.value.problems
    return problem


def outcome(row, country="ES"):
    """A row's normalised values, and all of its problems."""
    try:
        return normalise(row.given, country), list(row.problems)
    except Refusal as refusal:
        return {}, [*row.problems, *refusal.problems]


def column(header, cells, *, delimiter="\t", **options):
    """What each cell under this header is read as, or the code of its problem."""
    text = f"{header}{delimiter}Last name\n" + "".join(f'"{each}"{delimiter}x\n' for each in cells)
    opened = source(text, **options)
    field = opened.columns[0].field
    return [row.problems[0].code if row.problems else row.given.get(field) for row in opened.rows()]


def members(data, country="ES", **options):
    """Each row as it would be stored, or the reason for which it fails."""
    outcomes = (outcome(row, country) for row in source(data, country, **options).rows())
    return [problems[0].reason if problems else to_json(values) for values, problems in outcomes]


def values(field, data, country="ES", **options):
    found = members(data, country, **options)
    return [each if isinstance(each, str) else each.get(field) for each in found]


def notices(data, country="ES", **options):
    return [notice.reason for notice in source(data, country, **options).notices]


def targets(data, **options):
    return [each.field or each.part or each.other_key for each in source(data, **options).columns]
