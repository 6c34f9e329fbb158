import pytest

from app.errors import ErrorCode
from tests.imports.reading.sources import column, source
from tests.spreadsheets.files import xlsx

AMBIGUOUS = ErrorCode.AMBIGUOUS


@pytest.mark.parametrize(
    ("cell", "weight"),
    {
        "2,35": "2.35",
        "0,125": "0.125",
        ",5": "0.5",
        "1234,567": "1234.567",
        "1.234,5": "1234.5",
        "1,234.5": "1234.5",
        "1.000.000": "1000000",
        "1\xa0000,5": "1000.5",
        "1'000": "1000",
        "１２": "12",
        "1.5e-05": "0.000015",
        "2.350000E+00": "2.35",
    }.items(),
)
def test_a_weight_that_speaks_for_itself(cell, weight):
    assert column("weight", [cell]) == [weight]


def test_what_is_no_weight_fails():
    cells = ["-2", "1,2,3", "1 2", "12%", "3.46E+10", ",", "1.00.0"]
    assert column("weight", cells) == [ErrorCode.INVALID] * len(cells)


@pytest.mark.parametrize(
    ("evidence", "weights"),
    [
        ([], [AMBIGUOUS, "1.000"]),
        (["2,5"], ["1.000", "1000"]),
        (["2.5"], ["1000", "1.000"]),
        (["2,000,000"], ["1000", "1.000"]),
        (["2,5", "2.5"], [AMBIGUOUS, AMBIGUOUS]),
    ],
)
def test_the_column_shows_what_three_digits_mean(evidence, weights):
    assert column("weight", ["1,000", "1.000", *evidence])[:2] == weights


def test_a_point_is_not_assumed_to_be_decimal_between_semicolons():
    assert column("Peso", ["1.000"], delimiter=";") == [AMBIGUOUS]


def test_an_assumed_decimal_point_is_pointed_out():
    assert "row 2" in source("Peso,name\n1.000\n").notices[0].message


def test_a_stored_number_is_never_in_doubt():
    rows = source(xlsx([["weight"], ["2,5"], [1.234], ["1.234"]])).rows()
    assert [row.given["weight"] for row in rows] == ["2.5", "1.234", "1234"]
