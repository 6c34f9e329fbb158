"""Kept sizes equal `count(*)`, after any history."""

from random import Random

import pytest

from app.members import deletion
from tests.support.previews import start_update

GROUPS = """nodes { members { totalCount } counted: members(filter: $any) { totalCount } }"""
SIZES = """query($org: ID!, $any: MemberFilter) { organization(id: $org) {
    members { totalCount } counted: members(filter: $any) { totalCount } groups { %s } } }"""
ANYONE = {"or": [{"isActive": True}, {"isActive": False}]}


def act(api, random, groups, jobs):
    """One random change. It may be refused, as for an archived member."""
    everyone = [
        each["id"] for archived in (False, True) for each in api.members("id", archived=archived)
    ]
    some = random.sample(everyone, min(len(everyone), random.randint(2, 5)))
    here, group, other = {"organizationId": api.org}, *random.sample(groups, 2)
    match random.randrange(12) if len(some) > 1 else 0:
        case 0 | 1:
            rows = [{"memberNumber": str(number)} for number in random.sample(range(30), 6)]
            jobs.append(api.imported(rows, groupId=group, onExisting="UPDATE")["id"])
        case 2:
            api.add(name="Ona")
        case 3 | 4:
            api.mutate("deleteMembers", ids=some, permanent=random.random() < 0.4, **here)
        case 5:
            api.mutate("restoreMembers", ids=some, **here)
            api.mutate("restoreMember", id=random.choice(everyone))
        case 6:
            is_dry = random.random() < 0.3
            api.mutate("mergeMembers", primaryId=some[0], secondaryId=some[1], dryRun=is_dry)
        case 7:
            api.mutate("anonymiseMember", id=some[0])
        case 8:
            api.mutate("updateGroup", id=group, input={"addMemberIds": some[:2]})
            api.mutate("updateGroup", id=other, input={"removeMemberIds": some})
        case 9:
            moves = {"addToGroupIds": [group], "removeFromGroupIds": [other]}
            jobs.append(api.finished(start_update(api, moves, all=True))["id"])
        case 10 | 11 if jobs:
            if undoing := api.mutate("undoJob", "job { id }", id=jobs.pop())["job"]:
                api.finished(undoing["id"])


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(each, marks=pytest.mark.soak) for each in range(1, 20))]
)
def test_after_each_step_of_a_random_history(api, monkeypatch, seed):
    monkeypatch.setattr(deletion, "AT_ONCE", 3)
    random, jobs, seen = Random(seed), [], set()
    groups = [api.add_group(title) for title in "ABC"]
    api.add_group("Everyone", includeAllMembers=True)
    for _ in range(40):
        act(api, random, groups, jobs)
        organization = api(SIZES % GROUPS, org=api.org, any=ANYONE)["organization"]
        for each in (organization, *organization["groups"]["nodes"]):
            assert each["members"] == each["counted"]
            seen.add(each["counted"]["totalCount"])
    assert len(seen) > 5


def test_the_roll_is_not_counted(server, api):
    api.add(name="Ona")
    api.add_group(memberIds=[api.add(name="Pau")["id"]])
    query = "{ organization { groups { nodes { members { totalCount } } } } }"
    # The groups, and then the caller's right to each. No member is read.
    without = server.statements(api, "{ organization { groups { nodes { id } } } }")
    assert server.statements(api, query) == without + 1
