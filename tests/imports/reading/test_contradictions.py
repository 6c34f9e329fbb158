"""Headers that their cells or their neighbours contradict."""

import pytest

from app.imports.options import Column
from app.members.fields import MemberField
from tests.imports.reading.sources import notices, targets, values


def listing(header, cells):
    rows = (f"{cell};Person {'abcdefgh'[n]}" for n, cell in enumerate(cells.split("|")))
    return "\n".join([f"{header};Name", *rows])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Member type", "Individual|Individual|Individual|Individual|Family"),
        ("Member type", "Individual|Organization|Individual|Individual|Family"),
        ("Type", "Individual|Company|Student"),
        ("type", "Family|Junior"),
        ("Medlemstyp", "Senior"),
        ("Voix", "Soprano"),
        ("Stimmen", "Tenor 1|Bass 2"),
        ("Votes", "yes|no"),
        ("Weight", "72 kg|64 kg"),
        ("Active", "2019|2021"),
        ("Aktiv", "Rudern|Segeln"),
        ("Email", "yes|no"),
        ("Mobile", "x|x"),
        ("Port", "Bow|Stroke"),
        ("Correo postal", "Mayor 1|Real 2"),
        ("Born", "Leeds|York"),
        ("Passport", "yes|no|yes"),
    ],
)
def test_a_contradicted_header_is_a_custom_field(header, cells):
    text = listing(header, cells)
    assert (targets(text)[0], notices(text)) == (header, ["CELLS_CONTRADICT_HEADER"])


@pytest.mark.parametrize(
    ("header", "cells", "field"),
    [
        ("Member type", "Person|Company", "type"),
        ("type", "CONTACT|ROBOT|ALIEN", "type"),
        ("Weight", "72.5|64", "weight"),
        ("Weight", "1|heavy", "weight"),
        ("Voix", "1|2|N/A", "weight"),
        ("Voting weight", "many|few", "weight"),
        ("Email", "not-an-email|nor this", "email"),
        ("Active", "yes|no|perhaps", "is_active"),
        ("Member ID", "1|1|2", "member_number"),
        ("Member ID", "1|1|2|3|4|5|5|6", "member_number"),
        ("memberNumber", "1|1|1|1", "member_number"),
    ],
)
def test_a_few_bad_cells_contradict_nothing(header, cells, field):
    assert targets(listing(header, cells))[0] == field


@pytest.mark.parametrize("cells", ["1|1|1", "7|7|8|8|9", "Gold|Gold|Silver|Gold"])
def test_an_id_that_several_people_share_is_no_member_number(cells):
    text = listing("Member ID", cells)
    assert (targets(text)[0], notices(text)) == ("Member ID", ["NUMBERS_REPEAT"])


def test_a_list_that_was_pasted_twice_keeps_its_numbers():
    assert targets("Member ID,Name\n" + "1,Ada\n2,Bo\n" * 3) == ["member_number", "name"]


@pytest.mark.parametrize(
    "headers",
    [
        "weight;height",
        "Gewicht;Größe (cm)",
        "Peso;Altura",
        "Вес;Рост",
        "Vikt;Längd cm",
        "Weight;player_height",
    ],
)
def test_a_weight_beside_a_height_is_no_vote(headers):
    text = f"Name;{headers};Votes\nAda;72;180;2"
    assert (values("weight", text), notices(text)) == (["2"], ["BODY_WEIGHT"])


def test_a_choice_is_never_contradicted():
    columns = (Column("Weight", MemberField.WEIGHT),)
    assert values("weight", "Name,Weight,Height\nAda,72,180", columns=columns) == ["72"]


def test_swapped_contacts_are_put_right():
    assert targets("Name,Email,Phone\nA,600000101,a@example.org\nB,600000102,b@example.org") == [
        "name", "phone", "email",
    ]  # fmt: skip


@pytest.mark.parametrize("tick", ["x", "X", "✓", "1", "ja", "TRUE", "да"])
def test_among_ticks_a_blank_means_no(tick):
    text = listing("Active", f"{tick}||-")
    assert (values("is_active", text), notices(text)) == ([True, False, False], ["BLANK_MEANS_NO"])


@pytest.mark.parametrize(
    ("header", "cells"), [("Active", "yes|no|"), ("Active", "|"), ("isActive", "true|")]
)
def test_elsewhere_a_blank_says_nothing(header, cells):
    text = listing(header, cells)
    assert (values("is_active", text)[-1], notices(text)) == (None, [])


def test_a_name_that_has_the_given_name_is_no_surname():
    assert targets("Name,First name\nAda Lind,Ada\nBo Ek,Bo") == ["name", "First name"]
    assert targets("Name,First name\nvan Lind,Ada\nEk,Bo") == ["surname", "name"]
