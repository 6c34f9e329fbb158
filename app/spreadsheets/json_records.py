"""JSON and JSON Lines, as a table with a column for each key that any record has."""

import json
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from typing import Any, TextIO

import ijson

from app.spreadsheets import limits
from app.spreadsheets.decoding import Text
from app.spreadsheets.escaping import escape
from app.spreadsheets.header_row import NoHeaders, Recogniser
from app.spreadsheets.table import PADDING, Broken, JsonValue, Row, Table, is_blank, positional

Records = Iterator[tuple[int, dict[str, Any] | Broken]]

_MALFORMED = (ijson.JSONError, ValueError, ArithmeticError, RecursionError)
_SURROGATE = re.compile("[\ud800-\udfff]")
_MAX_EXPONENT = 400


class _Object(dict[str, Any]):
    """Notices a repeated key, whose first value a parser would drop without a word."""

    repeats_key = False

    def __setitem__(self, key: str, value: Any) -> None:
        if key in self:
            self.repeats_key = True
        super().__setitem__(key, value)

    @classmethod
    def of(cls, pairs: list[tuple[str, Any]]) -> "_Object":
        built = cls(pairs)
        built.repeats_key = len(built) < len(pairs)
        return built


class _Utf8:
    """Text as the bytes that ijson reads."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def read(self, size: int) -> bytes:
        return self._stream.read(size).encode()


def read_json(
    text: Text, recognise: Recogniser, warnings: list[str], *, list_key: str, nested_key: str
) -> Table:
    """`list_key` may hold the list. An object under `nested_key` gives columns `nested_key.key`."""
    values = _values(text, list_key)

    def records() -> Records:
        return ((number, _record(value, nested_key)) for number, value in values())

    keys: dict[str, Any] = {}
    count = 0
    for count, (_, record) in enumerate(records(), 1):
        if not isinstance(record, Broken):
            keys.update(record)
        if len(keys) > limits.MAX_COLUMNS:
            raise limits.too_many_columns()
        if count > limits.MAX_ROWS:
            raise limits.too_many_rows()
    headers = [_encodable(key).strip(PADDING) for key in keys]
    if count and not recognise(headers):
        raise NoHeaders
    return Table(headers, partial(_rows, records, list(keys)), warnings)


def _values(text: Text, list_key: str) -> Callable[[], Iterator[tuple[int, Any]]]:
    if text.head().lstrip().startswith("["):
        return partial(_items, text, "item")
    if _wraps_list(text, list_key):
        return partial(_items, text, f"{list_key}.item")
    if re.match(r"\s*\{.*(?:\}\s*(?:[\r\n]|\Z)|[\r\n]+\{|.{4000})", text.head()):
        return partial(_lines, text)
    raise limits.unreadable(
        f'JSON must be an array of objects, {{"{list_key}": […]}}, or one object on each line.'
    )


def _wraps_list(text: Text, list_key: str) -> bool:
    try:
        for prefix, event, _ in ijson.parse(_Utf8(text.open()), multiple_values=True):
            if (prefix, event) in ((list_key, "start_array"), ("", "end_map")):
                return bool(prefix)
    except _MALFORMED:
        pass
    return False


def _items(text: Text, prefix: str) -> Iterator[tuple[int, Any]]:
    number = 0
    try:
        items = ijson.items(_Utf8(text.open()), prefix, map_type=_Object)
        for number, item in enumerate(items, 1):
            yield number, item
    except _MALFORMED:
        raise limits.unreadable(
            f"The JSON is malformed or cut short near item {number + 1}. Export it again."
        ) from None


def _lines(text: Text) -> Iterator[tuple[int, Any]]:
    decoder = json.JSONDecoder(
        object_pairs_hook=_Object.of, parse_float=Decimal, parse_constant=Decimal
    )
    for number, padded in enumerate(text.lines(), 1):
        if line := padded.strip(PADDING):
            try:
                yield number, decoder.decode(line)
            except _MALFORMED:
                yield number, Broken(line, "This line is not JSON. Write one whole object on it.")


def _record(value: Any, nested_key: str) -> dict[str, Any] | Broken:
    if isinstance(value, Broken):
        return value
    if not isinstance(value, _Object):
        return Broken(_dumped(value), 'This is not an object. Write it as {"key": "value"}.')
    record = dict(value)
    repeats_key = value.repeats_key
    if isinstance(nested := record.get(nested_key), _Object | None):
        record.pop(nested_key, None)
    if isinstance(nested, _Object):
        unfolded = {f"{nested_key}.{key}": item for key, item in nested.items()}
        repeats_key = repeats_key or nested.repeats_key or not record.keys().isdisjoint(unfolded)
        record |= unfolded
    if repeats_key:
        return Broken(_dumped(value), "This object has the same key twice. Remove one.")
    return record


def _rows(records: Callable[[], Records], keys: list[str]) -> Iterator[Row]:
    for number, record in records():
        if isinstance(record, Broken):
            yield number, record
            continue
        try:
            cells = [_cell(record.get(key)) for key in keys]
        except _MALFORMED:
            cells = Broken(_dumped(record), "A value is nested too deeply or is no usable number.")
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
    except _MALFORMED:
        return "…"


def _encodable(text: str) -> str:
    """Half a surrogate pair cannot be written; the noncharacter can, and is as invalid."""
    return _SURROGATE.sub("\uffff", text)
