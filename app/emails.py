"""What an email address is, for members and users alike."""

import re
from functools import lru_cache

from email_validator import EmailNotValidError, validate_email

from app import text
from app.errors import CommonReason, Refusal

MAX_LENGTH = 254

_PLAIN = re.compile(r"[a-z0-9_+-]{1,31}(?:\.[a-z0-9_+-]{1,31})?@([a-z0-9.-]{1,100})")


def required(given: str | None) -> str:
    """The address in lower case."""
    return _normalised(text.required(given, MAX_LENGTH))


def optional(given: str | None) -> str | None:
    cleaned = text.clean(given, MAX_LENGTH)
    return cleaned and _normalised(cleaned)


def by_the_library(address: str) -> str | None:
    try:
        return validate_email(address, check_deliverability=False, test_environment=True).normalized
    except EmailNotValidError:
        return None


def _normalised(address: str) -> str:
    address = address.lower()
    # The library spends its time on the domain, which most of a list's addresses share.
    if (plain := _PLAIN.fullmatch(address)) and _is_plain_domain(plain[1]):
        return address
    if checked := by_the_library(address):
        return checked
    raise Refusal.of(CommonReason.EMAIL_MALFORMED)


@lru_cache(maxsize=10_000)
def _is_plain_domain(domain: str) -> bool:
    return by_the_library(f"a@{domain}") == f"a@{domain}"
