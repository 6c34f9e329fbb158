"""What a valid contact detail is, for mutations and imports. It touches no database."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from app import emails, text
from app.errors import Problems, Refusal
from app.ids import Kind
from app.members import details, phones
from app.members.details import Detail
from app.members.reasons import MemberReason

MAX_PER_KIND = 50
MAX_LABEL = 100
MAX_ADDRESS_PART = 500
MAX_URL = 2000

ADDRESS_PARTS = ("street", "city", "region", "postcode", "country")


def normalised(kind: Kind, value: Any, country: str | None) -> Any:
    """A value as it is stored. `country` is the region of a phone number without a prefix."""
    match kind:
        case Kind.EMAIL:
            return emails.required(value)
        case Kind.PHONE:
            return phones.normalised(text.required(value, phones.MAX_LENGTH), country)
        case Kind.LINK:
            return _url(text.required(value, MAX_URL))
    return _address(value)


def require_room(kind: Kind, entries: list[Detail], field: str) -> None:
    """For one more of this kind."""
    if len(details.of_kind(kind, entries)) >= MAX_PER_KIND:
        raise Refusal.of(
            MemberReason.TOO_MANY_CONTACT_DETAILS, field, max=MAX_PER_KIND, kind=details.LISTS[kind]
        )


def _address(parts: Mapping[str, str | None]) -> dict[str, str | None]:
    address = {}
    problems = Problems()
    for part in ADDRESS_PARTS:
        with problems.at(part):
            address[part] = text.clean(parts.get(part), MAX_ADDRESS_PART)
    problems.refuse_if_any()
    # A list may have only the town, while `Address.street` cannot be null.
    return address | {"street": address["street"] or ""}


def _url(url: str) -> str:
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and len(url.split()) == 1:
            return url
    except ValueError:
        pass
    raise Refusal.of(MemberReason.LINK_MALFORMED)
