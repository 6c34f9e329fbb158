"""Addresses, further emails and phones, links and groups: in, over stored ones, back, and out."""

from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.imports import named_groups, writing
from tests.support.client import counts
from tests.support.imports import NO_SHRINKING, VALUES, batches_of, download, exported, state
from tests.support.members import DETAILS, add_detail, add_view
from tests.support.previews import changes, faults, notices, preview

WHOLE = {"wholeRecord": True}
UPDATE = WHOLE | {"onExisting": "UPDATE"}
RECORD = f"{VALUES} {DETAILS} groups {{ nodes {{ title }} }}"

HEADERS = (
    "Member number,First name,Email,Work email,Mobile,Home phone,Street,Town,Postcode,Groups\n"
)
ADA = "7,Ada,ada@x.org,work@x.org,600000101,931234567,Major 1,Vic,08500,Rowing; Committee\n"
BO = "8,Bo,,bo@x.org,,,,Olot,17800,rowing\n"


def said(api):
    """Each member's emails, phones, addresses and groups, the primary ones first."""
    return [
        (
            [each["address"] for each in member["emails"]],
            [each["number"][3:] for each in member["phones"]],
            [(each["street"], each["city"], each["postcode"]) for each in member["addresses"]],
            sorted(each["title"] for each in member["groups"]["nodes"]),
        )
        for member in api.members(RECORD)
    ]


def groups(api):
    return [each["title"] for each in api.listed("groups", "nodes { title }", first=50)["nodes"]]


def test_a_sheet_goes_in_whole_as_its_dry_run_said_and_is_taken_back_whole(api):
    dry = api.imported(HEADERS + ADA + BO, dryRun=True, **WHOLE)
    assert (api.count(), groups(api)) == (0, [])
    shown = changes(preview(api, dry)[0])
    assert shown["groups"] == (None, ["Committee", "Rowing"])
    assert [each["value"] for each in shown["emails"][1]] == ["ada@x.org", "work@x.org"]
    assert shown["addresses"][1][0]["value"]["city"] == "Vic"

    with batches_of(1):
        job = api.imported(HEADERS + ADA + BO, **WHOLE)
    assert said(api) == [
        (
            ["ada@x.org", "work@x.org"],
            ["600000101", "931234567"],
            [("Major 1", "Vic", "08500")],
            ["Committee", "Rowing"],
        ),
        (["bo@x.org"], [], [("", "Olot", "17800")], ["Rowing"]),
    ]
    entries = api.members("emails { id } phones { id } addresses { id }")
    ids = [each["id"] for member in entries for listed in member.values() for each in listed]
    assert len(set(ids)) == len(ids)
    assert api.names(filter={"email": {"eq": "work@x.org"}}) == ["Ada"]
    for each in (dry, job):
        assert api.get(each["id"], "Job", "groupsAdded") == {"groupsAdded": 2}
    assert api.listed("groups", "nodes { title }", search="row") == {"nodes": [{"title": "Rowing"}]}

    assert counts(api.imported(HEADERS + ADA + BO, **UPDATE)) == {"skipped": 2}
    assert (counts(api.undo(job["id"])), groups(api)) == ({"removed": 2}, [])


EMAILS, PHONES = ["ada@x.org", "work@x.org"], ["600000101", "931234567"]
HOME, GROUPS = ("Major 1", "Vic", "08500"), ["Committee", "Rowing"]


@pytest.mark.parametrize(
    ("on_existing", "cells", "position", "expected"),
    [
        ("UPDATE", "new@x.org,,,,,,,", 0, ["new@x.org", "work@x.org"]),
        ("UPDATE", ",new@x.org,,,,,,", 0, [*EMAILS, "new@x.org"]),
        ("UPDATE", "work@x.org,ada@x.org,,,,,,", 0, EMAILS[::-1]),
        ("UPDATE", ",,600000102,,,,,", 1, ["600000102", "931234567"]),
        ("UPDATE", ",,,+34 931 23 45 67,,,,", 1, PHONES),
        ("UPDATE", ",,,,MAJOR  1,vic,,", 2, [HOME]),
        ("UPDATE", ",,,,Nou 2,Vic,08500,", 2, [("Nou 2", "Vic", "08500"), HOME]),
        ("UPDATE", ",,,,,,,ROWING; Choir", 3, ["Choir", *GROUPS]),
        ("FILL_BLANKS", "new@x.org,other@x.org,,,,,,", 0, EMAILS),
        ("FILL_BLANKS", ",,,,Nou 2,Vic,08500,", 2, [HOME]),
        ("SKIP", ",,,,,,,Choir", 3, GROUPS),
    ],
)
def test_an_update_adds_what_is_new_and_repeats_nothing(
    api, on_existing, cells, position, expected
):
    api.imported(HEADERS + ADA, **WHOLE)
    before, [record] = api.members(RECORD), said(api)
    options = WHOLE | {"onExisting": on_existing}
    dry, job = (
        api.imported(f"{HEADERS}7,,{cells}\n", dryRun=it, **options) for it in (True, False)
    )
    assert said(api) == [(*record[:position], expected, *record[position + 1 :])]
    assert counts(dry) == counts(job) == {"skipped" if expected in record else "updated": 1}
    assert api.undo(job["id"])["updated"] == job["updated"]
    assert (api.members(RECORD), groups(api)) == (before, ["Rowing", "Committee"])


def test_what_a_member_lacked_joins_what_it_had(api):
    api.imported(HEADERS + BO, **WHOLE)
    api.imported(HEADERS + "8,,own@x.org,,,,Nou 2,Olot,17800,\n", **UPDATE)
    assert said(api) == [(["own@x.org", "bo@x.org"], [], [("Nou 2", "Olot", "17800")], ["rowing"])]


def test_a_second_phone_replaces_no_primary_one(api):
    api.add(memberNumber="1", phone="600000101")
    api.add(memberNumber="2")
    source = "Member number,Mobile,Home phone\n1,,931234567\n2,,931234568\n3,600000103,\n"
    api.imported(source, onExisting="UPDATE")
    assert [each["phone"][3:] for each in api.members()] == ["600000101", "931234568", "600000103"]


def test_an_address_without_a_street_can_be_edited(api):
    api.imported(HEADERS + BO, **WHOLE)
    [bo] = api.members("id addresses { id }")
    detail = {"address": {"street": "", "city": "Besalú"}}
    api.ok("updateContactDetail", memberId=bo["id"], id=bo["addresses"][0]["id"], detail=detail)
    assert said(api)[0][2] == [("", "Besalú", "17800")]
    refused = api.refused("addContactDetail", memberId=bo["id"], detail=detail)
    assert refused == [("REQUIRED", "detail.address.street")]


def test_a_bad_cell_fails_its_row_makes_no_group_and_can_be_corrected_in_the_report(api):
    source = HEADERS + ADA.replace("work@x.org", "work@") + BO.replace("rowing", "x" * 201)
    job = api.imported(source, **WHOLE)
    assert faults(api, job) == [
        (2, "emails.Work email", "EMAIL_MALFORMED", "work@"),
        (3, "groups", "TOO_LONG", "x" * 201),
    ]
    assert groups(api) == []
    report = download(job["errorReportUrl"]).replace(b"work@,", b"work@x.org,")
    assert counts(api.imported(report, **WHOLE)) == {"added": 1, "failed": 1}
    assert said(api) == [(EMAILS, PHONES, [HOME], GROUPS)]


def test_a_crash_makes_no_group_twice(api):
    write, calls = writing.write, []

    async def crashing(*arguments):
        await write(*arguments)
        calls.append(None)
        if len(calls) == 2:
            raise OSError("Gone")

    rows = HEADERS + BO + ADA + "9,Cy,,,,,,,,Committee\n"
    with mock.patch.object(writing, "write", crashing), batches_of(1):
        job = api.imported(rows, **WHOLE)
    assert (len(calls), counts(job), groups(api)) == (4, {"added": 3}, ["rowing", "Committee"])
    assert (counts(api.undo(job["id"])), groups(api)) == ({"removed": 3}, [])


def test_undo_keeps_the_groups_that_were_there_or_have_been_put_to_use(api):
    api.add_group("Old")
    outsider = api.add(name="Outsider")["id"]
    job = api.imported("name,Groups\nOna,old; Filled; Renamed; Viewed; Unused\n", **WHOLE)
    listed = api.listed("groups", "nodes { id title }", first=50)["nodes"]
    ids = {each["title"]: each["id"] for each in listed}
    api.ok("updateGroup", id=ids["Filled"], input={"addMemberIds": [outsider]})
    api.ok("updateGroup", id=ids["Renamed"], input={"title": "Choir"})
    add_view(api, filter={"not": {"groupId": ids["Viewed"]}})
    assert counts(api.undo(job["id"])) == {"removed": 1}
    assert groups(api) == ["Old", "Filled", "Choir", "Viewed"]


def test_a_group_with_a_rule_is_passed_over_and_new_groups_have_a_limit(api, monkeypatch):
    monkeypatch.setattr(named_groups, "MAX_MADE", 2)
    api.add_group("Venues", filter={"type": "VENUE"})
    source = "name,Groups\nOna,A; venues\nPau,B; C\nBiel,A; B\nAnna,C\n"
    for dry_run in (True, False):
        with batches_of(1):
            job = api.imported(source, dryRun=dry_run, **WHOLE)
        assert [each[::2] for each in faults(api, job)] == [
            (3, "TOO_MANY_NEW_GROUPS"),
            (5, "TOO_MANY_NEW_GROUPS"),
        ]
        assert notices(api, job)["GROUP_HAS_A_RULE"] == {"count": 1, "row": 2}
    assert groups(api) == ["Venues", "A", "B"]


def test_an_import_that_takes_itself_back_leaves_no_group(api):
    before = state(api)
    job = api.imported(HEADERS + ADA + "9,Cy,bad,,,,,,,\n", onError="REJECT_ALL", **WHOLE)
    assert (job["status"], state(api), groups(api)) == ("FAILED", before, [])


texts = st.sampled_from(["Home", "a, b", "=1+1", "'x", 'say "x"; y', "007", "N/A", "Núria\nRoca"])
maybe = st.none() | texts
entries = st.one_of(
    st.builds(lambda n: {"address": f"m{n}@x.org"}, st.integers(0, 9)).map(lambda e: ("email", e)),
    st.builds(lambda n: {"number": f"+4930123456{n}"}, st.integers(0, 9)).map(
        lambda e: ("phone", e)
    ),
    st.builds(lambda n: {"url": f"https://x.org/{n};a"}, st.integers(0, 9)).map(
        lambda e: ("link", e)
    ),
    st.fixed_dictionaries({"street": texts, "city": maybe, "postcode": maybe}).map(
        lambda e: ("address", e)
    ),
)
records = st.tuples(
    st.lists(st.tuples(entries, maybe), max_size=12, unique_by=lambda each: repr(each[0])),
    st.sets(texts, max_size=3),
)


@pytest.mark.parametrize("format", ["CSV", "XLSX"])
def test_an_export_of_the_whole_record_comes_back_whole(server, format):
    def without_ids(api):
        members = api.members(RECORD.replace("{ id ", "{ "))
        for member in members:
            member["groups"] = sorted(each["title"] for each in member["groups"]["nodes"])
        return members

    @settings(max_examples=4, phases=NO_SHRINKING)
    @given(st.lists(records, min_size=3, max_size=3))
    def check(members):
        source, target, listed = server.customer(), server.customer(), {}
        many = [(("email", {"address": f"m{n}@x.org"}), None) for n in range(7)]
        for number, (details, titles) in enumerate([*members, (many, ())]):
            other = {"Town": "Custom", "groups": "Custom", "Status": "Lapsed"}
            member = source.add(memberNumber=str(number), other=other)["id"]
            for (kind, value), label in details:
                add_detail(source, member, **{kind: value | {"label": label}})
            for title in titles:
                listed.setdefault(title, []).append(member)
        for title, ids in listed.items():
            source.add_group(title, memberIds=ids)
        content = exported(source, format=format, **WHOLE)
        assert counts(target.imported(content, **WHOLE)) == {"added": 4}
        assert without_ids(target) == without_ids(source)
        assert counts(source.imported(content, **UPDATE)) == {"skipped": 4}

    check()
