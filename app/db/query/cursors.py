"""Cursors: a row's place in one order, as opaque text."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any

import orjson

from app.errors import BadUserInput


def encode(order: str, values: Sequence[Any]) -> str:
    return base64.urlsafe_b64encode(_sealed(orjson.dumps([order, *values]))).decode().rstrip("=")


def decode(order: str, types: Sequence[type], cursor: str) -> list[Any]:
    """The values in a cursor. Anyone can write one, so each is checked like any other input."""
    try:
        name, *values = orjson.loads(base64.urlsafe_b64decode(cursor + "==")[4:])
        intact = encode(name, values) == cursor
    except (ValueError, TypeError):
        intact = False
    if intact and name != order:
        raise BadUserInput("This cursor is from another list or sort. Start from the first page.")
    if not intact or len(values) != len(types) or not all(map(_fits, values, types)):
        raise BadUserInput("This cursor is damaged. Pass it on exactly as it was given.")
    return list(values)


def _sealed(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4) + body


def _fits(value: object, expected: type) -> bool:
    if expected is int:
        return type(value) is int and 0 <= value < 2**63
    return isinstance(value, str) and "\x00" not in value
