"""What a phone number is: whatever libphonenumber calls valid, in E.164."""

import re
from functools import cache

import phonenumbers
from phonenumbers import PhoneMetadata

from app.errors import Refusal
from app.members.reasons import MemberReason
from app.spreadsheets.guards import without_direction_marks
from app.text import clean

MAX_LENGTH = 100

# The marks that libphonenumber accepts, but for the x that begins an extension.
_DIGITS_AND_PUNCTUATION = re.compile(
    r"[\d\s+＋()（）\[\]［］./．／\-‐-―−ー－\xad\u200b\u2060~⁓∼～]+"
)


def normalised(text: str | None, country: str | None) -> str | None:
    """`country` is the region of a number that is written without a prefix."""
    text = clean(text, MAX_LENGTH)
    if text is None:
        return None
    if (
        country
        and (ordinary := _ordinary_numbers(country))
        and (match := ordinary[1].fullmatch(text.replace(" ", "")))
    ):
        return ordinary[0] + match["national"]
    text = without_direction_marks(text)
    # The library would read letters as keypad digits, and drop an extension.
    if not _DIGITS_AND_PUNCTUATION.fullmatch(text):
        raise Refusal.of(MemberReason.PHONE_HAS_LETTERS)
    if number := by_the_library(text, country):
        return number
    if "+" in text or "＋" in text:
        raise Refusal.of(MemberReason.PHONE_INVALID)
    if country:
        raise Refusal.of(MemberReason.PHONE_INVALID_IN_COUNTRY, country=country)
    raise Refusal.of(MemberReason.PHONE_NEEDS_PREFIX)


def by_the_library(text: str, country: str | None) -> str | None:
    try:
        number = phonenumbers.parse(text, country)
    except phonenumbers.NumberParseException:
        return None
    if number.extension or not phonenumbers.is_valid_number(number):
        return None
    return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)


@cache
def _ordinary_numbers(country: str) -> tuple[str, re.Pattern[str]] | None:
    """A country's prefix, and its mobile and fixed numbers where nothing has to be stripped.

    The library takes longer over a number than an import takes over all the rest of its row. This
    is its own metadata as one expression; whatever does not match goes to the library.
    """
    metadata = PhoneMetadata.metadata_for_region(country)
    assert metadata and metadata.country_code and metadata.general_desc
    code = metadata.country_code
    if phonenumbers.region_code_for_country_code(code) != country or metadata.leading_digits:
        return None
    kinds = "|".join(
        f"(?=(?:{'|'.join(f'.{{{length}}}' for length in kind.possible_length)})$)"
        f"(?:{kind.national_number_pattern})"
        for kind in (metadata.mobile, metadata.fixed_line)
        if kind and kind.national_number_pattern and kind.possible_length
    )
    opening = rf"\+{code}|(?!{metadata.international_prefix}|{code})"
    to_strip = metadata.national_prefix_for_parsing or "0"
    general = metadata.general_desc.national_number_pattern
    pattern = f"(?:{opening})(?!0|{to_strip})(?=(?:{general})$)(?P<national>{kinds})"
    return (f"+{code}", re.compile(pattern, re.ASCII)) if kinds else None
