import csv
import io
import tempfile
from contextlib import closing

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.errors import Refusal
from app.spreadsheets.escaping import escape, unescape
from app.spreadsheets.writing import CsvWriter, WorkbookWriter
from tests.spreadsheets.files import written

FORMULAS = ["=1+1", "+cmd|x", "-2+3", "@SUM(A1)", "\t=1", " =1", "＝1", "{=1+1}"]


@given(st.lists(st.sampled_from([*"'=+- \tat1", "#N/A", "3.4E+10"])).map("".join) | st.text())
def test_unescape_reverses_escape(text):
    assert unescape(escape(text)) == text


@pytest.mark.parametrize("text", ["'t Hart", "O'Neill", "#3", "12E3", "a=b", ""])
def test_ordinary_text_is_left_alone(text):
    assert escape(text) == unescape(text) == text


def test_csv_is_sent_page_by_page_after_one_byte_order_mark():
    with closing(CsvWriter(["a", "b"])) as writer:
        assert writer.write([["1", "é,"]]) == '\ufeffa,b\r\n1,"é,"\r\n'.encode()
        assert writer.write([["2", ""]]) == b"2,\r\n"
        assert list(writer.finish()) == []


def test_csv_without_rows_has_its_headers():
    assert written(CsvWriter, ["a"]) == "\ufeffa\r\n".encode()


def test_no_csv_cell_or_header_starts_a_formula():
    text = written(CsvWriter, FORMULAS, [FORMULAS]).decode("utf-8-sig")
    assert {cell[0] for row in csv.reader(io.StringIO(text)) for cell in row} == {"'", "{"}


def test_every_workbook_cell_is_text():
    data = written(WorkbookWriter, FORMULAS, [FORMULAS], [["+34600000101", "007", "http://a.b"]])
    sheet = openpyxl.load_workbook(io.BytesIO(data)).active
    assert {cell.data_type for row in sheet for cell in row if cell.value} == {"s"}
    assert [cell.value for cell in sheet[3][:3]] == ["+34600000101", "007", "http://a.b"]


def test_a_workbook_refuses_a_cell_that_it_would_cut_short():
    with pytest.raises(Refusal, match="Use CSV"):
        written(WorkbookWriter, ["a"], [["x" * 40_000]])


@pytest.mark.parametrize("finished", [True, False])
def test_a_closed_workbook_leaves_nothing_on_disk(finished, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with closing(WorkbookWriter(["a"])) as writer:
        writer.write([["1"], ["2"]])
        if finished:
            list(writer.finish())
        assert list(tmp_path.iterdir())
    assert not list(tmp_path.iterdir())
