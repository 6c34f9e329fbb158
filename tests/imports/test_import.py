import json

import pytest

from tests.support.client import ROOT, File, counts, numbered_csv, row_errors

SAMPLES = ROOT / "tests" / "samples"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_sample_files(api, name):
    expected = EXPECTED[name]
    job = api.imported((SAMPLES / name).read_bytes())
    assert job["status"] == expected["status"]
    assert (job["failure"] or {}).get("code") == expected.get("failure")
    assert row_errors(job) == [tuple(each) for each in expected.get("errors", ())]
    found = zip(api.members(), expected["members"], strict=True)
    assert [{field: got[field] for field in wanted} for got, wanted in found] == expected["members"]


def test_good_rows_go_in_and_bad_ones_are_reported(api):
    api.add(memberNumber="taken")
    job = api.imported(
        [
            {"memberNumber": "1", "name": "Ona", "type": "VENUE", "other": {"paid": True}},
            {"memberNumber": "2", "email": "no", "weight": "-1"},
            {"memberNumber": "1"},
            {"memberNumber": "taken"},
            {},
            {"memberNumber": "2", "name": "Pau"},
            {"name": "a\x00b", "other": {"k\ud800": 2**80}},
        ]
    )
    assert (job["status"], job["progress"], job["total"]) == ("COMPLETED", 100, 7)
    assert counts(job) == {"added": 2, "failed": 5}
    assert row_errors(job) == [
        (2, "email", "INVALID"),
        (2, "weight", "INVALID"),
        (3, "memberNumber", "DUPLICATE"),
        (4, "memberNumber", "DUPLICATE"),
        (5, None, "INVALID"),
        (7, "name", "INVALID"),
        (7, "other", "INVALID"),
    ]
    assert api.members("name type other")[1:] == [
        {"name": "Ona", "type": "VENUE", "other": {"paid": True}},
        {"name": "Pau", "type": "CONTACT", "other": {}},
    ]


def test_a_number_that_repeats_across_batches_is_a_duplicate(api):
    job = api.imported(numbered_csv(2500) + "N-3,Again,,\n")
    assert counts(job) == {"added": 2500, "failed": 1}
    assert row_errors(job) == [(2502, "memberNumber", "DUPLICATE")]
    assert "Row 5 " in job["errors"]["nodes"][0]["message"]
    assert api.names() == [f"Name {n}" for n in range(2500)]


def test_an_empty_list_completes(api):
    job = api.imported([])
    assert (job["status"], job["progress"], job["total"]) == ("COMPLETED", 100, 0)


def test_what_cannot_start_is_refused_at_once(api):
    def refused(**arguments):
        return api.refused("importMembers", organizationId=api.org, **arguments)

    assert refused() == [("INVALID", "")]
    assert refused(members=[], file=File(b"name\nOna")) == [("INVALID", "")]
    assert refused(members=[{"name": "x"}] * 10_001) == [("LIMIT_EXCEEDED", "members")]
    everyone = api.add_group(includeAllMembers=True)
    assert refused(members=[], options={"groupId": everyone}) == [("INVALID", "options.groupId")]
    assert api.denied("importMembers", organizationId=api.org, file="name\nOna") == "BAD_USER_INPUT"
    assert api.listed("jobs", "totalCount") == {"totalCount": 0}


@pytest.mark.parametrize("padding", [0, 200_000], ids=["in a thread", "in a process"])
def test_a_file_that_is_no_member_list_fails_the_job(api, padding):
    job = api.imported(b"%PDF-1.7\n" + bytes(padding))
    assert (job["status"], job["failure"]["code"]) == ("FAILED", "UNREADABLE_FILE")


def test_columns_are_shown_and_can_be_overridden(api):
    chosen = [
        {"header": "Who", "field": "NAME"},
        {"header": "email", "otherKey": "Old"},
        {"header": "x"},
    ]
    job = api.imported("Who,email,x,Team\nOna,no email,1,Blue\n", columns=chosen)
    assert job["columns"] == [
        {"header": "Who", "field": "NAME", "otherKey": None},
        {"header": "email", "field": None, "otherKey": "Old"},
        {"header": "x", "field": None, "otherKey": None},
        {"header": "Team", "field": None, "otherKey": "Team"},
    ]
    assert api.members("name other") == [
        {"name": "Ona", "other": {"Old": "no email", "Team": "Blue"}}
    ]


def test_date_order_settles_an_ambiguous_file(api):
    api.imported((SAMPLES / "ambiguous-dates.csv").read_bytes(), dateOrder="MONTH_FIRST")
    assert api.members("birthDate") == [{"birthDate": "1980-05-11"}, {"birthDate": "1975-01-02"}]


def test_a_repeated_idempotency_key_returns_the_first_job(server, api):
    preview = api.start_import([{"name": "Ona"}], idempotencyKey="k", dryRun=True)
    first = api.imported([{"name": "Ona"}], idempotencyKey="k")["id"]
    assert first != preview
    assert api.start_import([{"name": "Pau"}], idempotencyKey="k") == first
    assert server.customer().start_import([{"name": "Pau"}], idempotencyKey="k") != first
    assert api.names() == ["Ona"]


def test_a_national_id_matches_however_it_is_written(api):
    api.add(name="Ona", nationalId="12.345.678-Z")
    job = api.imported(
        "name,nationalId\nOna Maria,12345678z\n", matchOn="NATIONAL_ID", onExisting="UPDATE"
    )
    assert counts(job) == {"updated": 1}
    assert api.names(filter={"search": "12345678Z"}) == ["Ona Maria"]
