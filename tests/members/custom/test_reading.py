"""A defined field's dates and numbers are read as those of the built-in fields are."""

from datetime import date

import pytest

from tests.spreadsheets.files import Formatted, xlsx
from tests.support.custom_fields import define, try_defining, values_of, with_values
from tests.support.imports import as_csv, download, exported

STRAY = ["01.02.2020", "01.03.2020", "4/23/2019"]
STRAY_READ = ["2020-02-01", "2020-03-01", "2019-04-23"]


def rows(header, *cells):
    return [["name", header], *([f"Ona {place}", cell] for place, cell in enumerate(cells))]


def told(api, job):
    """The reasons of a job's errors, and those of its notices about cells."""
    found = api.get(job["id"], "Job", "errors { nodes { reason } } notices { reason }")
    reasons = (each["reason"] for each in (*found["errors"]["nodes"], *found["notices"]))
    return [reason for reason in reasons if reason != "NO_COLUMN_TO_MATCH"]


@pytest.mark.parametrize("header", ["Fee", "FEE"])
def test_a_numeric_cell_keeps_its_point_beside_a_decimal_comma(api, header):
    define(api, "Fee", "NUMBER")
    api.imported(xlsx(rows(header, 1.125, "2,5", "-€1.000", -3)))
    assert values_of(api, "Fee") == ["1.125", "2.5", "-1000", "-3"]


def test_so_does_a_number_that_an_export_lists_as_json(api):
    with_values(api, "Fee", 1.125, "2,5")
    content = exported(api, format="CSV")
    api.ok("deleteMembers", organizationId=api.org, all=True, permanent=True)
    define(api, "Fee", "NUMBER")
    api.imported(content)
    assert values_of(api, "Fee") == ["1.125", "2.5"]


def test_a_point_is_not_guessed_between_semicolons_and_is_mentioned_elsewhere(api):
    define(api, "Fee", "NUMBER")
    assert told(api, api.imported("name;Fee\nOna;950\nPau;1.234\n")) == ["SEPARATOR_AMBIGUOUS"]
    job = api.imported("name,Fee\nAda,1.000\nBo,1.234\n")
    assert told(api, job) == ["SEPARATOR_AMBIGUOUS", "DECIMAL_POINT_ASSUMED"]
    assert values_of(api, "Fee") == ["950", "1.234"]


def test_a_stray_date_with_slashes_does_not_turn_those_with_dots(api):
    with_values(api, "Until", *STRAY)
    define(api, "Until", "DATE")
    api.imported(as_csv(rows("Until", *STRAY)))
    assert values_of(api, "Until") == STRAY_READ * 2


def test_a_header_gives_the_order(api):
    key = "Until (MM.DD.YYYY)"
    with_values(api, key, "05.11.2020")
    define(api, key, "DATE")
    api.imported(as_csv(rows(key, "05.11.2020")))
    assert values_of(api, key) == ["2020-05-11"] * 2


def test_dots_do_not_give_the_order_in_the_us(api):
    api.ok("updateOrganization", id=api.org, input={"country": "US"})
    with_values(api, "Until", "05.11.2020")
    errors = try_defining(api, "Until", "DATE")["errors"]["nodes"]
    assert [each["reason"] for each in errors] == ["DAY_AMBIGUOUS"]
    define(api, "Until", "DATE", dateOrder="MONTH_FIRST")
    assert told(api, api.imported(as_csv(rows("Until", "05.11.2020")))) == ["DAY_AMBIGUOUS"]
    api.imported(as_csv(rows("Until", "05.11.2020", "4/23/2019")))
    assert values_of(api, "Until") == ["2020-05-11", "2020-05-11", "2019-04-23"]


def test_short_dates_have_the_year_first_in_sweden(api):
    api.ok("updateOrganization", id=api.org, input={"country": "SE"})
    with_values(api, "Until", "14-03-25")
    define(api, "Until", "DATE")
    assert told(api, api.imported(as_csv(rows("Until", "19-04-23")))) == ["YEAR_FIRST_ASSUMED"]
    assert values_of(api, "Until") == ["2014-03-25", "2019-04-23"]


def test_a_date_cell_gives_no_day_that_nobody_typed(api):
    define(api, "Until", "DATE")
    cells = Formatted(1975, "yyyy-mm-dd", ""), Formatted(45365, "d-mmm", ""), date(2051, 4, 3)
    job = api.imported(xlsx(rows("Until", *cells)))
    assert told(api, job) == ["YEAR_TURNED_INTO_DATE", "PARTIAL_DATES_SET_ASIDE"]
    assert [each["other"] for each in api.members("other")] == [
        {"Until (other)": "--03-14"},
        {"Until": "2051-04-03"},
    ]


def test_an_error_report_says_the_same_with_fewer_rows(api):
    define(api, "Fee", "NUMBER")
    define(api, "Until", "DATE")
    job = api.imported("email;Fee;Until\nbad;1.234;03/04/2019\nb@example.org;2,5;04/23/2019\n")
    report = download(api.get(job["id"], "Job", "errorReportUrl")["errorReportUrl"])
    api.imported(report.replace(b"bad", b"a@example.org"))
    assert api.members("other")[1] == {"other": {"Fee": "1234", "Until": "2019-03-04"}}


def test_a_conversion_mentions_what_it_assumed_and_drops_no_note(api):
    api.add(other={"Fee": "1.234", "Until": "23/04/2019 (or so)"})
    arguments = {"organizationId": api.org, "key": "Fee", "input": {"type": "NUMBER"}}
    job = api.finished(api.ok("defineCustomField", "job { id }", **arguments)["job"]["id"])
    assert told(api, job) == ["DECIMAL_POINT_ASSUMED"]
    assert try_defining(api, "Until", "DATE")["failed"] == 1
