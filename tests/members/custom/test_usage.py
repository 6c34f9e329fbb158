"""`customFields`: the keys in use, their counts, and what their values look like."""

from collections import Counter

import pytest

from app.imports.suggestions import suggest
from app.members.custom import usage
from tests.support.custom_fields import define, fields, update_all
from tests.support.members import archive, change


def test_the_counts_follow_every_change(server, api):
    def check():
        counted = Counter(key for member in api.members("other") for key in member["other"])
        assert {each["key"]: each["memberCount"] for each in fields(api)} == counted

    server.customer().add(other={"Theirs": 1})
    ona = api.add(memberNumber="1", other={"B": 1, "A": 1})["id"]
    pau = api.add(name="Pau", other={"A": False, "C": "x"})["id"]
    mei = api.add(name="Mei", other={"D": 1})["id"]
    assert [each["key"] for each in fields(api)] == ["B", "A", "C", "D"]
    jobs = []
    for step in (
        lambda: change(api, ona, other={"B": None, "E": 1}),
        lambda: jobs.append(api.imported("memberNumber,A,F\n1,2,3\n2,,4\n", onExisting="UPDATE")),
        lambda: api.imported("name,G\nIvo,1\n", dryRun=True),
        lambda: api.undo(jobs[0]["id"]),
        lambda: archive(api, pau, mei),
        lambda: api.ok("restoreMember", id=pau),
        lambda: api.ok("restoreMembers", organizationId=api.org, ids=[pau, mei]),
        lambda: update_all(api, {"A": None, "H": 1}),
        lambda: api.ok("mergeMembers", primaryId=ona, secondaryId=pau, dryRun=True),
        lambda: api.ok("mergeMembers", primaryId=ona, secondaryId=pau),
        lambda: change(api, mei, other=None),
        lambda: change(api, mei, other={"I": 1}),
        lambda: api.ok("anonymiseMember", id=mei),
        lambda: archive(api, ona, pau, permanent=True),
    ):
        step()
        check()
    assert fields(api) == []


def test_a_defined_field_is_listed_though_unused_or_one_of_too_many(api, monkeypatch):
    api.imported([{"other": {"Rare": 1, "Defined": 1, "Common": 1}}, {"other": {"Common": 1}}])
    define(api, "Unused", "DATE", label="Not yet")
    define(api, "Defined", "NUMBER")
    monkeypatch.setattr(usage, "MAX_LISTED", 2)
    assert [tuple(each.values()) for each in fields(api, "label memberCount suggestedType")] == [
        ("Defined", 1, "NUMBER"),
        ("Common", 2, "NUMBER"),
        ("Not yet", 0, "DATE"),
    ]


def test_a_sample_finds_keys_that_begin_far_into_the_roll(api, monkeypatch):
    monkeypatch.setattr(usage, "_SAMPLED_MEMBERS", 5)
    people = [{"other": {"Fee": f"£{n}.50"}} for n in range(200)]
    for place in (3, 199):
        people[place]["other"]["Left"] = "23/04/2019"
    people[150]["other"]["Life"] = "ja"
    api.imported(people)
    assert [each["suggestedType"] for each in fields(api, "suggestedType")] == [
        "NUMBER",
        "DATE",
        "BOOLEAN",
    ]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["£25.00", "1,000", 7], "NUMBER"),
        (["0", "1", "20190423"], "NUMBER"),
        (["08001", "43201"], "TEXT"),
        (["+34600000101", "+34600000102"], "TEXT"),
        (["03/04/2019", "1 March 2051"], "DATE"),
        (["ja", "nein", True], "BOOLEAN"),
        (["North", "South", "north", "South"], "SELECT"),
        (["North", "South"], "TEXT"),
        (["a; b", "b", "a"], "MULTI_SELECT"),
        ([["a"], "b"], "MULTI_SELECT"),
        (["Called; no answer", "Moved away"], "TEXT"),
        ([{"a": 1}, {"a": 1}], "TEXT"),
        ([[{"a": 1}]], "TEXT"),
        (["5", "five"], "TEXT"),
    ],
)
def test_what_values_look_like(values, expected):
    assert suggest(values) == expected
