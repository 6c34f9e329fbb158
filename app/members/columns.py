"""Between a member's values and its row, whose extra columns serve sorting and searching.

Neither database folds case and accents as the other does, so Python does it for both.
"""

from collections.abc import Collection, Iterable
from typing import Any

from app.db.query import versions
from app.ids import Kind
from app.members import custom_fields, decimals, details, values
from app.members.values import DEFAULTS, Values
from app.text import fold, natural

MISSING = "\U0010ffff"
"""The sort key of a missing value: after all text."""

_NOT_SEARCHED = frozenset({"type", "description", "weight", "is_active", "other", "user_id"})
_ADDRESS_PARTS = ("city", "region", "postcode", "country")
_MAX_KEY = 300  # Folding can lengthen text, and PostgreSQL limits the size of an index entry.


def record_of(member: Any) -> Values:
    return {field: getattr(member, field) for field in DEFAULTS}


def new_record(given: Values) -> Values:
    return values.not_empty(values.applied(DEFAULTS, given))


def changed_record(member: Any, changes: Values) -> Values:
    """A member's values after normalised changes, its contact details kept in step."""
    before = record_of(member)
    record = values.applied(before, changes)
    if before["details"]:
        entries = details.unpack(member.id, before)
        for kind, column in details.COLUMNS.items():
            if record[column] != before[column]:
                entries = details.with_primary(entries, kind, record[column], member.id)
        record |= details.pack(member.id, entries)
    return values.not_empty(record)


def stored(record: Values) -> dict[str, Any]:
    """The record with the columns that are derived from it."""
    return record | _search_keys(record) | _weight_keys(record) | _other_keys(record)


def changes_to(member: Any, record: Values, only: Iterable[str] = DEFAULTS) -> dict[str, Any]:
    """The columns to set, derived ones included. `only` these of the record's fields may be new."""
    changes = versions.changes_to(member, {name: record[name] for name in only})
    derived = _derived(record, changes).items()
    return changes | {name: new for name, new in derived if new != getattr(member, name)}


def _derived(record: Values, changed: Collection[str]) -> dict[str, Any]:
    """Those of the derived columns that a change of these fields can affect."""
    keys = {} if _NOT_SEARCHED.issuperset(changed) else _search_keys(record)
    if "weight" in changed:
        keys |= _weight_keys(record)
    return keys | _other_keys(record) if "other" in changed else keys


def _weight_keys(record: Values) -> dict[str, Any]:
    return {"weight_key": decimals.sort_key(record["weight"])}


def _other_keys(record: Values) -> dict[str, Any]:
    texts = {key: comparable(custom_fields.as_text(each)) for key, each in record["other"].items()}
    return {"other_keys": texts or None}


def _search_keys(record: Values) -> dict[str, Any]:
    name, surname = text_key(record["name"]), text_key(record["surname"])
    number, national_id = text_key(record["member_number"]), text_key(record["national_id"])
    emails, phones = details.values_of(Kind.EMAIL, record), details.values_of(Kind.PHONE, record)
    identity = national_id and identity_key(national_id)
    spellings = dict.fromkeys((national_id, identity))
    searched = (name, surname, number, *spellings, *map(fold, emails), *phones)
    return {
        "name_key": name or MISSING,
        "surname_key": surname or MISSING,
        "number_key": number or MISSING,
        "natural_key": natural(number) if number else MISSING,
        "email_key": record["email"] or MISSING,
        "birth_key": record["birth_date"].isoformat() if record["birth_date"] else MISSING,
        "national_id_key": national_id,
        "identity_key": identity,
        "email_keys": lines(emails) if emails else None,
        "phone_keys": lines(phones) if phones else None,
        "address_keys": _address_keys(record["details"]) if record["details"] else None,
        "search_text": " ".join(filter(None, searched)),
    }


def identity_key(national_id: str) -> str | None:
    """What is the same however a national id is written: `12.345.678-Z` is `12345678z`."""
    return fold(national_id).replace(" ", "").replace(".", "").replace("-", "")[:_MAX_KEY] or None


def comparable(text: str) -> str:
    """The folded text, then the exact one where it differs: enough for every kind of filter."""
    folded = fold(text)
    return text if folded == text else f"{folded}\x1f{text}"


def exact(comparable: str) -> str:
    """The reverse of `comparable`."""
    return comparable.rpartition("\x1f")[2]


def lines(texts: list[str]) -> str:
    """Several comparable texts in one, each with a line break on either side."""
    return "\n" + "\n".join(map(comparable, texts)) + "\n"


def _address_keys(entries: list[dict[str, Any]]) -> list[dict[str, str]] | None:
    """The comparable parts of each address, the primary one first."""
    addresses = [entry for entry in entries if entry["kind"] == Kind.ADDRESS]
    return [
        {part: comparable(text) for part in _ADDRESS_PARTS if (text := entry["value"].get(part))}
        for entry in sorted(addresses, key=lambda entry: not entry["is_primary"])
    ] or None


def text_key(text: str | None) -> str | None:
    return fold(text)[:_MAX_KEY] if text else None
