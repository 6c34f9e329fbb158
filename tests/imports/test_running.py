import pytest

from app.db.tables.jobs import Job
from app.db.tables.system import File
from app.spreadsheets import limits
from tests.support import client
from tests.support.client import counts, eventually, numbered_csv, row_errors
from tests.support.imports import batches_of, held, in_group, job_key, state

ALL_OR_NOTHING = {"onError": "REJECT_ALL", "onExisting": "UPDATE", "matchOn": "EMAIL"}


def written(rows):
    return lambda job: job.stage == "WRITE" and job.checkpoint == rows


def test_reject_all_writes_everything_if_no_row_is_bad(api):
    api.add(email="m0@example.org")
    with batches_of(2):
        job = api.imported(numbered_csv(5), **ALL_OR_NOTHING)
    assert (job["status"], counts(job)) == ("COMPLETED", {"added": 4, "updated": 1})
    assert api.count() == 5


def test_reject_all_lists_every_bad_row_and_writes_nothing(api):
    api.add(email="m0@example.org")
    api.add(memberNumber="N-3")
    before, group = api.members(), api.add_group()
    with batches_of(2):
        job = api.imported(numbered_csv(6) + "X,,no email\n", groupId=group, **ALL_OR_NOTHING)
    assert (job["status"], job["total"], counts(job)) == ("FAILED", 7, {"failed": 2})
    assert job["progress"] < 100
    assert job["failure"]["message"].startswith("Nothing was imported")
    assert row_errors(job) == [(5, "memberNumber", "DUPLICATE"), (8, "email", "INVALID")]
    assert job["errorReportUrl"]
    assert (api.members(), in_group(api, group)) == (before, [])


def test_reject_all_takes_back_what_it_wrote_if_a_row_goes_bad_after_the_check(api):
    api.add(email="m0@example.org", name="Updated")
    api.add(email="m1@example.org", name="Name 1", memberNumber="N-1", phone="+34600000001")
    group = api.add_group()
    before = state(api)
    with batches_of(2), held(written(4)) as until_held:
        job_id = api.start_import(numbered_csv(6), groupId=group, **ALL_OR_NOTHING)
        until_held()
        assert counts(api.job(job_id)) == {"added": 2, "updated": 1, "skipped": 1}
        intruder = api.add(memberNumber="N-5")
    job = api.finished(job_id)
    assert (job["status"], counts(job)) == ("FAILED", {"failed": 1})
    assert row_errors(job) == [(7, "memberNumber", "DUPLICATE")]
    *others, last = state(api)
    assert (others, last["id"], in_group(api, group)) == (before, intruder["id"], [])


def test_reject_all_owns_up_to_a_member_that_it_could_not_take_back(api):
    with batches_of(2), held(written(2)) as until_held:
        job_id = api.start_import(numbered_csv(4), onError="REJECT_ALL")
        until_held()
        api.ok("updateMember", id=api.members()[0]["id"], input={"name": "Edited"})
        api.add(memberNumber="N-3", name="Intruder")
    job = api.finished(job_id)
    assert (job["status"], counts(job)) == ("FAILED", {"added": 1, "failed": 1})
    assert "but for 1 of its members" in job["failure"]["message"]
    assert api.names() == ["Edited", "Intruder"]


def test_canceling_stops_at_a_batch_boundary_with_true_counts(api):
    api.add(memberNumber="N-1")
    with batches_of(2), held(written(4)) as until_held:
        job_id = api.start_import(numbered_csv(9))
        until_held()
        answered = api.ok("cancelJob", "job { status added failed }", id=job_id)["job"]
    assert answered == {"status": "CANCELED", "added": 3, "failed": 1}
    # The next job's end shows that the canceled one has had its chance to write more.
    assert api.imported([])["status"] == "COMPLETED"
    job = api.job(job_id)
    assert (job["status"], job["progress"], job["total"]) == ("CANCELED", 44, 9)
    assert (counts(job), api.count()) == ({"added": 3, "failed": 1}, 4)
    assert api.ok("cancelJob", "job { status }", id=job_id)["job"] == {"status": "CANCELED"}


def test_a_job_that_has_ended_cannot_be_canceled(api):
    assert api.refused("cancelJob", id=api.imported([])["id"]) == [("INVALID_STATE", "id")]


def test_imports_into_one_organization_run_in_order(api):
    with held(lambda job: job.checkpoint == 0) as until_held:
        first, canceled, second, third = (
            api.start_import([{"memberNumber": "1", "name": name}], onExisting="UPDATE")
            for name in ("First", "Canceled", "Second", "Third")
        )
        until_held()
        assert [api.job(each)["status"] for each in (first, second)] == ["RUNNING", "QUEUED"]
        api.ok("cancelJob", id=canceled)
    ended = [counts(api.finished(each)) for each in (first, canceled, second, third)]
    assert ended == [{"added": 1}, {}, {"updated": 1}, {"updated": 1}]
    times = [api.get(each, "Job", "startedAt finishedAt") for each in (first, second, third)]
    moments = [moment for each in times for moment in each.values()]
    assert moments == sorted(moments)
    assert api.names() == ["Third"]


def test_a_huge_import_does_not_hold_up_another_organization(server, api):
    other = server.customer()
    with batches_of(1):
        huge = api.start_import("name\n" + "x\n" * 5000)
        eventually(api.count)
        assert counts(other.imported(numbered_csv(3))) == {"added": 3}
        canceled = api.ok("cancelJob", "job { added }", id=huge)["job"]
    assert api.count() == canceled["added"] < 5000


def test_an_upload_is_deleted_however_its_job_ends(server, api):
    def file_key(job_id):
        return server.write(lambda session: session.get(Job, job_key(job_id))).file_id

    with held(lambda job: True):
        sources = ("name\nOna\n", "%PDF-1.7", "name\nPau\n")
        jobs = [api.start_import(source) for source in sources]
        uploads = File.select().where(File.c.id.in_([file_key(each) for each in jobs]))
        assert len(server.write(lambda session: session.all(uploads))) == 3
        api.ok("cancelJob", id=jobs[2])
    assert [api.finished(each)["status"] for each in jobs] == ["COMPLETED", "FAILED", "CANCELED"]
    assert not server.write(lambda session: session.all(uploads))


def test_a_file_that_is_too_large_is_refused_at_once(api, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", len("name\nOna\n"))
    too_large = client.File(b"name\nAnna\n")
    refused = api.refused("importMembers", organizationId=api.org, file=too_large)
    assert refused == [("LIMIT_EXCEEDED", "file")]
    assert counts(api.imported("name\nOna\n")) == {"added": 1}


def test_too_many_rows_or_columns_fail_the_job_before_it_writes(api, monkeypatch):
    def wide(columns):
        return ",".join(["name", *(f"c{n}" for n in range(1, columns))]) + "\nOna\n"

    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    with batches_of(1):
        for source in (numbered_csv(4), wide(501)):
            assert api.imported(source)["failure"]["code"] == "LIMIT_EXCEEDED"
    assert api.count() == 0
    assert [api.imported(source)["added"] for source in (numbered_csv(3), wide(500))] == [3, 1]


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"idempotencyKey": "k" * 201}, "idempotencyKey"),
        ({"idempotencyKey": "a\x00"}, "idempotencyKey"),
        ({"encoding": "\ud800"}, "encoding"),
        ({"sheet": "a\x00"}, "sheet"),
        ({"columns": [{"header": "\x00"}]}, "columns"),
        ({"columns": [{"header": "a", "field": "NAME", "otherKey": "b"}]}, "columns"),
    ],
)
def test_bad_options_are_refused_at_once(api, options, field):
    file = client.File(b"name\nOna\n")
    refused = api.refused("importMembers", organizationId=api.org, file=file, options=options)
    assert refused == [("INVALID", f"options.{field}")]


def test_null_options_are_as_good_as_none(api):
    nulls = dict.fromkeys(["groupId", "idempotencyKey", "dateOrder", "encoding", "sheet"])
    columns = [{"header": "x", "field": None, "otherKey": None}]
    assert counts(api.imported("name,x\nOna,1\n", columns=columns, **nulls)) == {"added": 1}


@pytest.mark.parametrize(
    "source", ["name\x00,email\nOna,\n", '[{"name\\ud800": "Ona", "email": null}]']
)
def test_a_header_with_what_no_database_holds_is_read_all_the_same(api, source):
    assert counts(api.imported(source)) == {"added": 1}
    assert api.names() == ["Ona"]


def test_only_a_writer_of_the_organization_imports_or_cancels(server, api):
    reader, stranger = server.key(api, "MEMBERS_READ"), server.customer()
    arguments = {"organizationId": api.org, "members": [{"name": "Ona"}]}
    assert api.using(None).denied("importMembers", **arguments) == "UNAUTHENTICATED"
    assert reader.denied("importMembers", **arguments) == "FORBIDDEN"
    assert stranger.refused("importMembers", **arguments) == [("NOT_FOUND", "organizationId")]
    with held(lambda job: True):
        job_id = api.start_import([{"name": "Pau"}])
        assert reader.denied("cancelJob", id=job_id) == "FORBIDDEN"
        assert stranger.refused("cancelJob", id=job_id) == [("NOT_FOUND", "id")]
        assert stranger.job(job_id) is None
    api.finished(job_id)
    assert api.names() == ["Pau"]
