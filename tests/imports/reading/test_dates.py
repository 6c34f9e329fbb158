from datetime import date

import pytest

from app.errors import ErrorCode
from app.imports.options import DateOrder
from app.imports.reading.dates import readings
from tests.imports.reading.sources import column, refusal_of, source
from tests.spreadsheets.files import Formatted, xls, xlsx


def test_each_way_to_write_a_day_needs_no_order():
    cells = [
        *("1980-11-05", "1980/11/5", "1980.11.05", "19801105", "5.11.1980", "05. 11. 80"),
        *("1980-11-05 00:00:00", "1980-11-05T23:30:00-08:00", "1980-11-05T00:00:00.000Z"),
        *("5 Nov 1980", "05-NOV-80", "05NOV1980", "November 5th, 1980", "1980 Nov 5"),
        *("Wednesday, November 5, 1980", "5 de noviembre de 1980", "5 de novembre del 1980"),
        *("5 nov. 1980", "5. November 1980", "5 de novembro de 1980", "Nov 5, 1980 12:00 AM"),
    ]
    assert column("DOB", cells) == ["1980-11-05"] * len(cells)


@pytest.mark.parametrize(
    ("cell", "month"),
    [("1er août 1980", 8), ("1 d'abril de 1980", 4), ("1. März 1980", 3), ("1º giugno 1980", 6)],
)
def test_month_names(cell, month):
    assert column("DOB", [cell]) == [f"1980-{month:02}-01"]


def test_what_is_no_whole_day_fails():
    cells = ["1975", "Nov 1980", "29548", "31/04/1980", "1981-02-29", "1 jui 1980", "1/2/198", "x"]
    assert column("DOB", cells) == [ErrorCode.INVALID] * len(cells)


def test_the_empty_dates_of_other_programs_are_blank():
    assert column("DOB", ["0/0/00", "0000-00-00"]) == [None, None]


@pytest.mark.parametrize(("proof", "day"), [("23/11/1980", "11-05"), ("11-23-80", "05-11")])
def test_one_date_decides_for_the_whole_file(proof, day):
    days = column("DOB", ["05/11/1980"] * 100 + ["5.11.1980", proof])
    assert days == [f"1980-{day}"] * 100 + ["1980-11-05", "1980-11-23"]


@pytest.mark.parametrize(
    "cells",
    [
        "05/11/1980",
        "05/11/1980\n23.11.1980",
        "05/11/1980\n31/04/1980",
        "05/11/1980\n23/11/1980,an extra cell",
        "23/11/1980\n11/23/1980",
    ],
)
def test_without_one_sided_evidence_the_order_must_be_given(cells):
    problem = refusal_of(f"DOB\n{cells}")
    assert (problem.code, problem.field) == (ErrorCode.AMBIGUOUS, ("options", "dateOrder"))
    assert "1980" not in problem.message


def test_the_order_is_not_asked_for_where_it_does_not_matter():
    assert column("DOB", ["05/05/1980"]) == ["1980-05-05"]


def test_the_option_decides_and_a_date_against_it_fails():
    days = column("DOB", ["05/11/1980", "23/11/1980"], date_order=DateOrder.MONTH_FIRST)
    assert days == ["1980-05-11", ErrorCode.INVALID]


def test_another_column_decides_as_a_last_resort():
    opened = source("DOB,Joined,name\n05/11/1980,04/23/2010\n")
    assert next(opened.rows()).given["birth_date"] == "1980-05-11"
    assert "MONTH_FIRST" in opened.notices[0].message


@pytest.mark.parametrize(
    ("cell", "day"),
    [("15.6.30", "2030-06-15"), ("16.6.30", "1930-06-16"), ("29.2.00", "2000-02-29")],
)
def test_a_two_digit_year_is_never_in_the_future(cell, day):
    assert readings(cell, today=date(2030, 6, 15)).day_first == day


def test_a_lone_date_that_decides_for_many_is_named():
    text = "name,DOB\nA,05/11/1980\nB,06/07/1990\nC,01/02/1990\nD,03/31/1990\n"
    (warning,) = source(text).notices
    assert "MONTH_FIRST because of the one in row 5" in warning.message
    assert source(text + "E,04/30/1990\n").notices == []


@pytest.mark.parametrize("mac", [False, True])
@pytest.mark.parametrize("make", [xlsx, xls])
def test_a_year_in_a_date_cell_is_no_date_of_birth(make, mac):
    cells = [Formatted(1975, "dd/mm/yyyy", ""), Formatted(75, "dd/mm/yyyy", "")]
    cells += ["1905-05-28", date(1925, 1, 2)]
    rows = source(make([["DOB"], *([cell] for cell in cells)], mac=mac)).rows()
    assert [row.given.get("birth_date") if not row.problems else "fails" for row in rows] == [
        "fails", "fails", "1905-05-28", "1925-01-02",
    ]  # fmt: skip
