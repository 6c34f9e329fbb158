"""Phone numbers in cells: those that have lost their +, and those with something beside them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cache
from typing import NamedTuple

import phonenumbers
from phonenumbers import PhoneMetadata, PhoneNumberFormat, PhoneNumberType

from app.errors import Refusal
from app.imports.reading.untidy import LONGEST
from app.members import phones

_SHORTEST_FOREIGN = 11
_SHORTEST_WITH_AREA_CODE = 8
_MARKS = r"[ ().-]{0,2}"
_RUN = re.compile(r"\(?[+＋]? ?\(?\d(?:[\d \xa0().\-‐-―/]*\d)?(?![^\Wex])")
_CUT = re.compile(r"\s*/|\s+[-(]|(?P<space>\s)")


class Way(Enum):
    """How the digits of a number without a + were understood."""

    NATIONAL = "national"
    OWN_PREFIX = "own prefix"
    FOREIGN_PREFIX = "foreign prefix"


class Reading(NamedTuple):
    number: str
    """In E.164."""
    way: Way


class _Habits(NamedTuple):
    """How a country writes its mobile numbers."""

    code: str
    trunk: str
    """What goes before a number within the country, such as 0."""
    length: int

    @property
    def shortest_foreign(self) -> int:
        """A shorter number is more likely one of the country's own, or a slip of the finger."""
        return max(min(_SHORTEST_FOREIGN, self.length + 2), 0 if self.trunk else self.length + 1)


def readings(text: str, country: str | None) -> list[Reading]:
    """The valid numbers that the text could be."""
    digits = re.sub(r"[\s().\-‐-―/]", "", text)
    if _has_prefix(text) or not (digits.isascii() and digits.isdigit()):
        written = _valid(text, country)
        return [Reading(written, Way.NATIONAL)] if written else []
    habits = _habits(country)
    found = {}
    if digits.startswith(habits.code):
        found[_valid(f"+{digits}", country)] = Way.OWN_PREFIX
    elif len(digits) >= habits.shortest_foreign and not _is_usual(digits, habits):
        found[_valid(f"+{digits}", country)] = Way.FOREIGN_PREFIX
    if country and (not any(found) or _is_possible(digits, country)):
        found.setdefault(_valid(digits, country), Way.NATIONAL)
    return [Reading(number, way) for number, way in found.items() if number]


def likeliest(found: list[Reading], country: str | None, leaning: int) -> Reading:
    """The one that is written as usual; else a mobile; else as the column leans."""
    prefixed, national = found
    habits = _habits(country)
    if not habits.trunk and len(national.number) == len(f"+{habits.code}") + habits.length:
        return national
    if _is_mobile(prefixed) != _is_mobile(national):
        return prefixed if _is_mobile(prefixed) else national
    return prefixed if leaning >= (0 if prefixed.way is Way.OWN_PREFIX else 1) else national


def leaning_of(cells: Iterable[str], country: str | None) -> int:
    """Above 0 if a column's numbers keep their zeros or have prefixes, below if they lose both."""
    leaning = 0
    for cell in cells:
        if len(found := readings(cell, country)) == 1 and not cell.startswith("+"):
            leaning += 1 if cell.startswith("0") or found[0].way is not Way.NATIONAL else -1
    return leaning


def lacks_area_code(text: str, country: str | None) -> bool:
    """Where area codes begin with 0, libphonenumber takes the start of a local number for one."""
    is_short = sum(map(str.isdigit, text)) < _SHORTEST_WITH_AREA_CODE
    return is_short and _habits(country).trunk == "0" and not _has_prefix(text)


def find(cell: str, country: str | None) -> tuple[list[str], str]:
    """The valid numbers in a cell, and its text after the first one is taken out."""
    if readings(cell, country):
        return [cell], ""
    if len(cell) > LONGEST:
        return [], cell
    runs = [run for whole in _RUN.findall(cell) for run in _numbers_in(whole, country)]
    first_digit = re.search(r"\d", cell)
    # Digits before it would be a number that is wrong, or a part of this one.
    if not runs or not first_digit or cell.index(runs[0]) > first_digit.start():
        return [], cell
    return runs, cell.replace(runs[0], "", 1)


@cache
def plain_pattern(country: str | None) -> re.Pattern[str]:
    """Matches the cells that need no closer look: the normaliser takes or refuses them as is."""
    habits = _habits(country)
    digit = rf"(?:\d{_MARKS})"
    forms = [rf"\+\d{{1,15}}|(?:\+|\(?0){digit}{{1,12}}(?<=\d)|"]
    if country:
        shortest = _SHORTEST_WITH_AREA_CODE if habits.trunk == "0" else 1
        lengths = f"{{{shortest},{max(shortest, habits.shortest_foreign - 1)}}}"
        forms.append(rf"\(?(?!{habits.code}){digit}{lengths}(?<=\d)")
    if habits.trunk:
        forms.append(rf"{habits.trunk}{_MARKS}{digit}{{{habits.length}}}(?<=\d)")
    return re.compile(rf"(?!\d+\.0$)(?:{'|'.join(forms)})", re.ASCII)


def _numbers_in(run: str, country: str | None) -> Iterator[str]:
    """A run of digits and marks may be two numbers, or one and a variant: 600000101/02."""
    run = run.strip()
    if readings(run, country):
        yield run
        return
    for cut in _CUT.finditer(run):
        first, rest = run[: cut.start()], run[cut.end() :].strip()
        if sum(map(str.isdigit, first)) >= _SHORTEST_WITH_AREA_CODE and readings(first, country):
            has_second = bool(readings(rest, country))
            if has_second or not cut["space"]:
                yield from (first, rest)[: 1 + has_second]
                return


def _has_prefix(text: str) -> bool:
    return text.lstrip("( ").startswith(("+", "＋", "0"))


def _valid(text: str, country: str | None) -> str | None:
    with suppress(Refusal):
        return phones.normalised(text, country)
    return None


def _is_usual(digits: str, habits: _Habits) -> bool:
    return digits.startswith(habits.trunk) and len(digits) == len(habits.trunk) + habits.length


def _is_possible(digits: str, country: str) -> bool:
    """A quick test, which spares the library most numbers that have a prefix."""
    metadata = PhoneMetadata.metadata_for_region(country)
    assert metadata and metadata.general_desc
    return len(digits) in metadata.general_desc.possible_length


def _is_mobile(reading: Reading) -> bool:
    return phonenumbers.number_type(phonenumbers.parse(reading.number)) == PhoneNumberType.MOBILE


@cache
def _habits(country: str | None) -> _Habits:
    example = country and (
        phonenumbers.example_number_for_type(country, PhoneNumberType.MOBILE)
        or phonenumbers.example_number(country)
    )
    if not example:
        return _Habits("none", "", _SHORTEST_FOREIGN - 2)
    own = phonenumbers.national_significant_number(example)
    written = re.sub(r"\D", "", phonenumbers.format_number(example, PhoneNumberFormat.NATIONAL))
    trunk = written.removesuffix(own) if written.endswith(own) else written[0]
    return _Habits(str(example.country_code), trunk, len(own))
