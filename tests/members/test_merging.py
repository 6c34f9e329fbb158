from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.client import MEMBER, http
from tests.support.members import (
    ATTACHMENTS,
    DETAILS,
    add_detail,
    add_named,
    archive,
    attach,
    group_titles,
    relate,
    relationships,
)

RESULT = f"""conflicts {{ field kept discarded }} member {{
    {MEMBER.replace("etag", "")} {DETAILS}
    groups {{ totalCount nodes {{ title members {{ totalCount nodes {{ id }} }} }} }}
    relationships {{ totalCount nodes {{ id label member {{ id }} relatedMember {{ id }} }} }}
    attachments {{ totalCount nodes {{ id filename }} }}
    organization {{ members {{ totalCount }} }} }}"""


def merge(api, primary, secondary, **arguments):
    return api.ok("mergeMembers", RESULT, primaryId=primary, secondaryId=secondary, **arguments)


@pytest.fixture
def twins(api):
    primary = api.add(
        name="Ona",
        email="ona@example.org",
        weight="0",
        isActive=False,
        other={"paid": False, "debt": 0, "same": "x", "flag": 1},
    )["id"]
    secondary = api.add(
        name="Oneta",
        surname="Puig",
        memberNumber="7",
        birthDate="1980-11-23",
        email="oneta@example.org",
        phone="600000101",
        weight="2",
        other={"paid": True, "debt": 5, "same": "x", "flag": True, "branch": "North"},
    )["id"]
    add_detail(api, secondary, email={"address": "ona@example.org", "label": "home"})
    for member, street in ((primary, "Major 1"), (secondary, "Nou 2")):
        add_detail(api, member, address={"street": street})
        add_detail(api, member, link={"url": "https://example.org"})
        attach(api, member, street.encode(), f"{street}.txt")
    [pau] = add_named(api, "Pau")
    relate(api, primary, secondary, "same")
    relate(api, primary, pau, "cousin")
    relate(api, pau, secondary, "Cousin")
    relate(api, pau, secondary, "coach")
    api.add_group("Both", memberIds=[primary, secondary])
    api.add_group("Second", memberIds=[secondary, pau])
    api.add_group("Rule", filter={"surname": {"eq": "Puig"}})
    return primary, secondary


def test_the_primary_keeps_its_values_and_gains_the_rest(api, twins):
    primary, secondary = twins
    result = merge(api, *twins)
    member = result["member"]
    fields = ("name", "weight", "isActive", "surname", "memberNumber", "birthDate", "phone")
    assert [member[f] for f in fields] == [
        "Ona",
        "0",
        False,
        "Puig",
        "7",
        "1980-11-23",
        "+34600000101",
    ]
    assert member["other"] == {"paid": False, "debt": 0, "same": "x", "flag": 1, "branch": "North"}
    assert [tuple(each.values()) for each in result["conflicts"]] == [
        ("name", "Ona", "Oneta"),
        ("weight", "0", "2"),
        ("isActive", False, True),
        ("other.paid", False, True),
        ("other.debt", 0, 5),
        ("other.flag", 1, True),
    ]
    assert [(each["address"], each["label"], each["isPrimary"]) for each in member["emails"]] == [
        ("ona@example.org", "home", True),
        ("oneta@example.org", None, False),
    ]
    addresses = [(each["street"], each["isPrimary"]) for each in member["addresses"]]
    assert (addresses, len(member["links"])) == ([("Major 1", True), ("Nou 2", False)], 1)
    assert relationships(api, primary) == [("Ona", "cousin", "Pau"), ("Pau", "coach", "Ona")]
    assert group_titles(api, primary) == ["Both", "Second", "Rule"]
    files = api.member(primary, ATTACHMENTS)["attachments"]["nodes"]
    assert [http.get(each["url"]).text for each in files] == ["Major 1", "Nou 2"]
    assert api.names(filter={"search": "oneta@"}) == ["Ona"]

    gone = api.member(secondary, "archivedAt mergedInto { id }")
    assert gone["archivedAt"] and gone["mergedInto"] == {"id": primary}
    assert api.refused("restoreMember", id=secondary) == [("INVALID_STATE", "id")]


def test_a_dry_run_shows_the_same_and_writes_nothing(server, api, twins):
    before = server.dump()
    rehearsed = merge(api, *twins, dryRun=True)
    assert server.dump() == before
    assert merge(api, *twins) == rehearsed


def test_a_mutation_after_a_dry_run_does_not_see_it(api):
    ona, pau = add_named(api, "Ona", "Pau")
    data = api(
        """mutation($a: ID!, $b: ID!) {
          mergeMembers(primaryId: $a, secondaryId: $b, dryRun: true) { member { name } }
          updateMember(id: $b, input: {name: "Biel"}) { errors { code } }
        }""",
        a=ona,
        b=pau,
    )
    assert data["updateMember"]["errors"] == []
    assert api.names() == ["Ona", "Biel"]


def test_earlier_merges_lead_to_the_last_survivor(api):
    a, b, c = add_named(api, *"abc")
    merge(api, b, c)
    merge(api, a, b)
    assert api.members("mergedInto { id }", archived=True) == [{"mergedInto": {"id": a}}] * 2


@pytest.mark.parametrize("dry_run", [False, True])
def test_what_cannot_be_merged_is_refused(server, api, dry_run):
    (ona, gone), [venue] = add_named(api, "Ona", "Gone"), add_named(api, "Hall", type="VENUE")
    [stranger] = add_named(server.customer(), "Pau")
    archive(api, gone)
    for primary, secondary, error in [
        (ona, ona, ("SELF_MERGE", "secondaryId")),
        (ona, venue, ("TYPE_MISMATCH", "secondaryId")),
        (ona, gone, ("NOT_FOUND", "secondaryId")),
        (ona, stranger, ("NOT_FOUND", "secondaryId")),
        (ona, "none", ("NOT_FOUND", "secondaryId")),
        (gone, ona, ("INVALID_STATE", "primaryId")),
    ]:
        arguments = {"primaryId": primary, "secondaryId": secondary, "dryRun": dry_run}
        assert api.refused("mergeMembers", **arguments) == [error]
    assert api.names() == ["Ona", "Hall"]


def test_opposite_merges_at_once_leave_one_live_member(api):
    pairs = [add_named(api, name, name) for name in "abcd"]

    def attempt(pair):
        return api.refused("mergeMembers", primaryId=pair[0], secondaryId=pair[1])

    with ThreadPoolExecutor(8) as pool:
        outcomes = list(pool.map(attempt, [way for pair in pairs for way in (pair, pair[::-1])]))
    assert sorted(outcomes) == [[]] * 4 + [[("INVALID_STATE", "primaryId")]] * 4
    assert api.names() == list("abcd")
