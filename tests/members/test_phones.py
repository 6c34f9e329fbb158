import random

import phonenumbers
from phonenumbers import PhoneNumberType

from app.errors import Refusal
from app.members import phones


def spellings(country, chance):
    """A country's example numbers, with digits changed, dropped and added, behind every prefix."""
    code = phonenumbers.country_code_for_region(country)
    for kind in (PhoneNumberType.MOBILE, PhoneNumberType.FIXED_LINE):
        if example := phonenumbers.example_number_for_type(country, kind):
            for _ in range(8):
                digits = list(phonenumbers.national_significant_number(example))
                place = chance.randrange(len(digits))
                digits[place : place + chance.choice((1, 1, 1, 0, 2))] = chance.choice("0123456789")
                for prefix in (
                    "",
                    f"+{code}",
                    f"+{code} ",
                    f"{code}",
                    "0",
                    f"00{code}",
                    f"+{code}0",
                ):
                    yield prefix + "".join(digits)


def test_the_shortcut_agrees_with_the_library_in_every_country(monkeypatch):
    chance, by_the_library, asked = random.Random(1), phones.by_the_library, []
    monkeypatch.setattr(
        phones, "by_the_library", lambda *given: asked.append(given) or by_the_library(*given)
    )
    cases = [
        (text, each)
        for each in sorted(phonenumbers.SUPPORTED_REGIONS)
        for text in spellings(each, chance)
    ]
    for case in cases:
        try:
            stored = phones.normalised(*case)
        except Refusal:
            stored = None
        assert stored == by_the_library(*case), case
    assert len(cases) - len(asked) > 4000
