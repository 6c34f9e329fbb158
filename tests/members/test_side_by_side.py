"""On PostgreSQL, members are added and edited side by side. All else still sees them at rest."""

import asyncio
import threading
from contextlib import contextmanager
from functools import partial
from unittest import mock

import pytest

from app.members import records
from tests.support import tenants
from tests.support.client import eventually, numbered_csv
from tests.support.tenants import at_once


def edit(api, id, etag=None, **values):
    """The reasons for which it was refused."""
    payload = api.mutate("updateMember", "why: errors { reason }", id=id, input=values, etag=etag)
    return [error["reason"] for error in payload["why"]]


def create(api, **values):
    why = "why: errors { reason }"
    payload = api.mutate("createMember", why, organizationId=api.org, input=values)
    return [error["reason"] for error in payload["why"]]


@contextmanager
def held_after_their_checks(server, count):
    """So many edits stand still between checking and writing, until the event is set."""
    arrived, released, checked = [], threading.Event(), records._checked

    async def held(*arguments):
        record = await checked(*arguments)
        if len(arrived) < count:
            arrived.append(record)
            await asyncio.to_thread(released.wait)
        return record

    def all_there():
        eventually(lambda: len(arrived) == count, 20)

    with mock.patch.object(records, "_checked", held):
        try:
            yield all_there, released
        finally:
            released.set()


def test_of_those_who_want_one_number_one_gets_it(server, api):
    first, second = (api.add(name=name)["id"] for name in "AB")
    wishes = [partial(edit, api, id, memberNumber="7") for id in (first, second)]
    wishes.append(partial(create, api, memberNumber="7"))
    with held_after_their_checks(server, 3 if server.db.is_shared else 0) as (all_there, released):
        *outcomes, _ = at_once(*wishes, lambda: (all_there(), released.set()))
    assert sorted(outcomes) == [[], ["NUMBER_TAKEN"], ["NUMBER_TAKEN"]]
    assert api.count(filter={"memberNumber": {"eq": "7"}}) == 1
    assert api.count() == len(api.members("id"))


def test_edits_of_one_member_take_turns(api):
    member = api.add(name="Ona")
    by_etag = (partial(edit, api, member["id"], member["etag"], name=name) for name in "ABCD")
    assert sorted(at_once(*by_etag)) == [[], *[["CHANGED_SINCE_READ"]] * 3]

    keys = [f"key {number}" for number in range(12)]
    at_once(*(partial(edit, api, member["id"], other={key: 1}) for key in keys))
    assert sorted(api.member(member["id"])["other"]) == sorted(keys)


@pytest.mark.parametrize("what", ["census", "merge", "deletion", "import"])
def test_all_else_waits_for_an_edit_under_way(server, api, what):
    member, other = api.add(memberNumber="1")["id"], api.add(name="Other")["id"]
    group = api.add_group(memberIds=[member])
    actions = {
        "census": lambda: tenants.census(api, group),
        "merge": lambda: api.ok("mergeMembers", primaryId=other, secondaryId=member),
        "deletion": lambda: api.ok("deleteMembers", organizationId=api.org, ids=[member]),
        "import": lambda: api.imported([{"memberNumber": "2"}], onExisting="SKIP"),
    }
    is_done = threading.Event()
    with held_after_their_checks(server, 1) as (all_there, released):

        def afterwards():
            all_there()
            result = actions[what]()
            is_done.set()
            return result

        def release():
            all_there()
            was_early = is_done.wait(0.6)
            released.set()
            return was_early

        refusals, result, was_early = at_once(
            partial(edit, api, member, memberNumber="2"), afterwards, release
        )
    assert (refusals, was_early) == ([], False)
    if what == "import":
        assert (result["skipped"], result["added"]) == (1, 0)


def test_a_stream_of_edits_keeps_no_import_out(api):
    members, is_done = [api.add(name="Ona")["id"] for _ in range(4)], threading.Event()

    def keep_editing(id):
        edits = 0
        while not is_done.is_set():
            edits += 1
            assert edit(api, id, description=str(edits)) == create(api, name="New") == []
        return edits

    def import_some():
        try:
            return api.imported(numbered_csv(200))["added"]
        finally:
            is_done.set()

    added, *edits = at_once(import_some, *(partial(keep_editing, id) for id in members))
    assert added == 200
    assert api.count() == len(api.members("id")) == 204 + sum(edits)
