import pytest

from app.members import detail_values
from tests.support.members import DETAILS, add_detail, add_named, change

# Each kind that has a primary entry: its list, its value's name, and three values.
RANKED = {
    "email": ("emails", "address", ["a@example.org", "b@example.org", "c@example.org"]),
    "phone": ("phones", "number", ["+34600000101", "+34600000102", "+34600000103"]),
    "address": ("addresses", "street", ["Major 1", "Nou 2", "Vell 3"]),
}


def entries(api, member, kind):
    """The ids by value, once it is checked that the first and no other is the primary one."""
    field, value, _ = RANKED[kind]
    found = api.member(member, DETAILS)
    listed = found[field]
    assert [each["isPrimary"] for each in listed] == [place == 0 for place in range(len(listed))]
    if kind != "address":
        assert found[kind] == (listed[0][value] if listed else None)
    return {each[value]: each["id"] for each in listed}


@pytest.mark.parametrize("kind", RANKED)
def test_a_list_has_exactly_one_primary(api, kind):
    _, name, (a, b, c) = RANKED[kind]
    [member] = add_named(api, "Ona")

    def update(id, value, **fields):
        api.ok(
            "updateContactDetail", memberId=member, id=id, detail={kind: {name: value, **fields}}
        )
        return list(entries(api, member, kind))

    add_detail(api, member, **{kind: {name: a, "isPrimary": False}})
    add_detail(api, member, **{kind: {name: b}})
    assert list(entries(api, member, kind)) == [a, b]
    add_detail(api, member, **{kind: {name: c, "isPrimary": True}})
    ids = entries(api, member, kind)
    assert list(ids) == [c, a, b]
    assert update(ids[b], b, isPrimary=True) == [b, a, c]
    assert update(ids[b], b, label="work") == [b, a, c]
    assert update(ids[b], b, isPrimary=False) == [a, b, c]
    for value in (a, b, c):
        api.ok("removeContactDetail", memberId=member, id=ids.pop(value))
        assert entries(api, member, kind) == ids


@pytest.mark.parametrize("kind", ["email", "phone"])
def test_the_field_and_the_primary_entry_are_one(api, kind):
    _, name, (a, b, c) = RANKED[kind]
    member = api.add(name="Ona", **{kind: a})["id"]
    first = entries(api, member, kind)[a]
    api.ok(
        "updateContactDetail", memberId=member, id=first, detail={kind: {name: b, "label": "home"}}
    )
    assert entries(api, member, kind) == {b: first}
    change(api, member, **{kind: a})
    assert entries(api, member, kind) == {a: first}
    assert api.member(member, DETAILS)[f"{kind}s"][0]["label"] == "home"

    add_detail(api, member, **{kind: {name: c}})
    change(api, member, **{kind: c})
    assert list(entries(api, member, kind)) == [c, a]
    change(api, member, **{kind: None})
    assert entries(api, member, kind) == {a: first}
    change(api, member, **{kind: None})
    assert entries(api, member, kind) == {}
    assert api.count(filter={"search": a}) == 0


def test_an_update_keeps_what_it_leaves_out(api):
    member = api.add(name="Ona")
    address = {"street": "Major 1", "city": " Vic ", "postcode": "08500", "label": "home"}
    [before] = add_detail(api, member["id"], address=address)["addresses"]
    detail = {"address": {"street": "Nou 2", "postcode": None}}
    api.ok("updateContactDetail", memberId=member["id"], id=before["id"], detail=detail)
    after = api.member(member["id"], f"etag {DETAILS}")
    assert after["addresses"] == [before | {"street": "Nou 2", "city": "Vic", "postcode": None}]
    assert after["etag"] != member["etag"]


def test_an_id_works_with_its_own_member_only(api):
    ona, pau = add_named(api, "Ona", "Pau", email="casa@example.org")
    details = add_detail(api, ona, link={"url": "https://example.org/ona"})
    link = {"link": {"url": "https://example.org"}}
    for id in (details["emails"][0]["id"], details["links"][0]["id"], "\x00"):
        assert api.refused("removeContactDetail", memberId=pau, id=id) == [("NOT_FOUND", "id")]
        assert api.refused("updateContactDetail", memberId=pau, id=id, detail=link) == [
            ("NOT_FOUND", "id")
        ]
    email = details["emails"][0]["id"]
    assert api.refused("updateContactDetail", memberId=ona, id=email, detail=link) == [
        ("INVALID", "detail")
    ]
    assert api.member(ona, DETAILS) == details


def test_bad_details_are_refused(api):
    member = api.add(email="ona@example.org")["id"]
    before = api.member(member, DETAILS)
    urls = [
        "javascript:alert(1)",
        "ftp://example.org",
        "example.org",
        "https://",
        "http://[",
        "http://a b",
    ]
    for detail, error in [
        *(({"link": {"url": url}}, ("INVALID", "detail.link.url")) for url in urls),
        ({"email": {"address": "ONA@example.org"}}, ("DUPLICATE", "detail")),
        ({"email": {"address": " "}}, ("REQUIRED", "detail.email.address")),
        ({"phone": {"number": "12"}}, ("INVALID", "detail.phone.number")),
        ({"address": {"street": "a", "city": "\x00"}}, ("INVALID", "detail.address.city")),
        ({"address": {"street": "a", "label": "x" * 101}}, ("INVALID", "detail.address.label")),
    ]:
        assert api.refused("addContactDetail", memberId=member, detail=detail) == [error]
    for detail in ({}, {"link": None}, {"link": {"url": "http://a"}, "address": {"street": "a"}}):
        assert api.denied("addContactDetail", memberId=member, detail=detail) == "BAD_USER_INPUT"
    only_thing = before["emails"][0]["id"]
    assert api.refused("removeContactDetail", memberId=member, id=only_thing) == [("INVALID", "")]
    assert api.member(member, DETAILS) == before


def test_a_list_has_a_limit(api, monkeypatch):
    monkeypatch.setattr(detail_values, "MAX_PER_KIND", 1)
    member = api.add(email="ona@example.org")["id"]
    add_detail(api, member, link={"url": "HTTP://example.org"})
    detail = {"email": {"address": "b@example.org"}}
    assert api.refused("addContactDetail", memberId=member, detail=detail) == [
        ("LIMIT_EXCEEDED", "detail")
    ]
