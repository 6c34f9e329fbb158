import base64
import zlib

import orjson
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from app.db.query import cursors
from app.errors import BadUserInput

TYPES = [str, int]
places = st.tuples(
    st.text(st.characters(codec="utf-8", exclude_characters="\x00")), st.integers(0, 2**63 - 1)
).map(list)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=4,
)


def sealed(body):
    return base64.urlsafe_b64encode(zlib.crc32(body).to_bytes(4) + body).decode().rstrip("=")


@given(places)
def test_a_cursor_reads_back_in_its_own_order_only(values):
    cursor = cursors.encode("name", values)
    assert cursors.decode("name", TYPES, cursor) == values
    with pytest.raises(BadUserInput, match="another list or sort"):
        cursors.decode("-name", TYPES, cursor)


@given(places, st.data())
def test_any_damage_is_noticed(values, data):
    cursor = cursors.encode("name", values)
    start = data.draw(st.integers(0, len(cursor)))
    end = data.draw(st.integers(start, len(cursor)))
    damaged = cursor[:start] + data.draw(st.text("AZaz09-_=+/ \né", max_size=2)) + cursor[end:]
    if damaged != cursor:
        with pytest.raises(BadUserInput, match="damaged"):
            cursors.decode("name", TYPES, damaged)


@given(st.text(st.characters()) | st.binary().map(sealed))
@example(sealed(b"[" * 500 + b"]" * 500))
@example(sealed(b'["name","\\ud800",1]'))
@example(sealed(b'["name","a",1e400]'))
def test_arbitrary_text_is_refused(text):
    with pytest.raises(BadUserInput):
        cursors.decode("name", TYPES, text)


@given(st.lists(json_values, min_size=1, max_size=3))
@example(["a", 1])
@example(["a", True])
@example(["a", 2**63])
@example(["a", -1])
@example(["\x00", 1])
def test_a_home_made_cursor_yields_only_values_that_a_database_takes(values):
    try:
        text, number = cursors.decode("name", TYPES, sealed(orjson.dumps(["name", *values])))
    except BadUserInput:
        return
    assert type(text) is str and "\x00" not in text
    assert type(number) is int and 0 <= number < 2**63
