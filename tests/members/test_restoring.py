from tests.support.imports import merge, state
from tests.support.members import add_named, archive, names_in


def test_many_come_back_exactly_as_they_were_archived(api):
    ids = [api.add(name="Ona", memberNumber="1")["id"], *add_named(api, "Lapsed", isActive=False)]
    [live] = add_named(api, "Live")
    group, before = api.add_group(memberIds=ids), state(api)
    archive(api, *ids)
    payload = api.ok("restoreMembers", "count", organizationId=api.org, ids=[*ids, live, *ids])
    assert (payload["count"], state(api), names_in(api, group)) == (2, before, ["Ona", "Lapsed"])
    [event] = api.listed("auditEvents", "nodes { action }", subjectId=ids[1], first=1)["nodes"]
    assert event == {"action": "restoreMembers"}


def test_if_one_cannot_come_back_none_does(api):
    ids = []
    for number in ("free", "taken", "twice", "twice"):
        ids.append(api.add(memberNumber=number)["id"])
        archive(api, ids[-1])
    merged = api.add(name="Merged")
    merge(api, api.add(memberNumber="taken"), merged)
    assert api.refused("restoreMembers", organizationId=api.org, ids=[*ids, merged["id"]]) == [
        ("DUPLICATE", "ids.1"),
        ("DUPLICATE", "ids.3"),
        ("INVALID_STATE", "ids.4"),
    ]
    assert api.count() == 1
