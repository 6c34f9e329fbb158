import sqlite3
from concurrent.futures import ThreadPoolExecutor

import asyncpg
import pytest

from app import ids
from app.db.tables.members import Member
from tests.support.client import MEMBER


def update(api, member, etag=None, **values):
    payload = api.ok(
        "updateMember", f"member {{ {MEMBER} }}", id=member["id"], input=values, etag=etag
    )
    return payload["member"]


def test_values_are_normalised(api):
    member = api.add(
        memberNumber=" 0042 ",
        name="\u00a0Nu\u0301ria ",
        email=" NURIA@Example.org",
        phone="600 000 101",
        birthDate="1980-11-23",
        weight="02.350",
        other={" Branch ": " North ", "paid": False, "blank": " "},
    )
    assert member == api.member(member["id"])
    assert member | {"id": None, "etag": None} == {
        "id": None,
        "etag": None,
        "type": "CONTACT",
        "memberNumber": "0042",
        "name": "Núria",
        "surname": None,
        "description": None,
        "email": "nuria@example.org",
        "phone": "+34600000101",
        "nationalId": None,
        "birthDate": "1980-11-23",
        "weight": "2.35",
        "other": {"Branch": "North", "paid": False},
        "isActive": True,
        "archivedAt": None,
    }


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        (None, "1"),
        ("0", "0"),
        ("0.0", "0"),
        ("100", "100"),
        ("0.000000000000000001",) * 2,
        ("9" * 30,) * 2,
    ],
)
def test_weights_are_exact(api, given, stored):
    assert api.add(name="Ona", weight=given)["weight"] == stored


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("email", each) for each in ("ona.example.org", "a@b@example.org", "a..b@example.org")),
        *(("phone", each) for each in ("12", "3.46E+10", "600000101 ext 4", "+999123456789")),
        *(
            ("birthDate", each)
            for each in ("1980-04-31", "2999-01-01", "1975", "23/11/1980", "19801123")
        ),
        *(("weight", each) for each in ("-2", "NaN", "1e3", "1,5", ".", "1" * 31)),
        *(("name", each) for each in ("x" * 201, "a\x00b", "a\ud800b")),
        ("other", ["no", "object"]),
        ("other", {" ": "no name"}),
    ],
    ids=ascii,
)
def test_an_invalid_value_is_refused(api, field, value):
    values = {"surname": "Puig", field: value}
    assert api.refused("createMember", organizationId=api.org, input=values) == [
        ("INVALID", f"input.{field}")
    ]
    assert api.count() == 0


def test_custom_values_that_would_not_read_back_are_refused(api):
    for value, code in (
        (2**70, "INVALID"),
        ({"a": "\x00"}, "INVALID"),
        ([[[[[[1]]]]]], "LIMIT_EXCEEDED"),
    ):
        errors = api.refused("createMember", organizationId=api.org, input={"other": {"k": value}})
        assert errors == [(code, "input.other.k")]


def test_all_problems_come_back_at_once(api):
    api.add(memberNumber="1")
    values = {"memberNumber": "1", "email": "no", "weight": "-1"}
    assert sorted(api.refused("createMember", organizationId=api.org, input=values)) == [
        ("DUPLICATE", "input.memberNumber"),
        ("INVALID", "input.email"),
        ("INVALID", "input.weight"),
    ]


@pytest.mark.parametrize(
    "values", [{}, {"name": "  "}, {"weight": "2", "isActive": True, "other": {}}]
)
def test_an_empty_member_is_refused(api, values):
    assert api.refused("createMember", organizationId=api.org, input=values) == [
        ("INVALID", "input")
    ]


def test_a_phone_needs_a_prefix_where_the_organization_has_no_country(server):
    api = server.customer(country=None)
    assert api.add(phone="+34 600 000 101")["phone"] == "+34600000101"
    assert api.refused("createMember", organizationId=api.org, input={"phone": "600000101"}) == [
        ("INVALID", "input.phone")
    ]


def test_numbers_are_unique_as_text_and_emails_are_shared(server, api):
    api.add(memberNumber="0042", email="casa@example.org")
    other = api.add(memberNumber="42", email="casa@example.org")
    server.customer().add(memberNumber="42")
    assert api.refused("updateMember", id=other["id"], input={"memberNumber": "0042"}) == [
        ("DUPLICATE", "input.memberNumber")
    ]
    assert update(api, other, memberNumber="42") == other


def test_the_database_itself_keeps_numbers_unique(server, api):
    api.add(memberNumber="1")
    key = ids.decode(ids.Kind.MEMBER, api.add(memberNumber="2")["id"])
    with pytest.raises((sqlite3.IntegrityError, asyncpg.UniqueViolationError)):
        server.write(
            lambda session: session.execute(
                Member.update().where(Member.c.id == key).values(member_number="1")
            )
        )


def test_a_race_for_a_number_has_one_winner(api):
    def create(_):
        return api.refused("createMember", organizationId=api.org, input={"memberNumber": "1"})

    with ThreadPoolExecutor(10) as pool:
        outcomes = sorted(pool.map(create, range(10)))
    assert outcomes == [[], *[[("DUPLICATE", "input.memberNumber")]] * 9]


def test_an_update_keeps_what_it_leaves_out_and_null_clears(api):
    member = api.add(name="Ona", surname="Puig", weight="3", other={"a": 1, "b": 2, "c": 1})
    changed = update(api, member, surname=None, weight=None, other={"a": None, "c": True, "d": "x"})
    assert (changed["name"], changed["surname"], changed["weight"]) == ("Ona", None, "1")
    assert repr(changed["other"]) == repr({"b": 2, "c": True, "d": "x"})
    assert update(api, member, other=None)["other"] == {}
    assert api.refused("updateMember", id=member["id"], input={"name": None}) == [
        ("INVALID", "input")
    ]


def test_a_stale_etag_changes_nothing(api):
    member = api.add(name="Ona")
    changed = update(api, member, member["etag"], name="Pau")
    assert changed["etag"] != member["etag"]
    for etag in (member["etag"], "nonsense", ""):
        assert api.refused("updateMember", id=member["id"], input={"name": "Pau"}, etag=etag) == [
            ("STALE_ETAG", "etag")
        ]
    assert api.member(member["id"]) == changed


def test_a_change_names_its_author_and_time(server, api):
    member = api.add(name="Ona")
    update(server.key(api, "MEMBERS_READ", "MEMBERS_WRITE"), member, name="Pau")
    found = api.member(member["id"], "createdAt updatedAt createdBy { name } updatedBy { name }")
    assert found["createdAt"] < found["updatedAt"]
    assert (found["createdBy"], found["updatedBy"]) == ({"name": "First key"}, {"name": "Key"})


def test_writing_is_no_way_to_read(server, api):
    member = api.add(name="Ona", nationalId="00000001R")
    writer = server.key(api, "MEMBERS_WRITE")
    assert update(writer, member, name="Pau") is None
    assert api.member(member["id"])["name"] == "Pau"
    assert (
        writer.error("query($id: ID!) { member(id: $id) { id } }", id=member["id"]) == "FORBIDDEN"
    )


def test_a_second_mutation_sees_the_first(api):
    member, group = api.add(name="Ona")["id"], api.add_group(filter={"name": {"eq": "Pau"}})
    data = api(
        """mutation($id: ID!) {
          one: updateMember(id: $id, input: {name: "Biel"}) { member { groups { nodes { id } } } }
          two: updateMember(id: $id, input: {name: "Pau"}) { member { groups { nodes { id } } } }
        }""",
        id=member,
    )
    assert [data[name]["member"]["groups"]["nodes"] for name in ("one", "two")] == [
        [],
        [{"id": group}],
    ]
