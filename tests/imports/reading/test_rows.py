from datetime import date

import pytest

from app.db.enums import MemberType
from app.errors import ErrorCode
from tests.imports.reading.sources import column, refusal_of, source
from tests.spreadsheets.files import FAILED, WORKBOOKS, xlsx

INVALID = ErrorCode.INVALID


def fields_at_fault(row):
    return [problem.field for problem in row.problems]


def test_the_cells_can_be_had_as_they_were_written():
    opened = source("name;DOB;Active\n'=x; 23/11/1980 ;ja")
    assert list(opened.written()) == [["=x", "23/11/1980", "ja"]]


def test_only_filled_cells_are_given():
    (row,) = source("id,name,surname,email,Note\n 007 ,\u200b,\xa0\n").rows()
    assert row.given == {"member_number": "007"}
    assert row.cells == ["007", "", "", "", ""]


@pytest.mark.parametrize("header", ["phone", "memberNumber", "nationalId"])
def test_a_shortened_number_is_no_code(header):
    cells = ["3.46E+10", "3,46e+10", "1E+15", "3.46E10", "12E3"]
    assert column(header, cells) == [INVALID] * 4 + ["12E3"]


def test_a_phone_number_that_was_saved_as_a_decimal_gains_no_digit():
    assert column("phone", ["600000101.0", "06.00.00.01.0"]) == ["600000101", "06.00.00.01.0"]


def test_numbers_that_were_all_saved_as_decimals_lose_the_point():
    assert column("memberNumber", ["7.0", "12.0"]) == ["7", "12"]
    assert column("memberNumber", ["7.0", "7.1"]) == ["7.0", "7.1"]


def test_a_rounded_workbook_number_is_no_code_but_may_be_a_custom_value():
    (row,) = source(xlsx([["id", "Sum"], [1e18, 1e18]])).rows()
    assert fields_at_fault(row) == [("memberNumber",)]
    assert row.given == {"other": {"Sum": "1" + "0" * 18}}


def test_a_spreadsheet_error_is_no_value():
    cells = ["#N/A", "#DIV/0!", "#¡VALOR!", "#NV", "########", "Err:502", "#1", "Erra"]
    assert column("name", cells) == [INVALID] * 6 + ["#1", "Erra"]


def test_a_spreadsheet_error_in_another_language_is_no_value_either():
    cells = ["#N/B", "#WAARDE!", "#SAKNAS!", "#I/T", "#PUUTTUU!", "#ADR!", "#Н/Д", "#ИМЯ?"]
    assert column("name", [*cells, "#VERDI"]) == [INVALID] * 8 + ["#VERDI"]


def test_every_bad_cell_of_a_row_is_reported_and_left_out():
    (row,) = source(xlsx([["name", "DOB", "Postcode"], ["Ona", "soon", FAILED]])).rows()
    assert row.given == {"name": "Ona"}
    assert fields_at_fault(row) == [("birthDate",), ("other", "Postcode")]
    assert not any("soon" in problem.message for problem in row.problems)


def test_words_for_yes_and_no():
    yes, no = ["TRUE", "Sí", "oui", "ja", "sim", "vero", "1"], ["No", "non", "Nein", "não", "Baixa"]
    assert column("active", [*yes, *no, "maybe"]) == [True] * 7 + [False] * 5 + [INVALID]


def test_words_for_types():
    types = column("type", ["contact", "Empresa", "LIEU", "robot"])
    assert types == [MemberType.CONTACT, MemberType.ORGANIZATION, MemberType.VENUE, INVALID]


@pytest.mark.parametrize(
    "line", ["1,Ona,1,extra", "id,name,weight", "Total,,3.35", ",TOTAL: 12 ,", "---,---,---"]
)
def test_a_row_that_is_no_member_fails_as_a_whole(line):
    (row,) = source(f"id,name,weight\n{line}\n").rows()
    assert (row.given, fields_at_fault(row)) == ({}, [None])


@pytest.mark.parametrize("line", ["1,Ona,1,, ,", "7,Total,1", ",Total Energies,1", ",Sumi,1"])
def test_a_member_that_resembles_such_a_row_is_read(line):
    (row,) = source(f"id,name,weight\n{line}\n").rows()
    assert not row.problems


@pytest.mark.parametrize("end", ["", ",,"])
def test_a_row_whose_cells_may_have_moved_into_a_blank_is_pointed_out(end):
    lines = ["Name,Seat,Town,Note", "Bo,Mayor 7,Vic,", "Ana,Mayor, 5,Madrid,", "Cy,Nou 1,Vic,x"]
    (notice,) = source("".join(f"{line}{end}\n" for line in lines), whole_record=True).notices
    assert (notice.reason, notice.row) == ("ROWS_WITH_AN_EXTRA_CELL", 3)
    assert source("Name,Seat\nBo,7,\nAna,5,\nCy,1").notices == []


def test_json_keeps_the_types_of_custom_values():
    (row,) = source(
        """[{"memberNumber": 42, "name": "'=x", "weight": 1.234, "isActive": false, "Age": 0,
        "other": {"name": "Own", "Tags": ["a", {"b": 1.5}], "Paid": false, "None": null}}]"""
    ).rows()
    assert row.given == {
        "member_number": "42",
        "name": "'=x",
        "weight": "1.234",
        "is_active": False,
        "other": {"Age": 0, "name": "Own", "Tags": ["a", {"b": 1.5}], "Paid": False},
    }
    assert type(row.given["member_number"]) is type(row.given["weight"]) is str


def test_a_json_list_is_no_name():
    (row,) = source('[{"name": ["Ona", "Pau"]}]').rows()
    assert fields_at_fault(row) == [("name",)]


def test_a_workbook_with_garbled_accents_gets_a_warning():
    assert source(xlsx([["name"], ["Núria"]])).notices == []
    assert "garbled" in source(xlsx([["name"], ["NÃºria"]])).notices[0].message


@pytest.mark.parametrize("header", ["memberNumber", "nationalId", "email", "phone", "DOB"])
def test_a_placeholder_is_blank(header):
    cells = ["-", "--", "—", "NULL", "N/A", "n/a", "\\N", "?", "No tiene", "#N/A"]
    assert column(header, cells) == [None] * 9 + [INVALID]


def test_a_placeholder_is_a_value_in_a_name_or_when_escaped():
    assert column("surname", ["NULL", "Null"]) == ["NULL", "Null"]
    assert column("memberNumber", ["'NULL", "'-"]) == ["NULL", "-"]


@pytest.mark.parametrize("make", WORKBOOKS)
def test_a_date_cell_is_no_code(make):
    day = date(2020, 3, 1)
    (row,) = source(make([["id", "DNI", "phone", "Joined"], [day] * 4])).rows()
    assert fields_at_fault(row) == [("memberNumber",), ("nationalId",), ("phone",)]
    assert row.given == {"other": {"Joined": "2020-03-01"}}


def test_what_an_address_book_adds_to_a_field_becomes_custom():
    exchange = "/o=ExchangeLabs/ou=Group (FYD)/cn=Recipients/cn=ona"
    opened = source(
        "First Name,Birthday,E-mail 1 - Value,Phone 1 - Value\n"
        "Pau,1980-03-04,a@example.org ::: b@example.org ::: c@example.org,600000101 ::: 600000102\n"
        f"Ona,--03-04,{exchange}\n"
        "Bo,,,,extra\n"
    )
    pau, ona, too_long = opened.rows()
    assert pau.given == {
        "name": "Pau",
        "birth_date": "1980-03-04",
        "email": "a@example.org",
        "phone": "+34600000101",
        "other": {
            "E-mail 1 - Value (other)": "b@example.org ::: c@example.org",
            "Phone 1 - Value (other)": "600000102",
        },
    }
    other = {"Birthday (other)": "--03-04", "E-mail 1 - Value (other)": exchange}
    assert (ona.given, ona.problems) == ({"name": "Ona", "other": other}, [])
    assert fields_at_fault(too_long) == [None]
    assert len(opened.notices) == 4


def test_a_second_json_list_is_pointed_out():
    opened = source('{"a": [{"name": "A"}], "members": [{"name": "B"}], "b": [{}], "c": [1]}')
    assert [row.given for row in opened.rows()] == [{"name": "B"}]
    assert ['"a"' in one.message or '"b"' in one.message for one in opened.notices] == [True, True]


def test_a_json_key_may_be_spelled_differently_from_line_to_line():
    opened = source('{"first_name": "A", "Email": "a"}\n{"firstName": "B", "email": "b"}')
    rows = [row.given for row in opened.rows()]
    assert rows == [{"name": "A", "email": "a"}, {"name": "B", "email": "b"}]
    assert refusal_of('{"Email": "a", "email": "b"}').code is ErrorCode.AMBIGUOUS
