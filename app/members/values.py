"""What a valid member is: the one normaliser, shared by mutations and imports.

It touches no database, so that an import can run it in a process of its own.
"""

from collections.abc import Callable, Mapping
from typing import Any

from app.errors import Problem, Refusal
from app.members import custom_fields
from app.members.custom_fields import Rules
from app.members.fields import MemberField
from app.members.reasons import MemberReason
from app.text import camel

Values = dict[str, Any]
"""A member's fields by column name. A field that is left out is kept; None clears it."""


DEFAULTS: Values = {field.value: field.holds.default for field in MemberField} | {
    "other": {},
    "user_id": None,
    "details": None,
}
"""Everything that a member says, as it stands before anything is given."""

NUMBER_TAKEN = Problem.of(MemberReason.NUMBER_TAKEN, "memberNumber")

_BLANK_BY_DEFAULT = [name for name, default in DEFAULTS.items() if default in (None, {})]
_HELD = {field.value: field.holds for field in MemberField}
_RULES: dict[str, Callable[[Any, str | None], Any]] = {
    **{name: held.normalise for name, held in _HELD.items()},
    "other": lambda given, _country: custom_fields.normalise(given),
    "user_id": lambda given, _country: given,
}


def normalise(
    given: Mapping[str, Any], country: str | None, defined: Rules | None = None
) -> Values:
    """The given fields in the form in which they are stored, or a refusal that lists each bad one.

    `country` is the region of phone numbers that are written without a prefix, and `defined` has
    the organization's defined custom fields.
    """
    values: Values = {}
    problems: list[Problem] = []
    for field, value in given.items():
        try:
            values[field] = _RULES[field](value, country)
            if defined and field == "other" and values[field]:
                values[field] = custom_fields.checked(values[field], defined)
        except Refusal as refusal:
            problems += (problem.under(camel(field)) for problem in refusal.problems)
    if problems:
        raise Refusal(problems)
    return values


def applied(record: Values, changes: Values) -> Values:
    """The record after normalised changes. Clearing a field puts its default back."""
    result = record | {
        field: DEFAULTS[field] if value is None else value for field, value in changes.items()
    }
    if changes.get("other") is not None:
        result["other"] = custom_fields.merged(record["other"], changes["other"])
    return result


def not_empty(record: Values) -> Values:
    if not any(map(record.__getitem__, _BLANK_BY_DEFAULT)):
        raise Refusal.of(MemberReason.MEMBER_EMPTY)
    return record


def to_json(values: Values) -> dict[str, Any]:
    """Stored values as JSON can hold them, for undo data and for the API's `JSON` fields."""
    return {n: _HELD[n].to_json(value) if n in _HELD else value for n, value in values.items()}


def from_json(values: Mapping[str, Any]) -> Values:
    return {n: _HELD[n].from_json(value) if n in _HELD else value for n, value in values.items()}
