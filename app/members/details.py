"""Contact details, as plain data: emails, phones, addresses and links.

They live in the member's own row. The primary email and phone are stored in the `email` and
`phone` columns and nowhere else; the `details` column has the rest, and is null for most members.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from app.ids import Kind

COLUMNS = {Kind.EMAIL: "email", Kind.PHONE: "phone"}
LISTS = {Kind.EMAIL: "emails", Kind.PHONE: "phones", Kind.ADDRESS: "addresses", Kind.LINK: "links"}


@dataclass(frozen=True, slots=True)
class Detail:
    kind: Kind
    key: int
    value: Any
    """Text; for an address, its parts by name."""
    label: str | None = None
    is_primary: bool = False

    def says_the_same_as(self, other: "Detail") -> bool:
        return (self.kind, self.value) == (other.kind, other.value)


def unpack(member_key: int, record: Mapping[str, Any]) -> list[Detail]:
    """A member's details, the primary ones first."""
    stored = [Detail(**entry | {"kind": Kind(entry["kind"])}) for entry in record["details"] or ()]
    primaries = []
    for kind, column in COLUMNS.items():
        if record[column] is not None:
            entries = (each for each in stored if each.kind is kind and each.is_primary)
            primaries.append(replace(next(entries, _plain(kind, member_key)), value=record[column]))
    others = [detail for detail in stored if detail.value is not None]
    return primaries + sorted(others, key=lambda detail: not detail.is_primary)


def pack(member_key: int, details: list[Detail]) -> dict[str, Any]:
    """The columns that hold these details. Each kind but links ends up with one primary."""
    columns: dict[str, Any] = dict.fromkeys(COLUMNS.values())
    entries = []
    for detail in _with_one_primary(details):
        if detail.is_primary and detail.kind in COLUMNS:
            columns[COLUMNS[detail.kind]] = detail.value
            detail = replace(detail, value=None)
        if detail != _plain(detail.kind, member_key):
            entries.append(_entry(detail))
    return columns | {"details": sorted(entries, key=lambda entry: entry["key"]) or None}


def of_kind(kind: Kind, details: list[Detail]) -> list[Detail]:
    return [detail for detail in details if detail.kind is kind]


def with_primary(details: list[Detail], kind: Kind, value: str | None, key: int) -> list[Detail]:
    """The details after `Member.email` or `Member.phone` is set. `key` is for a first entry.

    A value that is listed already becomes the primary entry; any other replaces that entry's.
    """
    entries = of_kind(kind, details)
    listed = next((each for each in entries if each.value == value), None)
    chosen = listed or next((each for each in entries if each.is_primary), _plain(kind, key))
    rest = [each for each in details if each is not chosen]
    return rest if value is None else [replace(chosen, value=value, is_primary=True), *rest]


def values_of(kind: Kind, record: Mapping[str, Any]) -> list[str]:
    """Every email or every phone of a record."""
    primary = record[COLUMNS[kind]]
    if not record["details"]:
        return [primary] if primary else []
    others = (entry["value"] for entry in record["details"] if entry["kind"] == kind)
    return [value for value in (primary, *others) if value]


def _plain(kind: Kind, member_key: int) -> Detail:
    """The entry that an `email` or `phone` column stands for when `details` says no more."""
    return Detail(kind, member_key, None, is_primary=True)


def _with_one_primary(details: list[Detail]) -> list[Detail]:
    chosen: dict[Kind, Detail] = {}
    for detail in sorted(details, key=lambda detail: not detail.is_primary):
        if detail.kind is not Kind.LINK:
            chosen.setdefault(detail.kind, detail)
    return [replace(detail, is_primary=chosen.get(detail.kind) is detail) for detail in details]


def _entry(detail: Detail) -> dict[str, Any]:
    return {
        "kind": detail.kind.value,
        "key": detail.key,
        "value": detail.value,
        "label": detail.label,
        "is_primary": detail.is_primary,
    }
