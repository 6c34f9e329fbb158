"""JSON and JSON Lines, as a table with a column for each key that any record has."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from app.notices import Notice
from app.spreadsheets import limits
from app.spreadsheets.decoding import Text
from app.spreadsheets.escaping import escape
from app.spreadsheets.header_row import NoHeaders, Recogniser
from app.spreadsheets.json_stream import MALFORMED, RepeatedKeys, json_items
from app.spreadsheets.reasons import FileReason
from app.spreadsheets.table import PADDING, Broken, JsonValue, Row, Table, is_blank, positional
from app.text import fold

Records = Iterator[tuple[int, dict[str, Any] | Broken]]

_SURROGATE = re.compile("[\ud800-\udfff]")
_MAX_EXPONENT = 400


def read_json(
    text: Text, recognise: Recogniser, notices: list[Notice], *, list_key: str, nested_key: str
) -> Table:
    """`list_key` may hold the list. An object under `nested_key` gives columns `nested_key.key`."""
    items = json_items(text, list_key, notices)

    def records() -> Records:
        return ((number, _record(value, nested_key)) for number, value in items())

    keys: dict[str, Any] = {}
    count = 0
    for count, (_, record) in enumerate(records(), 1):
        if not isinstance(record, Broken):
            keys.update(record)
        if len(keys) > limits.MAX_COLUMNS:
            raise limits.too_many_columns()
        if count > limits.MAX_ROWS:
            raise limits.too_many_rows()
    usual = _usual_spellings(list(keys), records, nested_key)
    columns = [key for key in keys if key not in usual]
    headers = [_encodable(key).strip(PADDING) for key in columns]
    if count and not recognise(headers):
        raise NoHeaders
    respelled = partial(_respelled, records, usual) if usual else records
    return Table(headers, partial(_rows, respelled, columns), notices)


def _usual_spellings(
    keys: list[str], records: Callable[[], Records], nested_key: str
) -> dict[str, str]:
    """The first spelling of each key that has several, unless a record tells them apart."""
    first: dict[str, str] = {}
    alike = {
        key: first.setdefault(re.sub(r"[\s_-]", "", fold(key)), key)
        for key in keys
        if not key.startswith(f"{nested_key}.")
    }
    if len(first) == len(alike):
        return {}
    distinct: set[str] = set()
    for _, record in records():
        if not isinstance(record, Broken):
            uses = Counter(alike[key] for key in record if key in alike)
            distinct.update(key for key in uses if uses[key] > 1)
    return {key: usual for key, usual in alike.items() if key != usual and usual not in distinct}


def _respelled(records: Callable[[], Records], usual: dict[str, str]) -> Records:
    for number, record in records():
        if isinstance(record, Broken):
            yield number, record
        else:
            yield number, {usual.get(key, key): value for key, value in record.items()}


def _record(value: Any, nested_key: str) -> dict[str, Any] | Broken:
    if isinstance(value, Broken):
        return value
    if not isinstance(value, dict):
        return Broken(_dumped(value), FileReason.ITEM_NOT_AN_OBJECT)
    record = dict(value)
    nested = record.pop(nested_key) if isinstance(value.get(nested_key), dict) else {}
    unfolded = {f"{nested_key}.{key}": item for key, item in nested.items()}
    if RepeatedKeys in (type(value), type(nested)) or not record.keys().isdisjoint(unfolded):
        return Broken(_dumped(value), FileReason.JSON_KEY_REPEATED)
    if record.get(nested_key) is None:
        record.pop(nested_key, None)
    return record | unfolded


def _rows(records: Callable[[], Records], keys: list[str]) -> Iterator[Row]:
    for number, record in records():
        if isinstance(record, Broken):
            yield number, record
            continue
        try:
            cells = [_cell(record.get(key)) for key in keys]
        except MALFORMED:
            cells = Broken(_dumped(record), FileReason.JSON_VALUE_UNUSABLE)
        if not is_blank(cells):
            yield number, cells


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        text = value if value.isascii() else _encodable(value)
        # JSON has no escape, so an apostrophe in it is part of the value.
        return escape(text.strip(PADDING)) if text.lstrip(PADDING).startswith("'") else text
    plain = json.dumps(
        value, default=float, ensure_ascii=False, allow_nan=False, separators=(",", ":")
    )
    is_fraction = isinstance(value, Decimal) and abs(value.adjusted()) < _MAX_EXPONENT
    cell = JsonValue(positional(value) if is_fraction else _encodable(plain))
    cell.value = json.loads(plain)
    return cell


def _dumped(value: Any) -> str:
    try:
        return _encodable(json.dumps(value, default=float, ensure_ascii=False))
    except MALFORMED:
        return "…"


def _encodable(text: str) -> str:
    """Half a surrogate pair cannot be written; the noncharacter can, and is as invalid."""
    return _SURROGATE.sub("\uffff", text)
