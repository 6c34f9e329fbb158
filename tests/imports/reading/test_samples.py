import json
import subprocess
import sys

import pytest

from app.members.values import DEFAULTS, applied
from app.text import camel
from tests.imports.reading.sources import SAMPLES, outcome, refusal_of, source

EXPECTED = json.loads((SAMPLES / "expected.json").read_bytes())


def samples(status):
    return [name for name, result in EXPECTED.items() if result["status"] == status]


@pytest.mark.parametrize("name", samples("COMPLETED"))
def test_a_sample_gives_its_members_and_errors(name):
    expected = EXPECTED[name]
    # Duplicates are found when rows are written, not when they are read.
    duplicates = {row for row, _, code in expected.get("errors", []) if code == "DUPLICATE"}
    opened = source((SAMPLES / name).read_bytes())
    members, errors = [], []
    for row in opened.rows():
        values, problems = outcome(row)
        errors += [[row.number, one.field and one.field[0], one.code] for one in problems]
        if not problems and row.number not in duplicates:
            member = {camel(field): value for field, value in applied(DEFAULTS, values).items()}
            members.append(json.loads(json.dumps(member, default=str)))

    assert errors == [error for error in expected.get("errors", []) if error[0] not in duplicates]
    assert opened.total == len(members) + len(errors) + len(duplicates)
    for member, wanted in zip(members, expected["members"], strict=True):
        assert {field: member[field] for field in wanted} == wanted


@pytest.mark.parametrize("name", samples("FAILED"))
def test_a_sample_fails_as_a_whole(name):
    assert refusal_of((SAMPLES / name).read_bytes()).code == EXPECTED[name]["failure"]


def test_reading_csv_loads_no_heavy_library():
    script = (
        "import sys; from app.imports import options, reading;"
        "reading.open_source(open(sys.argv[1], 'rb'), options.ReadOptions(), None);"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, SAMPLES / "spanish-excel.csv"]
    loaded = subprocess.check_output(command, cwd=SAMPLES.parents[1], text=True).split()
    heavy = {
        "sqlalchemy",
        "strawberry",
        "pydantic",
        "python_calamine",
        "charset_normalizer",
        "xlsxwriter",
    }
    assert not heavy & set(loaded)
