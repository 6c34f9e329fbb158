from tests.support.members import add_detail, archive

SETS = (
    "totalCount nodes { matchedOn size members { description } } pageInfo { hasNextPage endCursor }"
)


def sets(api):
    """As (the members' descriptions, what they matched on), read two at a time."""
    found, after = [], None
    while True:
        page = api.listed("duplicates", SETS, first=2, after=after)
        for each in page["nodes"]:
            assert each["size"] == len(each["members"])
            found.append(("".join(m["description"] for m in each["members"]), each["matchedOn"]))
        after = page["pageInfo"]["endCursor"]
        if not page["pageInfo"]["hasNextPage"]:
            assert page["totalCount"] == len(found)
            return found


def test_each_rule_finds_its_sets_and_relatives_are_no_duplicates(server, api):
    people = {
        "a": {"name": "Ona", "nationalId": "00000001-R"},
        "b": {"name": "Pau", "nationalId": "00.000.001r"},
        "c": {"name": "Núria", "surname": "Peña", "birthDate": "1980-11-23"},
        "d": {"name": "NURIA  PENA", "birthDate": "1980-11-23"},
        "e": {"name": "Biel", "surname": "Puig", "email": "casa@example.org", "phone": "600000101"},
        "f": {"name": "Biel", "surname": "Puig", "email": "casa@example.org", "phone": "600000101"},
        "g": {"name": "Jana", "surname": "Puig", "email": "casa@example.org", "phone": "600000101"},
        "h": {"name": "Núria", "surname": "Peña", "birthDate": "2005-01-01"},
        "i": {"email": "casa@example.org"},
        "j": {"email": "casa@example.org"},
    }
    for each in (api, server.customer()):
        each.imported([person | {"description": key} for key, person in people.items()])
    assert sets(api) == [
        ("ab", ["NATIONAL_ID"]),
        ("cd", ["NAME", "SURNAME", "BIRTH_DATE"]),
        ("ef", ["NAME", "SURNAME", "EMAIL", "PHONE"]),
    ]


def test_further_entries_count_and_archived_members_do_not(api):
    a = api.add(name="Ona", description="a", email="one@example.org")["id"]
    b = api.add(name="Ona", description="b", email="two@example.org")["id"]
    assert sets(api) == []
    add_detail(api, a, email={"address": "two@example.org"})
    assert sets(api) == [("ab", ["NAME", "SURNAME", "EMAIL"])]
    archive(api, b)
    assert sets(api) == []


def test_sets_with_the_same_ends_and_size_stay_apart(api):
    api.imported(
        [
            {"name": "Ona", "description": key}
            | ({"nationalId": "1"} if key in "abef" else {})
            | ({"birthDate": "1980-11-23"} if key in "acdf" else {})
            for key in "abcdef"
        ]
    )
    assert sorted(sets(api)) == [
        ("abef", ["NATIONAL_ID"]),
        ("acdf", ["NAME", "SURNAME", "BIRTH_DATE"]),
    ]
