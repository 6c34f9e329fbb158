import io
import re
import struct
from datetime import date, datetime, time

import openpyxl
import pytest
import xlsxwriter
import xlwt

from app.errors import ErrorCode, Refusal
from app.spreadsheets import limits
from app.spreadsheets.table import NoYear, Rounded
from tests.spreadsheets.files import (
    FAILED,
    WORKBOOKS,
    Formatted,
    edited,
    ods,
    opened,
    rows_of,
    saved,
    unzipped,
    xls,
    xlsx,
    zipped,
)

HEADERS = ["id", "name"]
SHEET = "xl/worksheets/sheet1.xml"
each_format = pytest.mark.parametrize("make", WORKBOOKS)


def refusal_of(data, **options):
    with pytest.raises(Refusal) as refusal:
        rows_of(data, **options)
    return refusal.value.problems[0]


@each_format
def test_typed_cells_become_the_text_that_they_show(make):
    noon = datetime.combine(date(2020, 1, 2), time(12))
    values = ["007", 42, 34600000102, 2.35, 0.1 + 0.2, 1e-7, True, date(1969, 12, 5), noon]
    [(_, cells)] = rows_of(make([HEADERS, values]))
    assert cells == [
        *("007", "42", "34600000102", "2.35", "0.3", "0.0000001", "TRUE"),
        *("1969-12-05", "2020-01-02 12:00:00"),
    ]


@pytest.mark.parametrize("make", [xlsx, xls])
def test_dates_counted_from_1904(make):
    assert rows_of(make([HEADERS, [1, date(1980, 11, 23)]], mac=True)) == [(2, ["1", "1980-11-23"])]


@each_format
def test_a_number_beyond_fifteen_digits_is_known_to_be_rounded(make):
    [(_, [exact, rounded])] = rows_of(make([HEADERS, [123456789012345, 1.2345678901234e18]]))
    assert (exact, rounded) == ("123456789012345", "1234567890123400000")
    assert [isinstance(cell, Rounded) for cell in (exact, rounded)] == [False, True]


@each_format
def test_zeros_that_are_a_number_format_survive(make):
    numbers = [
        Formatted(42, "00000", "00042"),
        Formatted(7, '"A-"000', "A-007"),
        Formatted(12345, "000\\-0000", "001-2345"),
        Formatted(123456, "000", "123456"),
    ]
    [(_, cells)] = rows_of(make([HEADERS, [*numbers, Formatted(5, "#,##0.00", "5.00")]]))
    assert cells == [*(number.shown for number in numbers), "5"]


@each_format
def test_a_failed_formula_is_not_an_empty_cell(make):
    rows = rows_of(make([HEADERS, [FAILED, "a"], [1, FAILED], [None, FAILED]]))
    assert rows == [(2, ["#N/A", "a"]), (3, ["1", "#N/A"]), (4, ["", "#N/A"])]


def test_a_failed_formula_that_is_stored_as_zero_is_not_zero():
    assert rows_of(ods([HEADERS, [1, Formatted(0, "", "#DIV/0!")]])) == [(2, ["1", "#N/A"])]


def test_repeated_ods_rows_and_covered_cells_keep_their_places():
    data = ods([[], HEADERS, [], ["gone", FAILED, Formatted(1, "00", "01")]])
    empty = b"<table:table-row><table:table-cell/>"
    data = edited(
        data, "content.xml", empty, empty.replace(b"row>", b'row table:number-rows-repeated="3">')
    )
    gone = b'<table:table-cell office:value-type="string"><text:p>gone</text:p></table:table-cell>'
    data = edited(
        data, "content.xml", gone, b'<table:covered-table-cell table:number-columns-repeated="2"/>'
    )
    assert rows_of(data) == [(8, ["", "", "#N/A", "01"])]


def test_a_formula_gives_its_stored_result_and_fails_without_one():
    data = xlsx([HEADERS, ["=1+1", "=2+2"]])
    data = edited(data, SHEET, b"<f>1+1</f><v />", b"<f>1+1</f><v>2</v>")
    assert rows_of(data) == [(2, ["2", "#N/A"])]


def test_the_zero_that_a_library_stores_for_a_formula_is_no_result():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADERS)
        sheet.write_row(1, 0, [0, "=2+2"])
    assert rows_of(file.getvalue()) == [(2, ["0", "#N/A"])]
    computed = edited(file.getvalue(), "xl/workbook.xml", b' fullCalcOnLoad="1"', b"")
    assert rows_of(computed) == [(2, ["0", "0"])]


def test_an_empty_result_in_xls_counts_only_if_something_was_computed():
    data = xls([HEADERS, [xlwt.Formula("1+1"), xlwt.Formula('""')]])
    assert rows_of(data) == [(2, ["#N/A", "#N/A"])]
    empty = struct.pack("<Q", 0xFFFF000000000003)
    assert rows_of(data.replace(empty, struct.pack("<d", 2), 1)) == [(2, ["2", ""])]


@pytest.mark.parametrize(
    ("value", "comment", "text"),
    [(date(1980, 11, 23), b"see passport", "1980-11-23"), (3, b"0042", "3"), ("a", b"b", "a")],
)
def test_a_comment_in_ods_is_not_what_its_cell_shows(value, comment, text):
    shown = f"<text:p>{value}</text:p>".encode()
    note = b"<office:annotation><text:p>%s</text:p></office:annotation>" % comment
    data = edited(ods([HEADERS, [1, value]]), "content.xml", shown, note + shown)
    [(_, [_, cell])] = rows_of(data)
    assert (cell, isinstance(cell, NoYear)) == (text, False)


@each_format
def test_a_list_that_starts_away_from_a1_keeps_its_row_numbers(make):
    rows = [[], [], [None, None, *HEADERS], [], [None, None, Formatted(1, "00", "01"), FAILED]]
    assert rows_of(make(rows)) == [(5, ["", "", "01", "#N/A"])]


def test_cells_without_addresses_and_tags_with_a_prefix():
    parts = unzipped(xlsx([HEADERS, [Formatted(1, "00", "01"), FAILED]]))
    sheet = re.sub(rb' r="\w+"', b"", parts[SHEET]).replace(b"xmlns=", b"xmlns:x=")
    parts[SHEET] = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", sheet)
    assert rows_of(zipped(parts)) == [(2, ["01", "#N/A"])]


@each_format
def test_the_first_sheet_with_headers_is_read_and_the_others_are_named(make):
    data = make([["name", "The Club"]], Empty=[], Sòcies=[HEADERS, [1, "a"]], Old=[HEADERS, [2]])
    assert rows_of(data) == [(2, ["1", "a"])]
    assert '"Old"' in opened(data).notices[0].message
    assert rows_of(data, sheet="old") == [(2, ["2", ""])]
    assert refusal_of(data, sheet="New").field == ("options", "sheet")


@pytest.mark.parametrize("make", [xlsx, xls])
def test_a_hidden_sheet_is_read_only_by_name(make):
    data = make([HEADERS, [1, "a"]], hidden=["First"], Shown=[HEADERS, [2, "b"]])
    assert rows_of(data) == [(2, ["2", "b"])]
    assert rows_of(data, sheet="First") == [(2, ["1", "a"])]


def test_hidden_and_merged_rows_are_read_with_a_warning():
    rows = [["Title"], HEADERS, [1, "a"], [2], [3, "c"]]
    new = openpyxl.load_workbook(io.BytesIO(xlsx(rows)))
    new.active.merge_cells("A1:B1")
    new.active.merge_cells("B3:B4")
    new.active.row_dimensions[5].hidden = True
    old = xlwt.Workbook()
    sheet = old.add_sheet("First")
    for index, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(index, column, cell)
    sheet.merge(2, 3, 1, 1)
    sheet.row(4).hidden = True
    for book in (new, old):
        table = opened(saved(book))
        assert list(table.rows()) == [(3, ["1", "a"]), (4, ["2", ""]), (5, ["3", "c"])]
        assert [re.search(r"row \d", warning.message)[0] for warning in table.notices] == [
            "row 5",
            "row 3",
        ]


def test_one_far_away_cell_is_refused_before_it_is_allocated():
    data = edited(xlsx([HEADERS, [1], [2]]), SHEET, b'r="A3"', b'r="CA1000000"')
    problem = refusal_of(data)
    assert problem.code is ErrorCode.LIMIT_EXCEEDED
    assert "CA1000000" in problem.message


def test_far_away_formatting_is_harmless():
    empty = b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    assert len(rows_of(edited(xlsx([HEADERS, [1]]), SHEET, b"</sheetData>", empty))) == 1


def test_repeated_ods_cells_count_towards_the_limit_only_if_filled():
    def with_repeats(cell):
        row = b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell %s '
        row += b'table:number-columns-repeated="1000"/></table:table-row></table:table>'
        return edited(ods([HEADERS, [1, "a"]]), "content.xml", b"</table:table>", row % cell)

    assert rows_of(with_repeats(b"")) == [(2, ["1", "a"])]
    filled = with_repeats(b'office:value-type="float" office:value="1"')
    assert refusal_of(filled).code is ErrorCode.LIMIT_EXCEEDED


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MB)
    data = zipped(unzipped(xlsx([HEADERS])) | {"xl/media/blank": bytes(limits.MB)})
    assert refusal_of(data).code is ErrorCode.LIMIT_EXCEEDED


def test_a_text_counts_towards_that_size_each_time_it_is_used(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MB)
    long = "x" * 30_000
    shared = io.BytesIO()
    with xlsxwriter.Workbook(shared) as book:
        book.add_worksheet().write_column(0, 0, ["name", *[long] * 40])
    repeats = b'<table:table-row table:number-rows-repeated="40">'
    repeated = edited(ods([HEADERS, [long]]), "content.xml", b"<table:table-row>", repeats)
    for data in (shared.getvalue(), repeated):
        assert refusal_of(data).code is ErrorCode.LIMIT_EXCEEDED


def test_formulas_outside_the_cells_are_no_cells():
    rule = b"<extLst><ext><f>A1</f></ext></extLst></worksheet>"
    data = edited(
        xlsx([HEADERS, [1]]), SHEET, b"</row></sheetData>", b'<c r="B2"/></row></sheetData>'
    )
    assert rows_of(edited(data, SHEET, b"</worksheet>", rule)) == [(2, ["1", ""])]


def test_a_sheet_that_is_cut_short_is_not_read_in_part():
    parts = unzipped(xlsx([HEADERS, [1, "a"], [2, "b"]]))
    parts[SHEET] = parts[SHEET].partition(b'<row r="3"')[0]
    assert refusal_of(zipped(parts)).code is ErrorCode.UNREADABLE_FILE


@each_format
def test_half_a_workbook_is_unreadable(make):
    data = make([HEADERS, [1, "a"]])
    assert refusal_of(data[: len(data) // 2]).code is ErrorCode.UNREADABLE_FILE


def test_a_password_is_named_as_the_cause():
    plain = xls([HEADERS])
    entry = "Workbook".encode("utf-16-le").ljust(64, b"\0") + b"\x12"
    package = "EncryptedPackage".encode("utf-16-le").ljust(64, b"\0") + b"\x22"
    manifest = "META-INF/manifest.xml"
    for data in (
        plain.replace(entry, package),
        plain.replace(b"\xe1\x00\x02\x00\xb0\x04", b"\x2f\x00\x02\x00\x01\x00"),
        edited(ods([HEADERS]), manifest, b"/>", b"/><manifest:encryption-data/>"),
    ):
        assert "password" in refusal_of(data).message
