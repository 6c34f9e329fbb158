"""`memberCounts`."""

from datetime import UTC, datetime

import pytest

from tests.support.members import add_detail, archive
from tests.support.tenants import own_key

COUNTS = """query($by: MemberDimension!, $key: String, $first: Int) {
  organization { memberCounts(by: $by, key: $key, first: $first) { value count } } }"""


def counts(api, by, **arguments):
    found = api.listed("memberCounts", "value count", by=by, **arguments)
    return [(each["value"], each["count"]) for each in found]


@pytest.fixture(scope="module")
def club(server):
    api = server.customer()
    people = [
        {"name": "Ona", "birthDate": "1980-11-23", "other": {"Branch": "Zürich"}},
        {"name": "Pau", "birthDate": "1980-01-01", "other": {"Branch": "Zürich"}},
        {"name": "Mei", "birthDate": "2001-12-31", "other": {"Branch": "ávila"}, "isActive": False},
        {"name": "Acme", "type": "ORGANIZATION", "other": {"Branch": 7}},
        {"name": "Ivo"},
        {"name": "Gone", "birthDate": "1980-01-01", "other": {"Branch": "Zürich"}},
    ]
    for each in (server.customer(), api):
        each.imported(people)
        api.ids = ona, pau, mei, _, _, gone = [member["id"] for member in each.members("id")]
        for id, city in ((ona, "Reus"), (pau, "Vic"), (mei, None), (gone, "Reus")):
            add_detail(each, id, address={"street": "1 High St", "city": city})
        add_detail(each, pau, address={"street": "2 Low St", "city": "Reus", "isPrimary": True})
        api.board = each.add_group(memberIds=[ona, mei, gone])
    archive(api, gone)
    return api


def test_each_dimension_counts_the_unarchived_members(club):
    assert counts(club, "TYPE") == [("CONTACT", 4), ("ORGANIZATION", 1)]
    assert counts(club, "IS_ACTIVE") == [("true", 4), ("false", 1)]
    assert counts(club, "BIRTH_YEAR") == [("1980", 2), (None, 2), ("2001", 1)]
    assert counts(club, "CITY") == [(None, 3), ("Reus", 2)]
    created = datetime.fromisoformat(club.member(club.ids[0], "createdAt")["createdAt"])
    assert counts(club, "CREATED_MONTH") == [(f"{created.astimezone(UTC):%Y-%m}", 5)]
    by_branch = [("Zürich", 2), ("7", 1), ("ávila", 1), (None, 1)]
    for first in range(5):
        assert counts(club, "CUSTOM_FIELD", key="Branch", first=first) == by_branch[:first]
    assert counts(club, "CUSTOM_FIELD", key="Unused") == [(None, 5)]


def test_counts_follow_a_filter(club):
    assert counts(club, "BIRTH_YEAR", filter={"groupId": club.board}) == [("1980", 1), ("2001", 1)]
    assert counts(club, "TYPE", filter={"search": "nobody"}) == []


def test_groups_of_every_kind_are_counted(club):
    assert counts(club, "GROUP") == [(None, 3), (club.board, 2)]
    born = club.add_group(filter={"birthDate": {"isBlank": False}})
    club.add_group(filter={"search": "nobody"})
    assert dict(counts(club, "GROUP")) == {born: 3, club.board: 2, None: 2}
    assert dict(counts(club, "GROUP", filter={"isActive": False})) == {born: 1, club.board: 1}
    everyone = {club.add_group(includeAllMembers=True): 5 for _ in range(2)}
    assert dict(counts(club, "GROUP")) == everyone | {born: 3, club.board: 2}


def test_what_cannot_be_counted_is_refused(club):
    assert club.error(COUNTS, by="CUSTOM_FIELD") == "BAD_USER_INPUT"
    assert club.error(COUNTS, by="TYPE", key="Branch") == "BAD_USER_INPUT"
    assert club.error(COUNTS, by="TYPE", first=-1) == "BAD_USER_INPUT"
    assert club.error(COUNTS, by="TYPE", first=501) == "LIMIT_EXCEEDED"
    assert own_key(club, "MEMBERS_WRITE").error(COUNTS, by="TYPE") == "FORBIDDEN"
