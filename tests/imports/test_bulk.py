"""`updateMembers` and `undoJob`."""

from unittest import mock

import pytest

from app.imports import writing
from tests.support.client import counts, numbered_csv
from tests.support.imports import batches_of, held, in_group, state
from tests.support.members import add_named, archive, change
from tests.support.previews import changes, preview, start_update, undone, updated
from tests.support.tenants import census, first_admin

LAPSED = {"set": {"isActive": False}}


def errors(api, job):
    nodes = "errors { nodes { row reason member { id } } }"
    found = api.get(job["id"], "Job", nodes)["errors"]["nodes"]
    return [(each["row"], each["reason"], (each["member"] or {}).get("id")) for each in found]


def test_values_and_groups_change_as_the_dry_run_said_and_come_back(api):
    ona = api.add(name="Ona", weight="2", description="Founder", other={"a": 1, "b": "x"})["id"]
    pau = api.add(name="Pau", other={"a": True})["id"]
    same = api.add(name="Same", weight="3", isActive=False, other={"c": "new"})["id"]
    api.add(name="Venue", type="VENUE")
    old, new = api.add_group("Old", memberIds=[ona]), api.add_group("New", memberIds=[pau, same])
    before = state(api), in_group(api, old), in_group(api, new)
    values = {"weight": "3.0", "isActive": False, "description": None}
    input = {
        "set": values | {"other": {"b": None, "c": " new "}},
        "addToGroupIds": [new],
        "removeFromGroupIds": [old],
    }

    with batches_of(2):
        dry = updated(api, input, filter={"type": "CONTACT"}, dryRun=True)
        assert (state(api), in_group(api, old), in_group(api, new)) == before
        job = updated(api, input, filter={"type": "CONTACT"})
    assert (job["kind"], job["status"], job["total"]) == ("UPDATE_MEMBERS", "COMPLETED", 3)
    assert counts(job) == counts(dry) == {"updated": 2, "skipped": 1}
    first, second = preview(api, dry)
    assert (first["row"], first["action"], second["result"]["name"]) == (1, "UPDATE", "Pau")
    assert changes(first) == {
        "description": ("Founder", None),
        "weight": ("2", "3"),
        "isActive": (True, False),
        "other.b": ("x", None),
        "other.c": (None, "new"),
        "groups": (["Old"], ["New"]),
    }
    others = [each["other"] for each in api.members("other", filter={"isActive": False})]
    assert repr(others) == repr([{"a": 1, "c": "new"}, {"a": True, "c": "new"}, {"c": "new"}])
    assert api.names(filter={"other": {"key": "c", "value": {"eq": "new"}}}) == in_group(api, new)
    assert (in_group(api, old), in_group(api, new)) == ([], ["Ona", "Pau", "Same"])

    back = undone(api, job)
    assert (back["kind"], back["total"], counts(back)) == ("UNDO_UPDATE_MEMBERS", 2, {"updated": 2})
    assert (state(api), in_group(api, old), in_group(api, new)) == before
    assert api.get(job["id"], "Job", "undoneBy { id }") == {"undoneBy": {"id": back["id"]}}
    assert api.refused("undoJob", id=job["id"]) == [("INVALID_STATE", "id")]


def test_whom_it_means_is_fixed_at_the_start(api):
    ids = add_named(api, "Ona", "Moved", "Archived", "Deleted", "Anonymised", "Last")
    values = {"weight": "2", "other": {"Paid": "yes"}}
    with batches_of(2), held(lambda job: job.checkpoint == 0) as until_held:
        job_id = start_update(api, {"set": values}, filter={"type": "CONTACT"})
        until_held()
        api.add(name="Newcomer")
        change(api, ids[1], type="VENUE", other={"Edited": "since"})
        archive(api, ids[2])
        archive(api, ids[3], permanent=True)
        api.ok("anonymiseMember", id=ids[4])
    job = api.finished(job_id)
    assert (job["total"], counts(job), job["errorReportUrl"]) == (
        6,
        {"updated": 3, "failed": 3},
        None,
    )
    assert errors(api, job) == [
        (3, "MEMBER_ARCHIVED", ids[2]),
        (4, "NO_SUCH_MEMBER", None),
        (5, "MEMBER_ANONYMISED", ids[4]),
    ]
    heavy = [each["name"] for each in api.members() if each["weight"] == "2"]
    assert heavy == ["Ona", "Moved", "Last"]
    assert api.member(ids[1])["other"] == {"Edited": "since", "Paid": "yes"}


def test_a_member_that_cannot_take_the_values_fails_alone(server, api):
    full = api.add(name="Full", other={str(n): n for n in range(500)})["id"]
    bare, ona = api.add(other={"only": 1})["id"], api.add(name="Ona")["id"]
    job = updated(api, {"set": {"other": {"more": 1}}}, ids=[ona, full, ona])
    assert (counts(job), errors(api, job)) == (
        {"updated": 1, "failed": 1},
        [(2, "CUSTOM_FIELDS_TOO_LARGE", full)],
    )
    assert errors(api, updated(api, {"set": {"other": None}}, all=True)) == [
        (2, "MEMBER_EMPTY", bare)
    ]
    assert errors(api, updated(api, {"set": {"type": "USER"}}, ids=[ona])) == [
        (1, "USER_MISSING", ona)
    ]


def test_a_new_type_unties_a_user_and_undo_ties_it_again(server, api):
    user = first_admin(server, api).user
    member = api.add(name="Ada", userId=user)["id"]
    job = updated(api, {"set": {"type": "CONTACT"}}, all=True)
    assert api.member(member, "type user { id }") == {"type": "CONTACT", "user": None}
    undone(api, job)
    assert api.member(member, "type user { id }") == {"type": "USER", "user": {"id": user}}


def test_a_crash_repeats_nothing_and_a_canceled_change_can_be_undone(api):
    api.imported(numbered_csv(7))
    before, write, calls = state(api), writing.write, []

    async def crashing(*arguments):
        await write(*arguments)
        calls.append(None)
        if len(calls) == 2:
            raise OSError("Gone")

    with (
        mock.patch.object(writing, "write", crashing),
        batches_of(2),
        held(lambda job: job.checkpoint == 6) as until_held,
    ):
        job_id = start_update(api, LAPSED, all=True)
        until_held()
        api.ok("cancelJob", id=job_id)
    job = api.job(job_id)
    assert (len(calls), job["progress"], counts(job)) == (4, 85, {"updated": 6})
    assert api.names(filter={"isActive": True}) == ["Name 6"]
    assert (counts(undone(api, job)), state(api)) == ({"updated": 6}, before)


def test_undo_leaves_alone_who_was_edited_but_not_who_only_moved_or_voted(api):
    edited, moved, voter = add_named(api, "Edited", "Moved", "Voter")
    change(api, moved, weight="2")
    group, gone = api.add_group(), api.add_group("Gone", memberIds=[voter])
    input = {"set": {"weight": "2"}, "addToGroupIds": [group], "removeFromGroupIds": [gone]}
    job = updated(api, input, all=True)
    census(api)
    api.ok("deleteGroup", id=gone)
    for member in (edited, moved):
        change(api, member, surname="Since")
    back = undone(api, job)
    assert (back["total"], counts(back)) == (3, {"updated": 2, "skipped": 1})
    assert errors(api, back) == [(1, "CHANGED_SINCE_IMPORT", edited)]
    assert [each["weight"] for each in api.members()] == ["2", "2", "1"]
    assert in_group(api, group) == ["Edited"]


def test_an_import_and_a_change_are_undone_in_turn_with_the_rights_that_each_needs(server, api):
    writer = server.key(api, "MEMBERS_WRITE")
    imported = api.imported(numbered_csv(3))
    job = updated(writer, LAPSED | {"addToGroupIds": [api.add_group()]}, all=True)
    assert api.refused("undoImport", jobId=job["id"]) == [("INVALID_STATE", "jobId")]
    assert counts(undone(writer, job)) == {"updated": 3}
    assert writer.denied("undoJob", id=imported["id"]) == "FORBIDDEN"
    back = undone(api, imported)
    assert (back["kind"], counts(back), api.count()) == ("UNDO_IMPORT", {"removed": 3}, 0)


def test_a_group_that_is_deleted_meanwhile_fails_the_job(api):
    api.add(name="Ona")
    group = api.add_group()
    with held(lambda job: True):
        job_id = start_update(api, LAPSED | {"addToGroupIds": [group]}, all=True)
        api.ok("deleteGroup", id=group)
    assert api.finished(job_id)["failure"]["code"] == "NOT_FOUND"
    assert api.count(filter={"isActive": True}) == 1


def test_nobody_meant_is_nothing_done(api):
    api.add(name="Ona")
    for meant in ({"ids": []}, {"filter": {"search": "nobody"}}):
        job = updated(api, LAPSED, **meant)
        assert (job["status"], job["total"]) == ("COMPLETED", 0)


def test_no_text_of_a_change_outlasts_its_job(server, api):
    ona = api.add(name="Ona", email="bulk-secret@example.org")["id"]
    filter = {"email": {"eq": "bulk-secret@example.org"}}
    for dry_run in (True, False):
        updated(api, {"set": {"description": "bulk-secret"}}, filter=filter, dryRun=dry_run)
    updated(api, {"set": {"description": None}}, ids=[ona])
    api.ok("anonymiseMember", id=ona)
    assert "bulk-secret" not in repr(server.dump())


@pytest.mark.parametrize(
    ("arguments", "refused"),
    [
        ({"all": False}, ("INVALID", "")),
        ({"ids": []}, ("INVALID", "")),
        ({"all": False, "filter": {}}, ("INVALID", "filter")),
        ({"all": False, "ids": ["archived"]}, ("NOT_FOUND", "ids.0")),
        ({"input": {"set": {}}}, ("REQUIRED", "input")),
        ({"input": {"set": {"email": None}}}, ("INVALID", "input.set.email")),
        ({"input": {"set": {"weight": "-1"}}}, ("INVALID", "input.set.weight")),
        ({"input": {"addToGroupIds": ["ruled"]}}, ("INVALID", "input.addToGroupIds.0")),
        ({"input": {"addToGroupIds": ["own"] * 101}}, ("LIMIT_EXCEEDED", "input.addToGroupIds")),
        (
            {"input": {"addToGroupIds": ["own"], "removeFromGroupIds": ["own"]}},
            ("INVALID", "input.removeFromGroupIds"),
        ),
    ],
)
def test_what_is_unclear_is_refused_at_once(api, arguments, refused):
    [archived] = add_named(api, "Gone")
    archive(api, archived)
    ids = {"archived": archived, "own": api.add_group()}
    ids["ruled"] = api.add_group(includeAllMembers=True)

    def filled(value):
        if isinstance(value, dict):
            return {name: filled(each) for name, each in value.items()}
        return [ids[name] for name in value] if isinstance(value, list) else value

    given = {"organizationId": api.org, "all": True, "input": LAPSED} | filled(arguments)
    assert api.refused("updateMembers", **given) == [refused]
