from datetime import date

import pytest

from app.errors import ErrorCode
from app.imports.options import DateOrder
from app.imports.reading.dates import readings
from app.members.fields import latest_today
from tests.imports.reading.sources import column, members, notices, refusal_of, source, values
from tests.spreadsheets.files import Formatted, edited, ods, xls, xlsx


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
    cells = [
        "1975",
        "31 April",
        "31/04",
        "45/99",
        "29548",
        "31/04/1980",
        "1981-02-29",
        "1 jui 1980",
        "1/2/198",
        "x",
    ]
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
    opened = source("DOB,Joined,name\n05/11/1980,04/23/2010,A\n")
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


def days(header, *cells, country="ES", **options):
    text = f"Name;{header}\n" + "".join(f"Ada;{cell}\n" for cell in cells)
    return values("birth_date", text, country, **options), notices(text, country, **options)


@pytest.mark.parametrize(
    "cell",
    [
        *("5 november 1980", "5 listopada 1980 r.", "den 5 november 1980", "5/11-1980"),
        *("5. marraskuuta 1980", "5 ноября 1980 г.", "05.11.1980г.", "19801105T000000Z"),
    ],
)
def test_dates_of_the_north_and_east(cell):
    assert days("DOB", cell) == (["1980-11-05"], [])


def test_mar_is_march_although_november_begins_so_in_finnish():
    assert days("DOB", "5 Mar 1980", "5 mrt 1980") == (["1980-03-05"] * 2, [])


def test_dots_follow_the_option_the_country_and_several_proofs():
    cells = "05.11.1980", "11.23.1990"
    month_first = ["1980-05-11", "1990-11-23"]
    assert days("DOB", *cells, date_order=DateOrder.MONTH_FIRST) == (month_first, [])
    assert days("DOB", *cells, country="US") == (month_first, [])
    assert days("DOB", *cells, "12.24.1990")[0][:2] == month_first
    assert days("DOB", *cells) == (["1980-11-05", "DATE_AGAINST_ORDER"], [])
    assert refusal_of("DOB\n05.11.1980", country="US").reason == "DATE_ORDER_UNKNOWN"


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("DOB (MM/DD/YYYY)", "11/05/1980"),
        ("DOB mm.dd.yy", "11.05.80"),
        ("dob_dd_mm_yyyy", "05/11/1980"),
        ("Date of birth (day/month/year)", "05/11/1980"),
        ("Birthdate [M/D/Y]", "11/5/1980"),
        ("DOB (DDMMYYYY)", "5111980"),
        ("Fecha de nacimiento (dd/mm/aaaa)", "05/11/1980"),
        ("Date de naissance (JJ/MM/AAAA)", "05/11/1980"),
        ("Geburtsdatum (TT.MM.JJJJ)", "05/11/1980"),
        ("Data di nascita (gg/mm/aaaa)", "05/11/1980"),
        ("Geboortedatum (dd-mm-jjjj)", "05-11-1980"),
        ("Data urodzenia (DD-MM-RRRR)", "05-11-1980"),
        ("Födelsedatum (ÅÅMMDD)", "801105"),
        ("Fødselsdato (dd-mm-åååå)", "05-11-1980"),
        ("Syntymäaika (pp.kk.vvvv)", "05/11/1980"),
        ("Дата рождения (ДД/ММ/ГГГГ)", "05/11/1980"),
        ("DOB (YY/MM/DD)", "80/11/05"),
    ],
)
def test_a_format_in_the_header_counts_as_said(header, cell):
    assert days(header, cell) == (["1980-11-05"], [])


def test_the_option_outweighs_the_header_and_the_header_the_cells():
    header = "DOB (DD/MM/YYYY)"
    assert days(header, "05/11/1980", date_order=DateOrder.MONTH_FIRST)[0] == ["1980-05-11"]
    assert days(header, "05/11/1980", "11/23/1980")[0] == ["1980-11-05", "DATE_AGAINST_ORDER"]


@pytest.mark.parametrize(
    ("cell", "notice"),
    [
        *((cell, "PARTIAL_DATES_SET_ASIDE") for cell in (
            "3/14", "14.3.", "29/02", "14-Mar", "March 14th", "14 de marzo", "--0314", "Nov-80",
            "Nov 1980", "11/1980", "1980-11", "1980-00-00", "00.11.1980", "14.03.????",
            "0000-03-14",
        )),
        *((cell, "STAND_IN_DATES_SET_ASIDE") for cell in (
            "1604-06-20", "06/05/1604", "0001-01-01T00:00:00", "1/1/0001 12:00:00 AM",
            "1900-01-01", "30.12.1899", "1753-01-01", "1/1/4501", "9999-12-31",
        )),
    ],
)  # fmt: skip
def test_what_is_no_date_of_birth_is_set_aside(cell, notice):
    text = f"Name;DOB\nAda;{cell}"
    assert members(text) == [{"name": "Ada", "other": {"DOB (other)": cell}}]
    assert notices(text) == [notice]


def test_old_and_round_dates_are_kept():
    cells = "1905-05-28", "1970-01-01", "2000-01-01"
    assert days("DOB", *cells) == (list(cells), [])
    assert days("DOB", "0000-00-00") == ([None], ["DATES_OF_ZEROS"])


@pytest.mark.parametrize("make", [xlsx, xls])
def test_a_part_that_a_workbook_supplied_is_set_aside(make):
    cells = [
        (date(2024, 3, 14), "d-mmm"),
        (date(2024, 3, 14), 'dd"."mm'),
        (date(1980, 11, 1), "mmm-yy"),
        (date(1980, 11, 1), "[$-409]mmmm\\ yyyy;@"),
        (date(1980, 3, 14), "d-mmm"),
        (date(1980, 11, 5), "mmm-yy"),
        (date(2024, 3, 1), "d-mmm-yy"),
    ]
    rows = [["Ada", Formatted(day, form, ""), Formatted(day, form, "")] for day, form in cells]
    found = members(make([["Name", "Birthday", "Joined"], *rows]))
    assert [each.get("birth_date") or each["other"]["Birthday (other)"] for each in found] == [
        "--03-14", "--03-14", "1980-11", "1980-11", "1980-03-14", "1980-11-05", "2024-03-01",
    ]  # fmt: skip
    assert found[0]["other"]["Joined"] == "2024-03-14"


@pytest.mark.parametrize(
    ("day", "shown"), [(date(2024, 3, 14), b"14-Mar"), (date(1980, 11, 1), b"Nov-80")]
)
def test_a_part_that_libreoffice_supplied_is_set_aside(day, shown):
    data = ods([["Name", "DOB"], ["Ada", day]])
    assert values("birth_date", data) == [str(day)]
    data = edited(data, "content.xml", f">{day}<".encode(), b">%s<" % shown)
    assert (values("birth_date", data), notices(data)) == ([None], ["PARTIAL_DATES_SET_ASIDE"])


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("DOB_Day;DOB_Month;DOB_Year", "5;11;80"),
        ("Day of birth;Month of birth;Year of birth", "05;November;1980"),
        ("Geburtstag;Geburtsmonat;Geburtsjahr", "5.;Nov.;1980"),
        ("Geburtsjahr;Monat;Tag", "1980.0;11.0;5.0"),
        ("Día de nacimiento;Mes de nacimiento;Año de nacimiento", "5;noviembre;1980"),
        ("Geboortejaar;Geboortemaand;Geboortedag", "1980;11;5"),
        ("Födelseår;Födelsemånad;Födelsedag", "1980;11;5"),
        ("Syntymävuosi;Syntymäkuukausi;Syntymäpäivä", "1980;11;5"),
        ("День рождения;Месяц рождения;Год рождения", "5;ноябрь;1980"),
    ],
)
def test_a_date_in_three_columns(headers, cells):
    assert members(f"Name;{headers}\nAda;{cells}") == [{"name": "Ada", "birth_date": "1980-11-05"}]


def test_three_columns_that_are_incomplete_wrong_or_not_of_birth():
    found = days("Birth year;Birth month;Birth day", "1980", ";3;14", "1980;4;31", "")
    assert found == ([None, None, "NOT_IN_CALENDAR", None], ["PARTIAL_DATES_SET_ASIDE"])
    assert days("Year;Month;Day", "1980;11;5") == (["1980-11-05"], ["FIELD_ASSUMED"])
    assert days("Year;Month;Day", f"{latest_today().year};1;1") == ([None], [])
    assert days("Birth year", "1980") == ([None], [])


@pytest.mark.parametrize(
    ("cell", "said"),
    [
        ("1980-11-04T23:00:00.000Z", ["DATES_IN_UTC"]),
        ("1980-11-04 18:30:00+00:00", ["DATES_IN_UTC"]),
        ("1980-11-04 22:00:00", ["DATES_IN_UTC"]),
        ("1980-11-04T00:00:00Z", []),
        ("1980-11-04T00:00:00+01:00", []),
        ("1980-11-04 14:23:05", []),
    ],
)
def test_a_midnight_in_utc_is_pointed_out(cell, said):
    assert days("DOB", cell) == (["1980-11-04"], said)


@pytest.mark.parametrize(
    ("country", "cells", "days"),
    [
        ("SE", ["14-03-25", "15-11-02"], ["2014-03-25", "2015-11-02"]),
        ("SE", ["80-11-05", "23/11/1980"], ["1980-11-05", "1980-11-23"]),
        ("SE", ["14-03-25", "14-02-30"], ["2014-03-25", "NOT_IN_CALENDAR"]),
        ("JP", ["14/03/25"], ["2014-03-25"]),
        ("HU", ["14.03.25"], ["2014-03-25"]),
    ],
)
def test_a_short_date_has_the_year_first_where_that_is_the_custom(country, cells, days):
    text = "Name,DOB\n" + "".join(f"Ada,{cell}\n" for cell in cells)
    assert values("birth_date", text, country) == days
    assert notices(text, country) == ["YEAR_FIRST_ASSUMED"]


def test_the_column_and_the_option_outweigh_that_custom():
    text = "Name,DOB\nAda,14-03-25\n"
    assert values("birth_date", text + "Bo,23-11-80", "SE") == ["2025-03-14", "1980-11-23"]
    assert values("birth_date", text, "SE", date_order=DateOrder.DAY_FIRST) == ["2025-03-14"]
    assert values("birth_date", text, "GB") == ["2025-03-14"]
