import pytest

from app.errors import Refusal
from app.spreadsheets.table import Broken
from tests.spreadsheets.files import opened, rows_of

FIRST, SECOND = '{"id": 1, "name": "Núria"}', '{"note": "x", "id": "2", "name": null}'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        f"[{FIRST}, {SECOND}]",
        f'\n{{\n "club": {{"members": 2}},\n "members": [\n{FIRST},\n{SECOND}\n]\n}}',
        f'{{"members": [{FIRST}, {SECOND}], "count": 2}}',
        f"{FIRST}\r\n{SECOND}\r\n\r\n",
        f"{FIRST}\n{SECOND}".replace(", ", ",\n  "),
    ],
    ids=["array", "indented", "wrapped", "lines", "indented objects"],
)
def test_each_form_has_a_column_for_every_key(text, encoding):
    table = opened(text.encode(encoding))
    assert table.headers == ["id", "name", "note"]
    assert list(table.rows()) == [(1, ["1", "Núria", ""]), (2, ["2", "", "x"])]


@pytest.mark.parametrize("text", ["[]", '{"members": []}'])
def test_an_empty_list_has_no_rows(text):
    assert rows_of(text) == []


def test_a_title_in_brackets_is_not_json():
    assert rows_of("[2026] Members\nid,name\n1,a\n") == [(3, ["1", "a"])]


@pytest.mark.parametrize("form", ["[%s]", "%s"])
def test_numbers_keep_every_digit(form):
    text = form % '{"id": 12345678901234567890123, "name": 0.123456789012345678, "note": 1e3}'
    assert rows_of(text) == [(1, ["12345678901234567890123", "0.123456789012345678", "1000"])]


@pytest.mark.parametrize("form", ["[%s,%s,%s]", "%s\n%s\n%s"])
@pytest.mark.parametrize(
    "item",
    ["7", "null", '{"id": 1, "id": 2}', '{"id": 1e999}', '{"id": NaN}'],
    ids=["number", "null", "repeated key", "huge", "nan"],
)
def test_a_bad_item_spoils_only_its_row(form, item):
    rows = rows_of(form % (FIRST, item, SECOND))
    assert [number for number, cells in rows if not isinstance(cells, Broken)] == [1, 3]
    assert len(rows) == 3


def test_a_line_that_is_cut_short_spoils_only_its_row():
    rows = rows_of(f"{FIRST[:-4]}\n{SECOND}")
    assert [isinstance(cells, Broken) for _, cells in rows] == [True, False]


@pytest.mark.parametrize(
    "text",
    [
        f"[{FIRST}, {SECOND}",
        f"[{FIRST}]\n[{SECOND}]",
        f'{{"members": [{FIRST}]}}\n{{"members": [{SECOND}]}}',
        f'{{"name": "The Club", "people": [{FIRST}]}}',
        '[{"id": %s}]' % ("9" * 5000),
        "[" * 5000 + "]" * 5000,
    ],
    ids=["cut short", "two arrays", "two wrappers", "another key", "endless number", "deep"],
)
def test_malformed_json_is_refused(text):
    with pytest.raises(Refusal, match="JSON"):
        rows_of(text)


@pytest.mark.parametrize(
    "text",
    [
        f'{{"name": "The Club", "members": {{"ada": {FIRST}}}}}',
        f'{{"name": "The Club", "people": {{"m1": {FIRST}, "m2": {SECOND}}}}}',
        f'{{"ada": {FIRST}, "bo": {SECOND}}}',
        '{"id": {"0": 1, "1": 2}, "name": {"0": "Ada", "1": "Bo"}}',
        '{"id": [1, 2], "name": ["Ada", "Bo"]}',
        '{"columns": ["id", "name"], "data": [[1, "Ada"], [2, "Bo"]]}',
    ],
)
def test_a_list_by_key_or_by_column_is_not_one_member(text):
    with pytest.raises(Refusal, match="by key or by column"):
        rows_of(text)


def test_one_member_may_have_objects():
    assert len(rows_of('{"name": "Ada", "note": {"home": {"a": 1}, "work": {"a": 2}}}')) == 1


@pytest.mark.parametrize("form", ["[%s]", "%s"])
@pytest.mark.parametrize("half", [r"\ud83d", r"\ud83dx", r"\ud83d\u0041", r"\ude00"])
def test_half_a_surrogate_pair_does_not_become_other_text(form, half):
    [(_, [name])] = rows_of(form % f'{{"name": "a{half}"}}')
    assert "\uffff" in name
