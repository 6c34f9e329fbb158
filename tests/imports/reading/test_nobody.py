"""Rows that are nobody, and headers of two rows."""

import pytest

from app.imports.options import Column
from app.imports.reading import export_headers
from app.members.fields import MemberField
from tests.imports.reading.sources import members, notices, source, targets, values

NOBODY = "ROW_IS_NOBODY"


@pytest.mark.parametrize(
    "row", [",,,FALSE,", ",,,,350.50", ",,,Flat 2,", "-,,N/A,x,", ",,,,,1980-01-01", ",,,,,,3"]
)
def test_a_row_without_an_identity_fails(row):
    text = f"Member no,Name,Email,Paid,Fee,DOB,Votes\n1,Ada\n{row}"
    assert values("name", text) == ["Ada", NOBODY]


@pytest.mark.parametrize(
    "row", ["7", ",Ada", ",,a@example.org", ",,,600000101", ",,,,1R", ",,,,,600000101"]
)
def test_any_one_identity_is_enough(row):
    assert NOBODY not in members(f"Member no,Name,Email,Phone,DNI,Mobile\n1,Bo,,930000101\n{row}")


def test_a_list_that_is_not_of_people_needs_none():
    assert members("Description,Seat\n,7") == [{"other": {"Seat": "7"}}]


def test_an_export_may_have_a_member_with_only_custom_fields_but_no_sum():
    text = ",".join(export_headers(["Fee"])) + "\nCONTACT,,,,,,,,,1,true,5\n,,,,,,,,,,,350"
    assert values("other", text) == [{"Fee": "5"}, NOBODY]


def test_bare_numbers_among_names_are_counted():
    (notice,) = source("Nr.;Name;Bezahlt\n1;Ute;ja\n2;;FALSCH\n3;;\n4;Jan").notices[1:]
    assert (notice.reason, notice.row) == ("ROWS_WITH_ONLY_A_NUMBER", 3)
    assert notice.details == {"count": 2}
    assert notices("Member no,Name,Paid\n1,,yes\n2,,no") == []


@pytest.mark.parametrize("label", ["Totaal", "Razem", "Summa", "I alt", "Yhteensä", "ИТОГО:"])
def test_totals_in_any_language(label):
    assert values("name", f"Name;Fee\nAda;5\n{label};350") == ["Ada", "ROW_OF_TOTALS"]


@pytest.mark.parametrize(
    "row",
    ["Total votes;;5", "TOTAL (2);;5", "Total;2 socios;5", "Total juniors: 2", "Total (2 paid)"],
)
def test_totals_that_say_what_they_count(row):
    assert values("name", f"Name;Town;Votes\nAda;;5\n{row}") == ["Ada", "ROW_OF_TOTALS"]


def test_what_may_be_totals_or_a_company_is_pointed_out():
    text = "Name;Seat;Fee\nAda;Vic;5\nTotal fees paid;;5\nSuma Rao;Vic;5\nTotaro;Vic;5"
    (notice,) = source(text).notices
    assert (notice.reason, notice.row, notice.details) == ("ROWS_LIKE_TITLES", 3, {"count": 1})


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ("Member no,Name,,Email\n,First,Last,", ["member_number", "name", "surname", "email"]),
        ("Member no,Name,Name\nMember no,First,Last", ["member_number", "name", "surname"]),
        ("Mitgl.-Nr.,Name,,Kontakt,\n,Vorname,Nachname,E-Mail,Telefon",
         ["member_number", "name", "surname", "email", "phone"]),
        ("Name,Date of,Member\n,birth,number", ["name", "birth_date", "member_number"]),
        ("Name,Date of birth,,\n,Day,Month,Year", ["name", *["birth_date"] * 3]),
        ("Name,Fees,\n,Spring,Autumn", ["name", "Fees Spring", "Fees Autumn"]),
        ("Name,Email,Paid,\n,,2024,2025", ["name", "email", "Paid 2024", "Paid 2025"]),
        ("Name,DOB\n(as in passport),dd/mm/yyyy", ["name", "birth_date"]),
        ("Nom,Prénom,Courriel\nSurname,First name,Email", ["surname", "name", "email"]),
        ("Member,,Emergency contact,\nName,Phone,Name,Phone",
         ["name", "phone", "Emergency contact Name", "Emergency contact Phone"]),
        ("The club\nMember,,,Parent\nFirst name,Surname,DOB,Email",
         ["name", "surname", "birth_date", "Parent Email"]),
    ],
)  # fmt: skip
def test_a_header_of_two_rows_is_one(headers, expected):
    assert (targets(headers), source(headers).total) == (expected, 0)
    assert notices(headers) in (["HEADER_IN_TWO_ROWS"], ["ROWS_ABOVE_HEADERS"])


@pytest.mark.parametrize(
    "text",
    [
        "Surname\nLast",
        "First name,Surname\nJames,Last",
        "Name,,Town\nAda,x,Mobile",
        "Name,Notify by,Or by\nAda,Email,Phone",
        "Member no,Name,,Email\n7,,x,",
        "Member,,Email,Phone\nAna Puig,captain,,",
        "Parents' evening,,\nName,Email,Phone\nAda",
    ],
)
def test_a_first_member_is_not_taken_for_headers(text):
    assert source(text).total == 1
    assert "HEADER_IN_TWO_ROWS" not in notices(text)


def test_a_column_that_the_caller_names_has_values_beneath_it():
    chosen = [Column("Jméno", MemberField.NAME)]
    assert values("name", "Email,Jméno,,Obec\n,Jan,kapitán,", columns=chosen) == ["Jan"]


def test_a_format_in_the_second_row_counts():
    assert values("birth_date", "Name,DOB\n,mm/dd/yyyy\nAda,05/11/1980") == ["1980-05-11"]
