"""Guards and invisible marks."""

import pytest

from app.imports.reading import export_headers
from tests.imports.reading.sources import members, values


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ('="0042"', "0042"),
        ('"=""0042"""', "0042"),
        ("'0042", "0042"),
        ("'00000001R", "00000001R"),
        ("\u200e0042\u200f", "0042"),
        ("\u2066A-\u202d7\u2069", "A-7"),
        ("'t Hart", "'t Hart"),
        ("'80s", "'80s"),
        ('\'="7"', '="7"'),
        ("=1+1", "=1+1"),
        ("می\u200cرود", "می\u200cرود"),
    ],
)
def test_a_guard_is_no_part_of_the_value(cell, value):
    found = members(f"Member number,Code\n{cell},{cell}")
    assert found == [{"member_number": value, "other": {"Code": value}}]


def test_any_field_may_be_guarded():
    text = '\u202aName\u202c,DOB,Votes,Phone,Email\nAda,="23/11/1980",\'2,="+34600000101",=""\n="",'
    assert members(text) == [
        {"name": "Ada", "birth_date": "1980-11-23", "weight": "2", "phone": "+34600000101"}
    ]


@pytest.mark.parametrize(
    "cell",
    [
        "＋34 600 000 101",
        "＋３４（６００）０００－１０１",
        "\u202a+34 600\u2011000\u2011101\u202c",
        "+34 [600] 000\xad101",
        "600\u2060000\u200b101",
        "٦٠٠٠٠٠١٠١",
        "'+34600000101",
        "tel:+34600000101",
        "=+34600000101",
    ],
)
def test_the_marks_in_a_phone_number(cell):
    assert members(f"Phone\n{cell}") == [{"phone": "+34600000101"}]


def test_a_mutation_takes_those_marks_too(api):
    member = api.ok(
        "createMember",
        "member { phone }",
        organizationId=api.org,
        input={"phone": "\u200e＋34 ［600］ 000 101"},
    )["member"]
    assert member == {"phone": "+34600000101"}


def test_an_export_has_its_values_as_they_were_stored():
    text = ",".join(export_headers([])) + "\nCONTACT,'0042,,,,,,,1604-06-20\nCONTACT,\u202a7"
    assert values("member_number", text) == ["'0042", "\u202a7"]
    assert values("birth_date", text)[0] == "1604-06-20"
