"""Short ways to open a list and see what it says."""

import io
from pathlib import Path

import pytest

from app.errors import Refusal
from app.imports.options import ReadOptions
from app.imports.reading import open_source
from app.members.values import normalise

SAMPLES = Path(__file__).parents[2] / "samples"


def source(data, country="ES", **options):
    file = io.BytesIO(data.encode() if isinstance(data, str) else data)
    return open_source(file, ReadOptions(**options), country)


def refusal_of(data, **options):
    with pytest.raises(Refusal) as refusal:
        source(data, **options)
    (problem,) = refusal.value.problems
    return problem


def outcome(row):
    """A row's normalised values, and all of its problems."""
    try:
        return normalise(row.given, "ES"), list(row.problems)
    except Refusal as refusal:
        return {}, [*row.problems, *refusal.problems]


def column(header, cells, *, delimiter="\t", **options):
    """What each cell under this header is read as, or the code of its problem."""
    text = f"{header}{delimiter}Note\n" + "".join(f'"{cell}"{delimiter}x\n' for cell in cells)
    opened = source(text, **options)
    field = opened.columns[0].field
    return [row.problems[0].code if row.problems else row.given.get(field) for row in opened.rows()]
