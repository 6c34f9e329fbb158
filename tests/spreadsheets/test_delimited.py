import tracemalloc

import pytest

from app.errors import Refusal
from app.spreadsheets import limits
from app.spreadsheets.header_row import NoHeaders
from app.spreadsheets.table import Broken
from tests.spreadsheets.files import opened, rows_of


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("delimiter", ",;\t|")
def test_any_delimiter_with_any_line_ending(delimiter, ending):
    text = 'id~name\n1~"a,;\t|b"\n2~c'.replace("~", delimiter).replace("\n", ending)
    assert rows_of(text) == [(2, ["1", "a,;\t|b"]), (3, ["2", "c"])]


def test_commas_in_every_cell_do_not_make_the_comma_the_delimiter():
    assert rows_of("name;tags, all\nPuig, Ona;a,b,c\n") == [(2, ["Puig, Ona", "a,b,c"])]


@pytest.mark.parametrize("line", ["sep=:", '"sep=:"', "SEP=:"])
def test_a_sep_line_names_the_delimiter_and_is_not_counted(line):
    assert rows_of(f"{line}\r\nid:name\r\n1:a,b\r\n") == [(2, ["1", "a,b"])]


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    text = 'Members\n\nid,name\n1,"two\nlines"\n\n , \n2\n\x1a'
    assert rows_of(text) == [(4, ["1", "two\nlines"]), (7, ["2"])]
    assert opened(text).notices == []


def test_labels_above_the_headers_are_left_out_with_a_warning():
    table = opened("name,The Club\nid,name,note\n1,a,b\n")
    assert table.headers == ["id", "name", "note"]
    assert "Row 2" in table.notices[0].message


def test_a_known_word_among_the_values_is_not_taken_for_the_headers():
    with pytest.raises(NoHeaders):
        opened("who,what\nOna,x\nPau,note\nJoan,y\n")


def test_spaces_around_quoted_cells_are_padding():
    assert rows_of('id,name\n"1" , "a, b" \n') == [(2, ["1", "a, b"])]


@pytest.mark.parametrize("later", ["3,c\n", '3,"c"\n4,d\n'])
def test_an_unclosed_quote_refuses_the_file_and_names_its_row(later):
    with pytest.raises(Refusal, match="opens in row 3"):
        rows_of(f'id,name\n1,a\n2,"b\n{later}')


def test_a_stray_quote_within_one_line_spoils_only_that_row():
    (_, spoilt), *others = rows_of('id,name\n1,"Pep" Puig\n2,Joan "Xic" Mas\n')
    assert isinstance(spoilt, Broken)
    assert others == [(3, ["2", 'Joan "Xic" Mas'])]


def test_two_stray_quotes_that_enclose_whole_rows_are_not_silent():
    table = opened('id,name,note\n1,"a,x\n2,b,x\n3,c",x\n')
    list(table.rows())
    list(table.rows())
    assert ["row 2" in warning.message for warning in table.notices] == [True]


def test_two_readings_of_one_file_do_not_disturb_each_other():
    table = opened("id,name\n" + "".join(f"{number},name\n" for number in range(20_000)))
    assert all(one == other for one, other in zip(table.rows(), table.rows(), strict=True))


def test_an_endless_line_is_refused():
    with pytest.raises(Refusal, match="A line has"):
        rows_of("id,name\n1," + "a" * limits.MAX_LINE_LENGTH)


@pytest.mark.parametrize(
    ("start", "row", "end"),
    [("id,note\n", "1,%s\n", ""), ("", '{"note": "%s"}\n', ""), ("[", '{"note": "%s"},', "{}]")],
    ids=["csv", "json lines", "json"],
)
def test_text_is_streamed(start, row, end):
    data = (start + row % ("x" * 4000) * 5000 + end).encode()
    tracemalloc.start()
    try:
        count = sum(1 for _ in opened(data).rows())
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert count == 5000
    assert peak < len(data) / 3


@pytest.mark.parametrize("delimiter", ",;\t")
def test_unknown_headers_are_not_blamed_on_a_quote(delimiter):
    with pytest.raises(NoHeaders):
        opened('"who"~"what"\n"a"~"b"\n"two\nlines"~"c"\n'.replace("~", delimiter))
    with pytest.raises(Refusal, match="opens in row 2"):
        opened('who~what\n"a~b\nc~d\n'.replace("~", delimiter))
