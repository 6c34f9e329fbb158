"""What a valid member is: the one normaliser, shared by mutations and imports.

It touches no database, so that an import can run it in a process of its own.
"""

import re
import time
from collections.abc import Callable, Mapping
from datetime import date
from enum import StrEnum
from typing import Any

from app import emails
from app.db.enums import MemberType
from app.errors import ErrorCode, Problem, Refusal, invalid
from app.members import custom_fields, phones
from app.text import camel, clean

Values = dict[str, Any]
"""A member's fields by column name. A field that is left out is kept; None clears it."""


class MemberField(StrEnum):
    """A field that every member has."""

    TYPE = "type"
    """What the record stands for."""
    MEMBER_NUMBER = "member_number"
    """The organization's own identifier."""
    NAME = "name"
    """The given name, or the name of a company or venue."""
    SURNAME = "surname"
    """The family name."""
    DESCRIPTION = "description"
    """Free text."""
    EMAIL = "email"
    """The primary email address."""
    PHONE = "phone"
    """The primary phone number."""
    NATIONAL_ID = "national_id"
    """The number of an identity document."""
    BIRTH_DATE = "birth_date"
    """The date of birth."""
    WEIGHT = "weight"
    """The weight of the member's vote."""
    IS_ACTIVE = "is_active"
    """Whether the member is active."""


DEFAULTS: Values = dict.fromkeys(field.value for field in MemberField) | {
    "type": MemberType.CONTACT,
    "weight": "1",
    "is_active": True,
    "other": {},
    "user_id": None,
    "details": None,
}
"""Everything that a member says, as it stands before anything is given."""

MAX_IDENTIFIER = 100
MAX_NAME = 200
MAX_DESCRIPTION = 10_000

NUMBER_TAKEN = Problem(
    ErrorCode.DUPLICATE, "Another member has this number. Choose a free one.", ("memberNumber",)
)

_SAYS_WHO = (
    *("member_number", "name", "surname", "description", "email", "phone", "national_id"),
    *("birth_date", "other", "user_id", "details"),
)
_FIRST_DAY = date(1970, 1, 1).toordinal()
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_WEIGHT = re.compile(r"\+?(?=\.?[0-9])0*([0-9]{0,30})(?:\.([0-9]{0,18}?)0*)?")


def normalise(given: Mapping[str, Any], country: str | None) -> Values:
    """The given fields in the form in which they are stored, or a refusal that lists each bad one.

    `country` is the region of phone numbers that are written without a prefix.
    """
    values: Values = {}
    problems: list[Problem] = []
    for field, value in given.items():
        try:
            values[field] = (
                phones.normalised(value, country) if field == "phone" else _RULES[field](value)
            )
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
    if not any(map(record.__getitem__, _SAYS_WHO)):
        raise invalid("A member cannot be empty: give it a name, a number or some other detail.")
    return record


def _birth_date(text: str | None) -> date | None:
    text = clean(text, MAX_IDENTIFIER)
    if text is None:
        return None
    if not _ISO_DATE.fullmatch(text):
        raise invalid("Write the whole date of birth as year, month and day: 1980-11-23.")
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise invalid("There is no such day in the calendar. Check the date of birth.") from None
    if day > latest_today():
        raise invalid("A date of birth cannot be in the future.")
    return day


def latest_today() -> date:
    """Today's date where it is latest, so that no time zone's today counts as the future."""
    return date.fromordinal(_FIRST_DAY + (int(time.time()) + 14 * 3600) // 86_400)


def _weight(text: str | None) -> str | None:
    text = clean(text, MAX_IDENTIFIER)
    if text is None:
        return None
    if not (match := _WEIGHT.fullmatch(text)):
        raise invalid(
            "A weight is a number such as 1 or 2.35: 0 or more, "
            "with at most 30 digits before the point and 18 after it."
        )
    whole, fraction = match[1] or "0", match[2]
    return f"{whole}.{fraction}" if fraction else whole


_RULES: dict[str, Callable[[Any], Any]] = {
    "member_number": lambda text: clean(text, MAX_IDENTIFIER),
    "name": lambda text: clean(text, MAX_NAME),
    "surname": lambda text: clean(text, MAX_NAME),
    "description": lambda text: clean(text, MAX_DESCRIPTION),
    "email": emails.optional,
    "national_id": lambda text: clean(text, MAX_IDENTIFIER),
    "birth_date": _birth_date,
    "weight": _weight,
    "other": custom_fields.normalise,
    # These arrive typed.
    "type": lambda value: value,
    "is_active": lambda value: value,
    "user_id": lambda value: value,
}
