"""The items of a JSON list, one at a time, in each of the forms that a list may have.

The standard library parses each item. ijson would stream too, but its C parser turns half a
surrogate pair into other text, and crashes the process on an integer of 5,000 digits.
"""

import json
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from app.errors import Refusal
from app.notices import Notice
from app.spreadsheets.decoding import Text
from app.spreadsheets.limits import MAX_LINE_LENGTH
from app.spreadsheets.reasons import FileNotice, FileReason
from app.spreadsheets.table import PADDING, Broken

Items = Iterator[tuple[int, Any]]
"""Each item with its position, or in JSON Lines with its line."""

MALFORMED = (ValueError, ArithmeticError, RecursionError)

_MAX_NOTICES = 10
_SPACE = re.compile(r"\s*")
_OBJECT_ON_ONE_LINE = re.compile(r"\s*\{[^\r\n]*(?:\}\s*(?:[\r\n]|\Z)|[^\s\[,][\r\n]+\{)")


class RepeatedKeys(dict[str, Any]):
    """An object with the same key twice, whose first value a parser drops without a word."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    built = dict(pairs)
    return built if len(built) == len(pairs) else RepeatedKeys(built)


_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_float=Decimal, parse_constant=Decimal)


class _Tokens:
    """A window on the text, which always reaches as far ahead as one item may be long."""

    def __init__(self, text: Text) -> None:
        self._stream = text.open()
        self._window = ""
        self._at = 0

    def peek(self) -> str:
        while True:
            if space := _SPACE.match(self._window, self._at):
                self._at = space.end()
            is_far = len(self._window) - self._at >= MAX_LINE_LENGTH
            if is_far or not (more := self._stream.read(MAX_LINE_LENGTH)):
                return self._window[self._at : self._at + 1]
            self._window, self._at = self._window[self._at :] + more, 0

    def expect(self, mark: str) -> None:
        """Pass a bracket, a comma or a colon; or with "", the end."""
        if self.peek() != mark:
            raise ValueError(f"Expected {mark!r}.")
        self._at += 1

    def value(self) -> Any:
        self.peek()
        value, self._at = _DECODER.raw_decode(self._window, self._at)
        return value

    def entries(self, opening: str, closing: str) -> Iterator[None]:
        """Stop before each entry of an array or an object, for the caller to read it."""
        self.expect(opening)
        if self.peek() != closing:
            yield
            while self.peek() == ",":
                self.expect(",")
                yield
        self.expect(closing)

    def object_keys(self) -> Iterator[str]:
        for _ in self.entries("{", "}"):
            if not isinstance(key := self.value(), str):
                raise ValueError("Expected a key.")
            self.expect(":")
            yield key


def json_items(text: Text, list_key: str, notices: list[Notice]) -> Callable[[], Items]:
    """Reads an array, an object with an array under `list_key`, or one object after another."""
    if text.head().lstrip().startswith("["):
        return partial(_numbered, text, _array)
    if _wraps_list(_Tokens(text), list_key):
        return partial(_numbered, text, partial(_wrapped_array, list_key, notices))
    if _OBJECT_ON_ONE_LINE.match(text.head()):
        return partial(_lines, text)
    return partial(_numbered, text, _sequence)


def _wraps_list(tokens: _Tokens, list_key: str) -> bool:
    has_other_list = is_keyed = False
    are_nested = []
    try:
        for key in tokens.object_keys():
            if key == list_key and tokens.peek() == "[":
                return True
            value = tokens.value()
            has_other_list |= _has_records(value)
            is_keyed |= _has_keyed_records(value, is_expected=key == list_key)
            are_nested.append(isinstance(value, list | dict))
    except MALFORMED:
        return False
    # Read as a single record, such a file would import the wrapper and lose the list.
    if tokens.peek():
        return False
    if has_other_list:
        raise Refusal.of(FileReason.JSON_LIST_MISPLACED, key=list_key)
    if is_keyed or (len(are_nested) > 1 and all(are_nested)):
        raise Refusal.of(FileReason.JSON_NOT_A_LIST)
    return False


def _has_keyed_records(value: Any, is_expected: bool) -> bool:
    """Whether it is such as {"1": {…}, "2": {…}}. Where a list is expected, any keys will do."""
    if not (isinstance(value, dict) and value):
        return False
    are_ids = is_expected or all(re.search(r"\d", key) for key in value)
    return are_ids and all(isinstance(item, dict) for item in value.values())


def _has_records(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_has_records, value.values()))
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _array(tokens: _Tokens) -> Iterator[Any]:
    return (tokens.value() for _ in tokens.entries("[", "]"))


def _wrapped_array(list_key: str, notices: list[Notice], tokens: _Tokens) -> Iterator[Any]:
    for key in tokens.object_keys():
        if key == list_key:
            yield from _array(tokens)
        elif _has_records(tokens.value()):
            notice = Notice.of(
                FileNotice.OTHER_JSON_LIST, key=list_key, other=json.dumps(key[:30])[1:-1]
            )
            if notice not in notices and len(notices) < _MAX_NOTICES:
                notices.append(notice)


def _sequence(tokens: _Tokens) -> Iterator[Any]:
    while tokens.peek():
        yield tokens.value()


def _numbered(text: Text, values: Callable[[_Tokens], Iterator[Any]]) -> Items:
    tokens, number = _Tokens(text), 0
    try:
        for number, value in enumerate(values(tokens), 1):
            yield number, value
        tokens.expect("")
    except MALFORMED:
        raise Refusal.of(FileReason.JSON_MALFORMED, item=number + 1, max=MAX_LINE_LENGTH) from None


def _lines(text: Text) -> Items:
    for number, padded in enumerate(text.lines(), 1):
        if line := padded.strip(PADDING):
            try:
                yield number, _DECODER.decode(line)
            except MALFORMED:
                yield number, Broken(line, FileReason.LINE_NOT_JSON)
