"""A conversion meets edits, crashes and a cancel between any two of its batches."""

from contextlib import asynccontextmanager, contextmanager
from unittest import mock

import pytest

from app.db.tables.custom_fields import FieldDefinition
from app.errors import StorageFull
from app.ids import Kind, decode
from app.imports import member_writes
from app.jobs import runs
from app.jobs.runs import Run
from app.members.custom import sweeping
from tests.support.custom_fields import (
    by_field,
    define,
    ended,
    field,
    reasons,
    start_defining,
    try_defining,
    typed,
    values_of,
    with_values,
)
from tests.support.imports import batches_of, held
from tests.support.members import change, names_in

FEES = ["2,5", "1.000", "€ 3", "4.000", "5,5", "6.000"]
NUMBERS = ["2.5", "1000", "3", "4000", "5.5", "6000"]


@contextmanager
def halfway(api, stage, key, type, **input):
    """Gives the job's payload once it has done four members of that stage."""
    with batches_of(2), held(lambda job: job.stage == stage and job.checkpoint == 4) as until_held:
        payload = start_defining(api, key, type, **input)
        until_held()
        yield payload


def test_edits_during_the_check_are_converted_too(api):
    ids = with_values(api, "Fee", *FEES)
    with halfway(api, "CHECK", "Fee", "NUMBER") as job:
        change(api, ids[0], other={"Fee": "9.000"})
        change(api, ids[1], other={"Fee": None}, surname="Puig")
        change(api, ids[2], other={"Note": "kept"})
        change(api, ids[5], other={"Fee": "€ 0,5"})
        api.add(other={"Fee": "7,0"})
        assert field(api, "Fee", "type") is None
    assert ended(api, job)["total"] == 7
    assert values_of(api, "Fee") == ["9000", None, "3", "4000", "5.5", "0.5", "7"]
    assert values_of(api, "Fee", sort=by_field("Fee")) == [
        "0.5",
        "3",
        "5.5",
        "7",
        "4000",
        "9000",
        None,
    ]
    assert api.member(ids[2])["other"] == {"Fee": "3", "Note": "kept"}


def test_an_edit_that_does_not_fit_fails_the_job_and_stays(api):
    ids = with_values(api, "Fee", *FEES)
    with halfway(api, "CHECK", "Fee", "NUMBER") as job:
        change(api, ids[0], other={"Fee": "waived"})
    assert [error["member"] for error in ended(api, job)["errors"]["nodes"]] == [{"name": "0"}]
    assert values_of(api, "Fee") == ["waived", *FEES[1:]]


def test_a_new_value_becomes_an_option_and_the_old_rules_hold_meanwhile(api):
    ids = with_values(api, "Tier", *"ababab")
    define(api, "Tier", "TEXT")
    with halfway(api, "CHECK", "Tier", "SELECT") as job:
        change(api, ids[0], other={"Tier": "c"})
        assert values_of(api, "Tier", sort=by_field("Tier")) == list("aabbbc")
    assert ended(api, job)["status"] == "COMPLETED"
    assert field(api, "Tier", "options") == list("abc")
    assert api.names(filter=typed("Tier", anyOf=["c"])) == ["0"]


def test_a_filter_that_is_saved_during_the_check_is_respected(api):
    with_values(api, "Fee", *NUMBERS)
    define(api, "Fee", "NUMBER")
    with halfway(api, "CHECK", "Fee", "TEXT") as job:
        group = api.add_group(filter=typed("Fee", number={"lte": "3"}))
    assert ended(api, job)["failure"]["reason"] == "FIELD_USED_BY_GROUP"
    assert names_in(api, group) == ["0", "2"]


def test_edits_and_merges_while_values_are_written_are_not_converted_again(api):
    ids = with_values(api, "Fee", *FEES, "7.000")
    blank = api.add(name="Blank")["id"]
    with halfway(api, "FINISHING", "Fee", "NUMBER") as job:
        assert api.names(filter=typed("Fee", number={"gte": "5000"})) == ["5", "6"]
        assert reasons(api, "cancelJob", id=job["job"]["id"]) == [("JOB_FINISHING", "id")]
        change(api, ids[4], other={"Fee": "1.234"})
        change(api, ids[5], other={"Note": "kept"})
        api.ok("mergeMembers", primaryId=blank, secondaryId=ids[6])
    assert ended(api, job)["status"] == "COMPLETED"
    assert values_of(api, "Fee") == [*NUMBERS[:4], "1.234", "6000", "7000"]
    assert values_of(api, "Note")[5] == "kept"


def test_a_canceled_job_changes_nothing(api):
    with_values(api, "Fee", *FEES)
    before = api.members()
    with halfway(api, "CHECK", "Fee", "NUMBER") as job:
        api.ok("cancelJob", id=job["job"]["id"])
    assert (api.members(), field(api, "Fee", "type")) == (before, None)
    define(api, "Fee", "NUMBER")
    assert values_of(api, "Fee") == NUMBERS


@pytest.mark.parametrize("committed", [False, True])
def test_a_crash_in_every_other_batch_loses_nothing(api, monkeypatch, committed):
    """Swapped names would be swapped back by a batch that was done twice."""
    with_values(api, "Side", *"ababab")
    define(api, "Side", "SELECT")
    batch, seen = Run.batch, set()

    @asynccontextmanager
    async def crashing(run):
        async with batch(run) as session:
            yield session
            place = (run.job.stage, run.job.checkpoint)
            crashes = place not in seen
            seen.add(place)
            if crashes and not committed:
                raise RuntimeError("crash")
        if crashes:
            raise RuntimeError("crash")

    monkeypatch.setattr(runs, "_PAUSE_SECONDS", 0)
    with batches_of(2), mock.patch.object(Run, "batch", crashing):
        job = define(api, "Side", "SELECT", renameOptions={"a": "b", "b": "a"})
    assert len(seen) >= 7
    assert (job["updated"], job["total"]) == (6, 6)
    assert values_of(api, "Side") == list("bababa")
    assert api.names(filter=typed("Side", anyOf=["b"])) == ["0", "2", "4"]


def test_a_chore_sweeps_away_what_is_out_of_use_and_nothing_else(server, api):
    with_values(api, "Fee", *FEES)
    define(api, "Fee", "TEXT")
    define(api, "Fee", "SELECT")
    owned = FieldDefinition.of(decode(Kind.ORGANIZATION, api.org))

    def left_by_the_chore():
        server.run(sweeping.sweep_all(server.db, server.settings))
        return sorted(row.state for row in server.write(lambda session: session.all(owned)))

    assert left_by_the_chore() == ["SETTLED"]
    with halfway(api, "CHECK", "Fee", "NUMBER") as job:
        assert left_by_the_chore() == ["PENDING", "SETTLED"]
        api.ok("cancelJob", id=job["job"]["id"])
        assert left_by_the_chore() == ["SETTLED"]
    assert api.names(filter=typed("Fee", anyOf=["2,5"])) == ["0"]


def test_the_next_job_finishes_what_a_full_disk_left(api):
    with_values(api, "Fee", *FEES)
    with mock.patch.object(member_writes, "update", side_effect=StorageFull):
        assert try_defining(api, "Fee", "NUMBER")["failure"]["reason"] == "DISK_FULL"
    assert api.names(filter=typed("Fee", number={"gte": "5000"})) == ["5"]
    define(api, "Fee", "NUMBER")
    assert values_of(api, "Fee") == NUMBERS


def test_nothing_acts_on_a_filter_while_members_have_the_old_names(api):
    with_values(api, "Side", *"aab")
    define(api, "Side", "SELECT")
    group = api.add_group(filter={"other": {"key": "Side", "value": {"eq": "a"}}})
    with mock.patch.object(member_writes, "update", side_effect=StorageFull):
        assert try_defining(api, "Side", "SELECT", renameOptions={"a": "b", "b": "a"})["failure"]
    outsiders = {"organizationId": api.org, "filter": {"not": {"groupId": group}}}
    for name, arguments, path in (
        ("deleteMembers", outsiders | {"permanent": True}, "filter"),
        ("updateMembers", outsiders | {"input": {"set": {"weight": "2"}}}, "filter"),
        ("publishCensus", {"groupId": group, "input": {}}, "groupId"),
    ):
        assert reasons(api, name, **arguments) == [("FIELD_BEING_CONVERTED", path)]

    define(api, "Side", "SELECT")
    api.ok("deleteMembers", **outsiders, permanent=True)
    assert api.names() == ["0", "1"]
