import re
from decimal import Decimal
from functools import partial
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.db.query import cursors
from tests.support.members import add_named, archive, change

FOLDED = {"Àlex": "alex", "alex": "alex", "ALEXA": "alexa", "Zoe": "zoe", "ñu": "nu", "李": "李"}
FIELDS = {
    "NAME": ("name", "surname"),
    "SURNAME": ("surname", "name"),
    "MEMBER_NUMBER": ("memberNumber",),
    "TYPE": ("type",),
    "CREATED_AT": (),
    "UPDATED_AT": ("updatedAt",),
    "EMAIL": ("email",),
    "BIRTH_DATE": ("birthDate",),
    "WEIGHT": ("weight",),
    "MEMBER_NUMBER_NATURAL": ("memberNumber",),
}
SELECT = "id name surname memberNumber type updatedAt email birthDate weight"
PAGE = "edges { cursor node { id } } pageInfo { hasNextPage hasPreviousPage startCursor endCursor }"
IN_GROUPS = """query(
  $org: ID!, $sort: MemberSort, $first: Int, $after: String, $last: Int, $before: String,
  $offset: Int
) {
  organization(id: $org) { groups { nodes {
    members(
      sort: $sort, first: $first, after: $after, last: $last, before: $before, offset: $offset
    ) { %s }
  } } }
}"""

names = st.sampled_from([None, *FOLDED])
people = st.fixed_dictionaries(
    {
        "name": names,
        "surname": names,
        "memberNumber": st.sampled_from([None, None, "9", "10", "a", "A", "Á", "a-9", "A-010"]),
        "email": st.sampled_from([None, "a@example.org", "a.b@example.org", "z@example.org"]),
        "birthDate": st.sampled_from([None, "0999-12-31", "1980-11-23", "2001-02-03"]),
        "weight": st.sampled_from([None, "0", "0.5", "9", "10", "10.25"]),
        "type": st.sampled_from(["CONTACT", "VENUE", "ORGANIZATION"]),
    }
)


def in_order(members, field, direction):
    """`members` are the oldest first, which is what settles ties."""

    def rank(text):
        text = FOLDED.get(text, text.lower().replace("á", "a"))
        if field == "MEMBER_NUMBER_NATURAL":
            return re.sub("[0-9]+", lambda digits: digits[0].zfill(100), text)
        return Decimal(text) if field == "WEIGHT" else text

    def key(member):
        texts = (member[name] for name in FIELDS[field])
        return [(1,) if text is None else (0, rank(text)) for text in texts]

    found = [member["id"] for member in sorted(members, key=key)]
    return found if direction == "ASC" else found[::-1]


def walk(fetch, size, backwards, after_first_page=lambda: None):
    """The ids on all pages, in the list's order."""
    found, cursor = [], None
    while True:
        page = fetch(last=size, before=cursor) if backwards else fetch(first=size, after=cursor)
        ids, info = [edge["node"]["id"] for edge in page["edges"]], page["pageInfo"]
        assert info["hasNextPage" if backwards else "hasPreviousPage"] == (cursor is not None)
        assert ids or cursor is None, "a page was promised that is empty"
        found = ids + found if backwards else found + ids
        if not info["hasPreviousPage" if backwards else "hasNextPage"]:
            return found
        assert len(ids) == size
        cursor = info["startCursor" if backwards else "endCursor"]
        assert cursor == page["edges"][0 if backwards else -1]["cursor"]
        if len(found) == size:
            after_first_page()


def add(api, person):
    """A number that is taken makes this add nobody."""
    api.mutate("createMember", organizationId=api.org, input=person | {"description": "-"})


@pytest.fixture(scope="module")
def crowd(server):
    api = server.customer()
    for name, surname, number, kind in [
        ("Zoe", None, "9", "VENUE"),
        ("Àlex", "ñu", None, "CONTACT"),
        (None, None, "A", "ORGANIZATION"),
        ("alex", "ñu", "10", "CONTACT"),
        ("李", "Àlex", None, "VENUE"),
        (None, "alex", "a", "CONTACT"),
        ("ALEXA", "Zoe", None, "CONTACT"),
    ]:
        add(api, {"name": name, "surname": surname, "memberNumber": number, "type": kind})
    ids = [member["id"] for member in api.members("id")]
    change(api, ids[1], weight="2", email="z@example.org", birthDate="1980-11-23")
    change(api, ids[3], weight="10", email="a@example.org", birthDate="1980-11-23")
    change(api, ids[4], weight="0.5", email="z@example.org", birthDate="0999-01-01")
    api.add_group(memberIds=ids)
    api.add_group(includeAllMembers=True)
    return api


def in_groups(api, **arguments):
    one, other = api(IN_GROUPS % PAGE, org=api.org, **arguments)["organization"]["groups"]["nodes"]
    assert one == other
    return one["members"]


@pytest.mark.parametrize("field", FIELDS)
def test_every_sort_pages_both_ways_in_lists_and_in_groups(crowd, field):
    members = crowd.members(SELECT)
    for direction, backwards in product(("ASC", "DESC"), (False, True)):
        sort = {"field": field, "direction": direction}
        expected = in_order(members, field, direction)
        assert walk(partial(crowd.listed, "members", PAGE, sort=sort), 2, backwards) == expected
    assert walk(partial(in_groups, crowd, sort=sort), 4, backwards="NAME" in field) == expected


@settings(max_examples=4)
@given(
    present=st.lists(people, min_size=3, max_size=5),
    walks=st.fixed_dictionaries(
        dict.fromkeys(FIELDS, st.tuples(st.sampled_from(["ASC", "DESC"]), st.booleans(), people))
    ),
    size=st.integers(2, 4),
)
def test_each_member_comes_once_while_others_are_added(server, present, walks, size):
    api = server.customer()
    for person in present:
        add(api, person)
    members = api.members(SELECT)
    for field, (direction, backwards, newcomer) in walks.items():
        fetch = partial(api.listed, "members", PAGE, sort={"field": field, "direction": direction})
        found = walk(fetch, size, backwards, after_first_page=partial(add, api, newcomer))
        assert {member["id"] for member in members} <= set(found)
        members = api.members(SELECT)
        assert found == [id for id in in_order(members, field, direction) if id in found]


def test_a_cursor_outlives_its_member_and_two_make_a_range(api):
    ids = add_named(api, *"abcde")
    places = [edge["cursor"] for edge in api.listed("members", PAGE)["edges"]]
    archive(api, ids[0], permanent=True)
    between = {"after": places[0], "before": places[4]}
    for window, expected in (({"first": 2}, "bc"), ({"last": 2}, "cd"), ({}, "bcd")):
        page = api.listed("members", "nodes { name }", **between, **window)
        assert [member["name"] for member in page["nodes"]] == list(expected)


def test_numbers_and_weights_sort_as_numbers(api):
    numbers = ["2", "007", "10", "9" * 60, "1" + "0" * 60, "A-9", "a-10", "A-10b", "A10", "B-1/2"]
    weights = [
        "0",
        "0.000000000000000001",
        "0.9",
        "1",
        "1.05",
        "1.5",
        "9.99",
        "10",
        "100",
        "9" * 30,
    ]
    people = [{"memberNumber": n, "weight": w} for n, w in zip(numbers, weights, strict=True)]
    api.imported(people[5:] + people[4::-1])
    for field in ("MEMBER_NUMBER_NATURAL", "WEIGHT"):
        assert api.members("memberNumber weight", sort={"field": field}) == people


def test_an_offset_jumps_to_a_page_whose_cursors_go_on(crowd):
    sort = {"field": "BIRTH_DATE", "direction": "DESC"}
    ids = in_order(crowd.members(SELECT), **sort)
    fetch = partial(crowd.listed, "members", f"totalCount {PAGE}", sort=sort)
    for offset in (0, 2, 5, 7, 2**31 - 1):
        page = fetch(first=2, offset=offset)
        info = page["pageInfo"]
        assert [edge["node"]["id"] for edge in page["edges"]] == ids[offset : offset + 2]
        assert (info["hasPreviousPage"], info["hasNextPage"]) == (offset > 0, offset < 5)
        assert page["totalCount"] == 7
    info = fetch(first=2, offset=2)["pageInfo"]
    assert [edge["node"]["id"] for edge in fetch(after=info["endCursor"])["edges"]] == ids[4:]
    assert [edge["node"]["id"] for edge in fetch(before=info["startCursor"])["edges"]] == ids[:2]
    assert in_groups(crowd, sort=sort, first=2, offset=2)["pageInfo"] == info


def test_a_page_has_25_members_unless_asked_otherwise(api):
    api.imported([{"name": str(n)} for n in range(30)])
    for window, size in (({}, 25), ({"first": 0}, 0), ({"last": 500}, 30)):
        page = api.listed("members", "totalCount nodes { id }", **window)
        assert (page["totalCount"], len(page["nodes"])) == (30, size)


def test_bad_windows_are_refused(crowd):
    by_name = crowd.listed("members", PAGE, sort={"field": "NAME"})["pageInfo"]["endCursor"]
    listed = IN_GROUPS.replace("groups { nodes {", "... { ... {")
    for arguments, code in [
        ({"after": by_name}, "BAD_USER_INPUT"),
        ({"after": by_name, "sort": {"field": "SURNAME"}}, "BAD_USER_INPUT"),
        ({"after": by_name, "sort": {"field": "NAME", "direction": "DESC"}}, "BAD_USER_INPUT"),
        ({"before": by_name[:-1], "sort": {"field": "NAME"}}, "BAD_USER_INPUT"),
        ({"after": cursors.encode("members.CREATED_AT", ["text"])}, "BAD_USER_INPUT"),
        ({"after": ""}, "BAD_USER_INPUT"),
        ({"after": "\ud800\x00"}, "BAD_USER_INPUT"),
        ({"offset": -1}, "BAD_USER_INPUT"),
        ({"offset": 1, "last": 1}, "BAD_USER_INPUT"),
        ({"offset": 1, "after": by_name, "sort": {"field": "NAME"}}, "BAD_USER_INPUT"),
        ({"first": -1}, "BAD_USER_INPUT"),
        ({"first": 1, "last": 1}, "BAD_USER_INPUT"),
        ({"first": 501}, "LIMIT_EXCEEDED"),
    ]:
        for query in (listed, IN_GROUPS):
            assert crowd.error(query % "nodes { id }", org=crowd.org, **arguments) == code
