"""A member's custom fields: one JSON object, merged key by key."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

import orjson

from app.errors import Problem, Refusal
from app.members.reasons import MemberReason
from app.text import clean, storable

MAX_FIELDS = 500
MAX_KEY = 200
MAX_TEXT = 10_000
MAX_DEPTH = 5
MAX_BYTES = 64 * 1024


class Rule(Protocol):
    """A defined field's: see `custom.definitions`, which unlike this module needs the database."""

    def normalise(self, value: Any) -> Any: ...


Rules = Mapping[str, Rule]


def normalise(given: object) -> dict[str, Any] | None:
    """Cleaned keys and values. A blank value becomes None, which removes its key in a merge."""
    if given is None:
        return None
    if not isinstance(given, dict):
        raise Refusal.of(MemberReason.CUSTOM_FIELDS_NOT_AN_OBJECT)
    fields: dict[str, Any] = {}
    for name, value in given.items():
        if not (key := clean(name, MAX_KEY)):
            raise Refusal.of(MemberReason.CUSTOM_FIELD_UNNAMED)
        if key in fields:
            raise Refusal.of(MemberReason.CUSTOM_FIELD_REPEATED, key)
        try:
            fields[key] = clean(value, MAX_TEXT) if isinstance(value, str) else plain_json(value)
        except Refusal as refusal:
            raise Refusal(problem.under(key) for problem in refusal.problems) from None
    return fields


def checked(other: dict[str, Any], rules: Rules) -> dict[str, Any]:
    """Custom fields with the defined ones normalised, or a refusal that lists each bad one."""
    normalised = {}
    problems: list[Problem] = []
    for key, rule in rules.items():
        if (value := other.get(key)) is not None:
            try:
                normalised[key] = rule.normalise(value)
            except Refusal as refusal:
                problems += (problem.under(key) for problem in refusal.problems)
    if problems:
        raise Refusal(problems)
    return other | normalised


def merged(stored: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    fields = {key: value for key, value in (stored | changes).items() if value is not None}
    if len(fields) > MAX_FIELDS or len(orjson.dumps(fields)) > MAX_BYTES:
        raise Refusal.of(
            MemberReason.CUSTOM_FIELDS_TOO_LARGE,
            "other",
            max=MAX_FIELDS,
            kilobytes=MAX_BYTES // 1024,
        )
    return fields


def as_text(value: object) -> str:
    """A custom field's value as filters compare it and spreadsheets show it."""
    return value if isinstance(value, str) else orjson.dumps(value).decode()


def plain_json(value: Any, depth: int = 1) -> Any:
    """The value itself, if every database and client reads it back the same."""
    if depth > MAX_DEPTH:
        raise Refusal.of(MemberReason.JSON_TOO_DEEP, max=MAX_DEPTH)
    match value:
        case str():
            storable(value)
        case int() if not -(2**63) <= value < 2**63:
            raise Refusal.of(MemberReason.NUMBER_TOO_LARGE)
        case float() if not math.isfinite(value):
            raise Refusal.of(MemberReason.NUMBER_TOO_LARGE)
        case list():
            for item in value:
                plain_json(item, depth + 1)
        case dict():
            for key, item in value.items():
                storable(key)
                plain_json(item, depth + 1)
        case None | int() | float():
            pass
        case _:
            raise Refusal.of(MemberReason.NOT_JSON)
    return value
