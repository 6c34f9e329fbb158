"""The headers of the files that Rollbook writes, by which it knows them when they come back."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from app.imports.reading import json_columns, meanings, record_columns
from app.imports.reading.roles import ROLES, Trust
from app.members.fields import MemberField
from app.text import camel, fold

REPORT_HEADERS = ("Rejected row", "Reasons for rejection")
"""The first two columns of an error report, which reading ignores."""

CUSTOM = "other"
_PREFIX = f"{CUSTOM}."
_ROLE_MARK = ": "

# Every export has these, whichever release wrote it and whatever fields there are by now.
_EXPORTED = frozenset(
    (
        *("type", "memberNumber", "name", "surname", "description", "email", "phone"),
        *("nationalId", "birthDate", "weight", "isActive"),
    )
)


class Origin(NamedTuple):
    is_export: bool
    """Then its cells are stored values, and its other columns are custom fields."""
    is_report: bool
    """Then its cells are mostly bad ones, and say little about their columns."""


def origin_of(headers: Sequence[str]) -> Origin:
    return Origin(_EXPORTED.issubset(headers), not set(headers).isdisjoint(REPORT_HEADERS))


def export_headers(custom_keys: Sequence[str]) -> list[str]:
    """A header for each field, then one for each key that reads back as that custom field."""
    uses = Counter(map(fold, [*custom_keys, *json_columns.HEADERS, *record_columns.HEADERS]))

    def needs_prefix(key: str) -> bool:
        roles = (ROLES[meaning.role] for meaning in meanings.of(key))
        is_field = any(type(r.target) is MemberField and r.trust is not Trust.VAGUE for r in roles)
        return is_field or key in REPORT_HEADERS or key.startswith(_PREFIX) or uses[fold(key)] > 1

    return [
        *(camel(field) for field in MemberField),
        *(as_custom(key) if needs_prefix(key) else key for key in custom_keys),
    ]


def as_custom(key: str) -> str:
    return _PREFIX + key


def custom_key(header: str) -> str | None:
    """The key in a header that `as_custom` made."""
    return header.removeprefix(_PREFIX) or None if header.startswith(_PREFIX) else None


def with_role(role: str, header: str) -> str:
    """A report's header for a column whose few rows there might not show what it is."""
    return camel(role) + _ROLE_MARK + header


def stated_role(header: str) -> tuple[str | None, str]:
    """The role and the header that `with_role` joined."""
    name, _, rest = header.partition(_ROLE_MARK)
    role = next((role for role in ROLES if camel(role) == name), None)
    return (role, rest) if role and rest else (None, header)
