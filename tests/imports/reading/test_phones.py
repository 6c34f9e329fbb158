"""Phones that lost their +, or that are spread over columns."""

import phonenumbers
import pytest
from phonenumbers import PhoneNumberFormat, PhoneNumberType

from tests.imports.reading.sources import members, notices, targets, values
from tests.spreadsheets.files import WORKBOOKS

TWO, PLUS = ["PHONES_WITH_TWO_READINGS"], ["PHONES_GIVEN_PLUS"]


@pytest.mark.parametrize(
    ("country", "cell", "number", "said"),
    [
        ("DE", "4915112345678", "+4915112345678", TWO),
        ("DE", "49 30 123456", "+4930123456", []),
        ("DE", "15112345678", "+4915112345678", []),
        ("DE", "15162345678", "+4915162345678", TWO),
        ("DE", "436641234567", "+436641234567", TWO),
        ("DE", "04921 123456", "+494921123456", []),
        ("AT", "436641234567", "+436641234567", []),
        ("ES", "34600000101", "+34600000101", []),
        ("ES", "447400123456", "+447400123456", PLUS),
        ("ES", "687123456", "+34687123456", []),
        ("ES", "6591234567", "PHONE_INVALID_IN_COUNTRY", []),
        ("GB", "7400123456", "+447400123456", []),
        ("GB", "33612345678", "+33612345678", PLUS),
        ("US", "12025550123", "+12025550123", []),
        ("US", "(202) 555-0123", "+12025550123", []),
        ("IT", "3931234567", "+393931234567", []),
        ("IT", "393123456789", "+393123456789", []),
        ("BR", "55991234567", "+5555991234567", []),
        ("IN", "9123456789", "+919123456789", []),
        ("DK", "45123456", "+4545123456", []),
        ("DK", "4740612345", "+4740612345", PLUS),
        ("RU", "8 (495) 123-45-67", "+74951234567", []),
        ("RU", "79123456789", "+79123456789", []),
        (None, "4915112345678", "+4915112345678", PLUS),
        (None, "2025550123", "PHONE_NEEDS_PREFIX", []),
    ],
)
def test_a_number_without_a_plus(country, cell, number, said):
    text = f"Name;Phone\nAda;{cell}"
    assert (values("phone", text, country), notices(text, country)) == ([number], said)


def test_in_every_country_a_number_is_right_or_pointed_out():
    for country in sorted(phonenumbers.SUPPORTED_REGIONS):
        for kind in (PhoneNumberType.MOBILE, PhoneNumberType.FIXED_LINE):
            if example := phonenumbers.example_number_for_type(country, kind):
                right = phonenumbers.format_number(example, PhoneNumberFormat.E164)
                usual = phonenumbers.format_number(example, PhoneNumberFormat.NATIONAL)
                text = f"Name;Phone\nAda;{usual}\nBo;{right[1:]}"
                national, bare = values("phone", text, country)
                assert national == right, country
                assert bare == right or notices(text, country) == TWO, country


@pytest.mark.parametrize(
    ("others", "number"),
    [("3012345678\nCy;8912345678", "+494921123456"), ("030 123456", "+4921123456")],
)
def test_the_column_shows_whether_zeros_or_pluses_were_lost(others, number):
    text = f"Name;Telefon\nAda;4921123456\nBo;{others}"
    assert (values("phone", text, "DE")[0], notices(text, "DE")) == (number, TWO)


@pytest.mark.parametrize("make", WORKBOOKS)
def test_numbers_in_a_workbook(make):
    data = make([["Name", "Vorwahl", "Telefon"], ["A", None, 4915112345678], ["B", 5551, 234567]])
    assert values("phone", data, "DE") == ["+4915112345678", "+495551234567"]


@pytest.mark.parametrize(
    ("country", "headers", "cells", "number"),
    [
        ("DE", "Vorwahl;Nummer", "030;123456", "+4930123456"),
        ("DE", "Vorwahl;Rufnummer", "030;123456", "+4930123456"),
        ("DE", "Vorwahl;Telefon", "030;030 123456", "+4930123456"),
        ("DE", "Vorwahl;Telefon", "030;0151 12345678", "+4915112345678"),
        ("DE", "Vorwahl;Telefon", "0043;664 1234567", "+436641234567"),
        ("DE", "Ländervorwahl;Vorwahl;Telefon", "+41;044;668 18 00", "+41446681800"),
        ("DE", "Ländervorwahl;Handy", "49;0151 12345678", "+4915112345678"),
        ("ES", "Prefijo;Teléfono", "+33;06 12 34 56 78", "+33612345678"),
        ("ES", "Prefijo;Teléfono", "34;600000101", "+34600000101"),
        ("ES", "Prefijo;Teléfono", "45;32123456", "+4532123456"),
        ("ES", "Prefijo;Teléfono", "93;930000101", "+34930000101"),
        ("ES", "Teléfono;Prefijo", "+34600000101;+44", "+34600000101"),
        ("US", "Area code;Phone", "(202);555-0123", "+12025550123"),
        ("US", "Country code;Mobile", "44;7400123456", "+447400123456"),
        ("US", "phone_country_code;phone_number", "44;447400123456", "+447400123456"),
        ("US", "Dial code;Phone", "Spain (+34);600000101", "+34600000101"),
        ("BR", "DDD;Celular", "11;96123-4567", "+5511961234567"),
        ("NL", "Netnummer;Telefoon", "010;1234567", "+31101234567"),
        ("SE", "Riktnummer;Telefon", "08;123456", "+468123456"),
        ("RU", "Код города;Телефон", "495;123-45-67", "+74951234567"),
    ],
)
def test_a_prefix_in_a_column_of_its_own(country, headers, cells, number):
    assert members(f"Name;{headers}\nAda;{cells}", country) == [{"name": "Ada", "phone": number}]


@pytest.mark.parametrize(
    "text",
    [
        "Prefix;Phone\nMr;030 123456",
        "Country code;Phone\nDE;030 123456",
        "Phone;Vorwahl;Fax\n030 123456;040;123456",
    ],
)
def test_what_is_no_prefix_of_the_phone_stays_custom(text):
    assert targets(text).count("phone") == 1
    assert values("phone", text, "DE") == ["+4930123456"]


def test_each_phone_has_its_own_prefix():
    text = "Name;Vorwahl;Telefon;Vorwahl mobil;Mobil\nA;030;123456;;\nB;;;0151;12345678"
    assert values("phone", text, "DE") == ["+4930123456", "+4915112345678"]


def test_a_number_without_its_area_code_is_set_aside():
    text = "Name;Vorwahl;Telefon\nAda;;234567\nBo;030;123456"
    assert members(text, "DE")[0] == {"name": "Ada", "other": {"Telefon (other)": "234567"}}
    assert notices(text, "DE") == ["LOCAL_PHONES_SET_ASIDE"]
