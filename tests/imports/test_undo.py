from datetime import timedelta

from app.db.keys import now
from app.db.tables.jobs import ImportedRow, RejectedRow
from app.imports import undo
from app.jobs import records as jobs
from tests.support.client import File, counts, http, numbered_csv, row_errors
from tests.support.imports import (
    add_email,
    batches_of,
    held,
    in_group,
    job_key,
    merge,
    state,
)


def after_rows(rows):
    return lambda job: job.checkpoint == rows


def kept_about(server, job):
    async def read(session):
        tables = (ImportedRow, RejectedRow)
        wanted = (table.select().where(table.c.job_id == job_key(job["id"])) for table in tables)
        return [repr(row) for rows in wanted for row in await session.all(rows)]

    return server.write(read)


def test_undo_brings_back_every_field(api):
    full = api.add(
        memberNumber="1", nationalId="A", name="Ona", surname="Puig", description="Founder",
        email="ona@example.org", phone="600000101", birthDate="1980-11-23", weight="0",
        other={"Team": "Blue", "Age": 5},
    )  # fmt: skip
    add_email(api, full, "work@example.org")
    api.add(nationalId="B")
    before = state(api)
    job = api.imported(
        "nationalId,memberNumber,type,name,surname,description,email,phone,birthDate,weight,"
        "isActive,Team,Age,Seat\n"
        + "".join(
            f"{key},{key}2,VENUE,Anna,Roca,New,work@example.org,600000102,1975-01-02,3,no,Red,6,7\n"
            for key in "ABC"
        ),
        matchOn="NATIONAL_ID",
        onExisting="UPDATE",
    )
    assert counts(job) == {"added": 1, "updated": 2}
    undone = api.undo(job["id"])
    assert (undone["kind"], undone["status"], undone["total"]) == ("UNDO_IMPORT", "COMPLETED", 3)
    assert counts(undone) == {"removed": 1, "updated": 2}
    assert state(api) == before
    assert api.members(archived=True) == []
    assert [api.names(filter={"search": word}) for word in ("puig", "roca")] == [["Ona"], []]


def test_undo_takes_out_of_the_group_only_those_that_the_import_put_in(api):
    listed, *_ = (api.add(memberNumber=f"N-{n}", name=f"Old {n}") for n in range(2))
    group = api.add_group(memberIds=[listed["id"]])
    job = api.imported(numbered_csv(3), onExisting="SKIP", groupId=group)
    assert in_group(api, group) == ["Old 0", "Old 1", "Name 2"]
    undone = api.undo(job["id"])
    assert (undone["total"], counts(undone)) == (1, {"removed": 1})
    assert (in_group(api, group), api.names()) == (["Old 0"], ["Old 0", "Old 1"])


def test_a_canceled_import_can_be_undone(api):
    api.add(memberNumber="N-0")
    before = state(api)
    with batches_of(2), held(after_rows(4)) as until_held:
        job_id = api.start_import(numbered_csv(9), onExisting="UPDATE")
        until_held()
        assert api.refused("undoImport", jobId=job_id) == [("INVALID_STATE", "jobId")]
        api.ok("cancelJob", id=job_id)
    assert counts(api.undo(job_id)) == {"removed": 3, "updated": 1}
    assert state(api) == before


def test_a_failed_import_can_be_undone(api):
    group = api.add_group()
    with batches_of(2), held(after_rows(4)) as until_held:
        job_id = api.start_import(numbered_csv(9), groupId=group)
        until_held()
        api.ok("deleteGroup", id=group)
    job = api.finished(job_id)
    assert (job["status"], job["failure"]["code"]) == ("FAILED", "NOT_FOUND")
    assert job["added"] == api.count() == 4
    assert (counts(api.undo(job_id)), api.count()) == ({"removed": 4}, 0)


def test_a_canceled_undo_can_be_taken_up_again(api):
    job = api.imported(numbered_csv(5))
    with batches_of(2), held(after_rows(2)) as until_held:
        first = api.ok("undoImport", "job { id }", jobId=job["id"])["job"]["id"]
        until_held()
        api.ok("cancelJob", id=first)
    assert (counts(api.job(first)), api.count()) == ({"removed": 2}, 3)
    assert (counts(api.undo(job["id"])), api.count()) == ({"removed": 3}, 0)


def test_imports_can_be_undone_one_by_one_from_the_latest(api):
    api.add(memberNumber="1", name="First")
    states, imports = [], []
    for name in ("Second", "Third", "Fourth"):
        states.append(state(api))
        source = f"memberNumber,name\n1,{name}\n2,{name}\n"
        imports.append(api.imported(source, onExisting="UPDATE"))
    while imports:
        assert api.undo(imports.pop()["id"])["skipped"] == 0
        assert state(api) == states.pop()


def test_members_changed_since_are_left_alone(api):
    api.add(memberNumber="N-0", name="Former")
    job = api.imported(numbered_csv(12), onExisting="UPDATE")
    members = api.members()
    ids = [member["id"] for member in members]
    for edited in ids[:2]:
        api.ok("updateMember", id=edited, input={"surname": "Edited"})
    api.imported("memberNumber,surname\nN-2,Imported\n", onExisting="UPDATE")
    add_email(api, members[3], "second@example.org")
    api.ok("addAttachment", memberId=ids[4], file=File(b"Signed", "form.txt"))
    api.ok("addRelationship", memberId=ids[5], relatedMemberId=ids[6])
    merge(api, members[7], members[8])
    api.ok("deleteMembers", organizationId=api.org, ids=[ids[9]])
    api.ok("deleteMembers", organizationId=api.org, ids=[ids[10]], permanent=True)
    live, archived = api.members(), api.members(archived=True)

    undone = api.undo(job["id"])
    assert (undone["total"], counts(undone)) == (11, {"removed": 1, "skipped": 10})
    assert row_errors(undone) == [(row, None, "STALE_ETAG") for row in range(2, 12)]
    assert (api.members(), api.members(archived=True)) == (live[:-1], archived)


def test_belongings_keep_a_member_when_a_later_import_has_been_undone(api):
    job = api.imported(numbered_csv(4))
    ids = [member["id"] for member in api.members("id")]
    api.ok("addAttachment", memberId=ids[0], file=File(b"Signed", "form.txt"))
    api.ok("addRelationship", memberId=ids[1], relatedMemberId=ids[2])
    later = api.imported(numbered_csv(4).replace("Name", "New"), onExisting="UPDATE")
    assert counts(api.undo(later["id"])) == {"updated": 4}
    assert counts(api.undo(job["id"])) == {"removed": 1, "skipped": 3}
    assert api.names() == ["Name 0", "Name 1", "Name 2"]


def test_an_added_member_that_another_group_lists_is_left_alone(api):
    job = api.imported(numbered_csv(3), groupId=api.add_group(title="Own"))
    by_hand = api.add_group(title="By hand", memberIds=[api.members()[0]["id"]])
    later = api.imported(numbered_csv(2), onExisting="SKIP", groupId=api.add_group(title="Later"))
    api.undo(later["id"])
    undone = api.undo(job["id"])
    assert counts(undone) == {"removed": 2, "skipped": 1}
    assert row_errors(undone) == [(2, None, "STALE_ETAG")]
    assert in_group(api, by_hand) == ["Name 0"]


def test_members_in_a_census_are_left_alone(api):
    api.add(memberNumber="N-0", name="Former")
    job = api.imported(numbered_csv(3), onExisting="UPDATE")
    voters = api.members()[:2]
    group = api.add_group(memberIds=[voter["id"] for voter in voters])
    api.ok("publishCensus", groupId=group, input={"authFields": ["MEMBER_NUMBER"]})
    undone = api.undo(job["id"])
    assert counts(undone) == {"removed": 1, "skipped": 2}
    assert row_errors(undone) == [(2, None, "INVALID_STATE"), (3, None, "INVALID_STATE")]
    assert api.members() == voters


def test_a_member_whose_former_number_was_taken_is_left_alone(api):
    api.add(memberNumber="1", email="ona@example.org")
    source = "email,memberNumber\nona@example.org,2\n"
    job = api.imported(source, matchOn="EMAIL", onExisting="UPDATE")
    api.add(memberNumber="1")
    assert row_errors(api.undo(job["id"])) == [(2, "memberNumber", "DUPLICATE")]
    assert api.members("memberNumber") == [{"memberNumber": "2"}, {"memberNumber": "1"}]


def test_only_a_real_import_is_undone_and_only_once(api):
    job = api.imported(numbered_csv(1))
    for other in (api.imported(numbered_csv(1), dryRun=True), api.undo(job["id"]), job):
        assert api.refused("undoImport", jobId=other["id"]) == [("INVALID_STATE", "jobId")]


def test_undo_takes_the_right_to_delete(server, api):
    job_id = api.imported(numbered_csv(1))["id"]
    writer = server.key(api, "MEMBERS_READ", "MEMBERS_WRITE")
    assert writer.denied("undoImport", jobId=job_id) == "FORBIDDEN"
    assert server.customer().refused("undoImport", jobId=job_id) == [("NOT_FOUND", "jobId")]
    assert api.listed("jobs", "totalCount") == {"totalCount": 1}


def test_rejected_rows_and_undo_data_go_after_thirty_days(server, api):
    def imported(days_ago):
        job = api.imported(f"name,email\nOna,\nPau,{days_ago}\n")
        ended = now() - timedelta(days=days_ago)
        server.write(lambda session: jobs.change(session, job_key(job["id"]), finished_at=ended))
        return job

    recent, old = imported(29.9), imported(30.1)
    server.run(undo.expire(server.db, server.settings))
    assert (len(kept_about(server, recent)), kept_about(server, old)) == (2, [])
    assert api.job(old["id"]) == old | {"errorReportUrl": None}
    assert http.get(old["errorReportUrl"]).status_code == 404
    assert api.refused("undoImport", jobId=old["id"]) == [("INVALID_STATE", "jobId")]
    assert counts(api.undo(recent["id"])) == {"removed": 1}


def test_they_go_at_once_for_a_member_who_is_anonymised(server, api):
    ona = api.add(memberNumber="1", name="Formerly")
    source = "memberNumber,name,email\n1,Latterly,\n1,Mistyped,bad\n2,Unrelated,bad\n"
    job = api.imported(source, onExisting="UPDATE")

    def remembered():
        kept = "".join(kept_about(server, job))
        return [name for name in ("Formerly", "Mistyped", "Unrelated") if name in kept]

    assert remembered() == ["Formerly", "Mistyped", "Unrelated"]
    api.ok("anonymiseMember", id=ona["id"])
    assert remembered() == ["Unrelated"]
    assert counts(api.undo(job["id"])) == {"skipped": 1}
    assert api.names() == ["Anonymised member"]
