"""The fields that every member has, each declared once.

The API's `Member` and `MemberInput`, validation, merging, erasure, undo, import and export all
follow from `MemberField`. A new field needs a line there, and a column in the table `Member`.
"""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import Enum, StrEnum
from typing import Any, Self

from app import emails
from app.db.enums import MemberType
from app.errors import Refusal
from app.members import decimals, phones
from app.members.reasons import MemberReason
from app.text import clean

MAX_IDENTIFIER = 100
MAX_NAME = 200
MAX_DESCRIPTION = 10_000

_FIRST_DAY = date(1970, 1, 1).toordinal()
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


@dataclass(frozen=True)
class Value:
    """What a field holds."""

    type: type
    """As the API shows it."""
    normalise: Callable[[Any, str | None], Any]
    """From what was given, and the organization's country, to what is stored. It may refuse."""
    accepts: str
    """What to give, as `MemberInput` describes it."""
    default: Any = None
    """A field without one can be blank, and a value in it keeps a member from being empty."""

    @property
    def is_text(self) -> bool:
        """Whether it is given as text, so that in an import one bad value fails one row only."""
        return not issubclass(self.type, bool | Enum)

    def to_json(self, stored: Any) -> Any:
        return stored.isoformat() if isinstance(stored, date) else stored

    def from_json(self, value: Any) -> Any:
        if value is not None and self.type is date:
            return date.fromisoformat(value)
        return self.type(value) if value is not None and issubclass(self.type, Enum) else value


def text(max_length: int, remark: str = "") -> Value:
    accepts = f"Up to {max_length:,} characters. {remark}".strip()
    return Value(str, lambda given, _country: clean(given, max_length), accepts)


def choice(default: bool | Enum) -> Value:
    accepts = f"{getattr(default, 'name', default)} by default."
    return Value(type(default), lambda given, _country: given, accepts, default)


def _email(text: str | None, _country: str | None) -> str | None:
    return emails.optional(text)


def _birth_date(text: str | None, _country: str | None) -> date | None:
    text = clean(text, MAX_IDENTIFIER)
    if text is None:
        return None
    if not _ISO_DATE.fullmatch(text):
        raise Refusal.of(MemberReason.DATE_MALFORMED)
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise Refusal.of(MemberReason.NO_SUCH_DAY) from None
    if day > latest_today():
        raise Refusal.of(MemberReason.DATE_IN_FUTURE)
    return day


def latest_today() -> date:
    """Today's date where it is latest, so that no time zone's today counts as the future."""
    return date.fromordinal(_FIRST_DAY + (int(time.time()) + 14 * 3600) // 86_400)


def _weight(text: str | None, _country: str | None) -> str | None:
    text = clean(text, MAX_IDENTIFIER)
    if text is None:
        return None
    if text.startswith("-") or not (weight := decimals.plain(text)):
        raise Refusal.of(MemberReason.WEIGHT_MALFORMED)
    return weight


class MemberField(StrEnum):
    """A field that every member has."""

    _value_: str
    holds: Value

    def __new__(cls, column: str, holds: Any = None) -> Self:
        field = str.__new__(cls, column)
        field._value_, field.holds = column, holds
        return field

    TYPE = "type", choice(default=MemberType.CONTACT)
    """What the record stands for."""
    MEMBER_NUMBER = "member_number", text(MAX_IDENTIFIER, "`0042` and `42` are different numbers.")
    """The organization's own identifier, unique among its unarchived members."""
    NAME = "name", text(MAX_NAME)
    """The given name, or the name of a company or venue."""
    SURNAME = "surname", text(MAX_NAME)
    """The family name."""
    DESCRIPTION = "description", text(MAX_DESCRIPTION)
    """Free text."""
    EMAIL = "email", Value(str, _email, "The primary email address.")
    """The primary entry of `emails`, in lower case. Several members may share it."""
    PHONE = (
        "phone",
        Value(str, phones.normalised, "Without a prefix, it is of the organization's country."),
    )
    """The primary entry of `phones`, in E.164: `+34600000101`."""
    NATIONAL_ID = "national_id", text(MAX_IDENTIFIER)
    """The number of an identity document."""
    BIRTH_DATE = "birth_date", Value(date, _birth_date, "Such as `1980-11-23`; not in the future.")
    """The date of birth."""
    WEIGHT = "weight", Value(Decimal, _weight, "Such as `2.35`: 0 or more, 1 by default.", "1")
    """The weight of its vote in a weighted census."""
    IS_ACTIVE = "is_active", choice(default=True)
    """Whether it is active. Only active members enter a census."""
