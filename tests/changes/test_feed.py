"""What the feed says, to whom, and for how long."""

from collections import Counter
from datetime import timedelta

import pytest

from app.changes import entries, types
from app.db.tables.changes import Change
from tests.support import changes
from tests.support.client import ROOT, numbered_csv
from tests.support.members import add_named, add_view, relate
from tests.support.tenants import key_in, managed, new_role, staff


def test_a_members_life_is_in_the_feed_and_in_its_history(api):
    start = changes.now(api)
    ada, twin = api.add(name="Ada")["id"], api.add(surname="Lind")["id"]
    for _ in range(2):
        api.ok("updateMember", id=ada, input={"email": "ada@example.org"})
    api.ok("deleteMembers", organizationId=api.org, ids=[ada])
    api.ok("restoreMember", id=ada)
    api.ok("mergeMembers", primaryId=ada, secondaryId=twin, dryRun=True)
    api.ok("mergeMembers", primaryId=ada, secondaryId=twin)
    api.ok("anonymiseMember", id=ada)
    history = api.member(ada, "history { nodes { type fields } }")["history"]["nodes"]
    api.ok("deleteMembers", organizationId=api.org, ids=[ada], permanent=True)

    assert [(each["type"], each["fields"]) for each in history[:5]] == [
        ("member.created", ["name"]),
        ("member.updated", ["email"]),
        ("member.archived", ["archivedAt"]),
        ("member.restored", ["archivedAt"]),
        ("member.updated", ["surname"]),
    ]
    found = changes.since(api, start, "id type subjectId subject { id }")
    assert [each["type"] for each in found if each["subjectId"] == ada] == [
        *(each["type"] for each in history[:5]),
        *("member.anonymised", "member.deleted"),
    ]
    assert ("member.merged", twin) in changes.told(api, start)
    assert {each["subject"] for each in found} == {None}
    assert len({each["id"] for each in found}) == len(found)


def test_a_groups_list_has_types_of_its_own(api):
    ada, bo = (api.add(name=name)["id"] for name in ("Ada", "Bo"))
    group, start = api.add_group(memberIds=[ada]), changes.now(api)
    values = {"title": "Board", "addMemberIds": [bo], "removeMemberIds": [ada]}
    api.ok("updateGroup", id=group, input=values)
    found = changes.since(
        api, start, "type fields subject { ... on Group { title } } actor { name }"
    )
    assert [(each["type"], each["fields"]) for each in found] == [
        ("group.updated", ["title"]),
        ("group.members_added", ["members"]),
        ("group.members_removed", ["members"]),
        ("member.updated", ["groups"]),
        ("member.updated", ["groups"]),
    ]
    assert found[0]["subject"] == {"title": "Board"} and found[0]["actor"]["name"]


def updates(api, start):
    found = changes.since(api, start, "subjectId fields", types=["member.updated"])
    return [(each["subjectId"], each["fields"]) for each in found]


def test_only_those_who_join_or_leave_a_list_are_updated(api):
    ada, bo, cy, di = add_named(api, "Ada", "Bo", "Cy", "Di")
    start, group = changes.now(api), api.add_group(memberIds=[ada, bo])
    api.ok("updateGroup", id=group, input={"addMemberIds": [bo, cy], "removeMemberIds": [ada, di]})
    assert updates(api, start) == [(each, ["groups"]) for each in (ada, bo, ada, cy)]


@pytest.mark.parametrize("name", ["anonymiseMember", "deleteMembers", "mergeMembers"])
def test_the_far_end_of_a_relationship_changes_with_it(api, name):
    ada, twin, bo, cy, di = add_named(api, "Ada", "Twin", "Bo", "Cy", "Di")
    for ends in ((ada, bo), (cy, ada), (twin, di)):
        relate(api, *ends)
    arguments = {
        "anonymiseMember": {"id": ada},
        "deleteMembers": {"organizationId": api.org, "ids": [ada], "permanent": True},
        "mergeMembers": {"primaryId": twin, "secondaryId": ada},
    }
    start, etags = changes.now(api), {each: api.member(each, "etag") for each in (bo, cy, di)}
    api.ok(name, **arguments[name])
    assert [each for each in etags if api.member(each, "etag") != etags[each]] == [bo, cy]
    assert [each for each in updates(api, start) if each[0] != twin] == [
        (bo, ["relationships"]),
        (cy, ["relationships"]),
    ]


def test_a_rehearsed_merge_shows_the_far_ends_stored_etag(api):
    ada, twin, bo = add_named(api, "Ada", "Twin", "Bo")
    relate(api, ada, bo)
    select = "member { relationships { nodes { relatedMember { etag } } } }"
    merged = api.ok("mergeMembers", select, primaryId=twin, secondaryId=ada, dryRun=True)
    assert merged["member"]["relationships"]["nodes"] == [{"relatedMember": api.member(bo, "etag")}]


def test_a_deleted_users_member_and_private_views_are_in_the_feed(server, api):
    user = staff(server, api, new_role(api, "MEMBERS_READ"))
    [ada], view = add_named(api, "Ada", userId=user.user), add_view(user)
    start = changes.now(api)
    api.ok("deleteUser", id=user.user)
    assert updates(api, start) == [(ada, ["userId", "type"])]
    assert changes.told(api, start, types=["view.deleted"]) == [("view.deleted", view)]


def test_jobs_and_their_undoing_write_an_entry_for_each_member(api):
    group = api.add_group()

    def of(start_job):
        start = changes.now(api)
        job = api.finished(start_job())["id"]
        first, *middle, last = changes.since(api, start, "type subjectId fields job { id }")
        assert (first["type"], last["type"]) == ("job.created", "job.finished")
        assert {each["job"]["id"] for each in (first, *middle, last)} == {job}
        members = [each for each in middle if each["type"].startswith("member.")]
        assert {each["subjectId"] for each in members} <= everyone | ids()
        assert len({each["subjectId"] for each in members}) == len(members)
        return job, Counter((each["type"], *each["fields"]) for each in members)

    def ids():
        return {each["id"] for each in api.members("id")}

    def started(name, **arguments):
        return lambda: api.ok(name, "job { id }", **arguments)["job"]["id"]

    everyone = set()
    assert of(lambda: api.start_import(numbered_csv(5), dryRun=True))[1] == {}
    imported, told = of(lambda: api.start_import(numbered_csv(1200)))
    assert told == {("member.created",): 1200}
    everyone = ids()
    values = {"set": {"weight": "2"}, "addToGroupIds": [group]}
    changed, told = of(started("updateMembers", organizationId=api.org, all=True, input=values))
    assert told == {("member.updated", "weight", "groups"): 1200}
    assert list(of(started("undoJob", id=changed))[1].values()) == [1200]

    history = api.members("history(last: 3) { totalCount nodes { type job { id } } }")
    assert {each["history"]["totalCount"] for each in history} == {3}
    assert history[700]["history"]["nodes"][0] == {
        "type": "member.created",
        "job": {"id": imported},
    }
    assert of(started("undoJob", id=imported))[1] == {("member.deleted",): 1200}


def test_pages_go_both_ways_through_a_jobs_entries(api):
    start = changes.now(api)
    api.imported(numbered_csv(7))
    api.add(name="Last")
    whole = changes.since(api, start, "id cursor")
    assert changes.since(api, start, "id cursor", first=2) == whole
    for place in range(2, len(whole)):
        page = api.listed("changes", "nodes { id cursor }", last=2, before=whole[place]["cursor"])
        assert page["nodes"] == whole[place - 2 : place]


def test_a_caller_sees_only_the_types_that_it_may_read(api, server):
    start, branch, sibling = changes.now(api), managed(api), managed(api)
    ada, bo = api.add(name="Ada")["id"], branch.add(name="Bo")["id"]
    sibling.add(name="Cy")
    server.customer().add(name="Stranger")

    def seen(client, **arguments):
        return changes.told(client, start, **arguments)

    reader = server.key(api, "MEMBERS_READ")
    assert seen(reader) == [("member.created", ada)]
    assert len(seen(reader, includeManaged=True)) == 3
    assert seen(server.key(branch, "MEMBERS_READ"), includeManaged=True) == [("member.created", bo)]
    assert seen(server.key(api, "MANAGED_READ")) == [
        ("organization.created", each.org) for each in (branch, sibling)
    ]
    assert seen(server.key(api, "MEMBERS_WRITE"), includeManaged=True) == []
    assert seen(api, types=["member.created", "member.deleted"]) == [("member.created", ada)]
    assert (
        api.error('{ organization { changes(types: ["member"]) { totalCount } } }')
        == "BAD_USER_INPUT"
    )


def test_a_cursor_that_has_fallen_behind_says_so(api, server, monkeypatch):
    start = changes.now(api)
    api.imported(numbered_csv(3))
    api.add(name="Ada")
    *older, last = changes.since(api, start, "cursor")
    with monkeypatch.context() as patch:
        patch.setattr(entries, "KEPT_FOR", timedelta(0))
        server.run(entries.expire(server.db, server.settings))
    group = api.add_group()

    query = "query($after: String) { organization { changes(after: $after) { totalCount } } }"
    for cursor in (start, *(each["cursor"] for each in older)):
        assert api.error(query, after=cursor) == "CURSOR_EXPIRED"
    [answer] = api.events(changes.FOLLOW, org=api.org, after=start)
    assert answer["errors"][0]["extensions"]["code"] == "CURSOR_EXPIRED"
    # These readers have missed nothing.
    for cursor, wanted in ((last["cursor"], None), (None, None), (start, ["group.created"])):
        assert changes.told(api, cursor, types=wanted) == [("group.created", group)]
    rows = server.write(lambda session: session.all(Change.of(key_in(api.org))))
    assert max(Counter(row.type for row in rows).values()) == 1


def test_the_manual_lists_every_type():
    text = (ROOT / "docs/changes.md").read_text()
    for name in types.TO_READ:
        noun, verb = name.split(".")
        assert any(f"| `{noun}` |" in line and f"`{verb}`" in line for line in text.splitlines()), (
            name
        )
