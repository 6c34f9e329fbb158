from unittest import mock

import pytest

from app.voting import censuses
from tests.support.server import Server
from tests.support.tenants import at_once, census, election, made, managed

CENSUS = """size totalWeight weighted authFields twoFaFields group { id }
    participants { totalCount nodes { weight member { name } } }"""


def test_a_census_is_frozen(api):
    ana, bo, carl = (
        api.add(name=name, weight=weight)["id"]
        for name, weight in (("Ana", "2.5"), ("Bo", "0"), ("Carl", "7.5"))
    )
    api.add(name="Inactive", isActive=False)
    group = api.add_group(includeAllMembers=True)
    plain, weighted = census(api, group), census(api, group, weighted=True, authFields=["NAME"])

    api.add(name="Late")
    api.ok("updateMember", id=ana, input={"weight": "99"})
    api.ok("deleteMembers", organizationId=api.org, ids=[bo])
    api.ok("deleteMembers", organizationId=api.org, ids=[carl], permanent=True)
    assert api.get(plain, "Census", "size totalWeight group { id }") == {
        "size": 3,
        "totalWeight": "3",
        "group": {"id": group},
    }
    api.ok("deleteGroup", id=group)
    assert api.get(weighted, "Census", CENSUS) == {
        "size": 3,
        "totalWeight": "10",
        "weighted": True,
        "authFields": ["NAME"],
        "twoFaFields": [],
        "group": None,
        "participants": {
            "totalCount": 3,
            "nodes": [
                {"weight": "2.5", "member": {"name": "Ana"}},
                {"weight": "0", "member": {"name": "Bo"}},
                {"weight": "7.5", "member": None},
            ],
        },
    }


def test_weights_add_up_exactly(api):
    for weight in ["9" * 30 + "." + "9" * 18] * 3 + ["0." + "0" * 17 + "1"] * 2:
        api.add(name="Ana", weight=weight)
    with mock.patch.object(censuses, "_WEIGHTS_AT_ONCE", 2):
        id = census(api, weighted=True)
    assert api.get(id, "Census", "totalWeight")["totalWeight"] == "2" + "9" * 30 + "." + "9" * 18


def test_an_empty_or_invalid_group_is_refused(api):
    group = api.add_group(includeAllMembers=True)
    api.add(name="Inactive", isActive=False)
    assert api.refused("publishCensus", groupId=group, input={}) == [("INVALID_STATE", "groupId")]
    for values in ({"name": "Ana"}, {"name": "ANA"}, {"surname": "Puig"}):
        api.add(**values)
    errors = api.mutate("publishCensus", groupId=group, input={"authFields": ["NAME"]})["errors"]
    assert [(each["code"], each["message"].split(".")[0]) for each in errors] == [
        ("INVALID", "Members who lack a chosen field: 1"),
        ("INVALID", "Members who have the same values in the chosen fields as another: 2"),
    ]
    assert api.listed("censuses", "totalCount", first=1) == {"totalCount": 0}


def test_an_unfinished_import_holds_up_its_own_organization(settings):
    with Server(settings, with_worker=False) as server:
        api = server.customer()
        branch = managed(api)
        api.add(name="Ana")
        group = api.add_group(includeAllMembers=True)
        api.start_import([{"name": "Bo"}], dryRun=True)
        job = api.start_import([{"name": "Bo"}])
        refusal = api.refused("publishCensus", groupId=group, input={})
        assert refusal == [("IMPORT_RUNNING", "groupId")]
        election(branch)
        api.ok("cancelJob", id=job)
        census(api, group)


def test_a_repeat_with_the_same_key_gives_the_first_census(server, api):
    def publish(client, group, key="board"):
        return made(client, "publishCensus", "census", groupId=group, input={}, idempotencyKey=key)

    other = server.customer()
    ana, _ = (each.add(name="Ana")["id"] for each in (api, other))
    group, second = (api.add_group(includeAllMembers=True) for _ in range(2))
    [first] = set(at_once(*[lambda: publish(api, group)] * 4))
    assert publish(other, other.add_group(includeAllMembers=True)) != first
    assert publish(api, group, "another") != first
    # Though a new one would be refused by now.
    api.ok("deleteMembers", organizationId=api.org, ids=[ana])
    assert publish(api, group) == first

    for group_id, input, key, code in [
        (second, {}, "board", "DUPLICATE"),
        (group, {"weighted": True}, "board", "DUPLICATE"),
        (group, {}, "x" * 201, "INVALID"),
    ]:
        refusal = api.refused("publishCensus", groupId=group_id, input=input, idempotencyKey=key)
        assert refusal == [(code, "idempotencyKey")]
    assert api.listed("censuses", "totalCount", first=1) == {"totalCount": 2}


def test_a_voting_key_publishes_without_reading_members(server, api):
    api.add(name="Ana")
    voting = server.key(api, "VOTING_WRITE")
    found = voting.get(census(voting, api.add_group(includeAllMembers=True)), "Census", CENSUS)
    assert found["group"] is None
    assert found["participants"]["nodes"] == [{"weight": "1", "member": None}]


@pytest.mark.parametrize(("via", "final"), [("READY", "ENDED"), ("PAUSED", "CANCELED")])
def test_an_elections_life(api, via, final):
    id = election(api)
    assert api.get(id, "Election", "status census { size }") == {
        "status": "READY",
        "census": {"size": 1},
    }
    for status in ("PAUSED", "READY", via, final, final):
        payload = api.ok("setElectionStatus", "election { status }", id=id, status=status)
        assert payload["election"] == {"status": status}
    for status in {"READY", "PAUSED", "ENDED", "CANCELED"} - {final}:
        assert api.refused("setElectionStatus", id=id, status=status) == [
            ("INVALID_STATE", "status")
        ]
    assert api.refused("createElection", censusId=census(api), title=" ") == [("REQUIRED", "title")]
