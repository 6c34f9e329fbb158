"""What a job shows of its file and its result, to whom, and for how long."""

from datetime import timedelta
from unittest import mock

import pytest

from app.imports import previews
from tests.support.client import numbered_csv
from tests.support.imports import batches_of
from tests.support.members import archive
from tests.support.previews import changes, faults, preview, samples, updated, uploaded
from tests.support.tenants import own_key

SHEET = (
    "Member number,Surname,Email,Date of birth,Team\n"
    "1,Roca,,,Red\n2,Vidal,PAU@example.org,1980-11-23,Red\n3,Mas,not-an-email,,Blue\n"
)
REHEARSAL = {"dryRun": True, "onExisting": "UPDATE"}


@pytest.fixture
def ona(api):
    return api.add(memberNumber="1", name="Ona", surname="Puig", other={"Team": "Green"})["id"]


def test_a_dry_run_shows_cells_and_what_each_row_would_store(api, ona):
    job = api.imported(SHEET, **REHEARSAL)
    assert samples(api, job)["Team"] == ["Red", "Blue"]
    assert samples(api, job)["Email"] == ["PAU@example.org", "not-an-email"]
    assert faults(api, job) == [(4, "email", "EMAIL_MALFORMED", "not-an-email")]
    update, addition = preview(api, job)
    assert [(each["row"], each["action"]) for each in (update, addition)] == [
        (2, "UPDATE"),
        (3, "ADD"),
    ]
    assert changes(update) == {"surname": ("Puig", "Roca"), "other.Team": ("Green", "Red")}
    assert changes(addition) == {
        "memberNumber": (None, "2"),
        "surname": (None, "Vidal"),
        "email": (None, "pau@example.org"),
        "birthDate": (None, "1980-11-23"),
        "other.Team": (None, "Red"),
    }

    real = api.imported(SHEET, onExisting="UPDATE")
    assert [update["result"], addition["result"]] == api.members(" ".join(update["result"]))
    assert (preview(api, real), samples(api, real)["Team"]) == ([], [])
    assert faults(api, real) == faults(api, job)


def test_it_has_the_first_ten_of_each_kind_wherever_they_are(api):
    api.imported([{"memberNumber": f"N-{n}"} for n in range(14, 30)])
    with batches_of(4):
        job = api.imported(numbered_csv(30), **REHEARSAL)
    assert [(each["row"], each["action"]) for each in preview(api, job)] == [
        *((row, "ADD") for row in range(2, 12)),
        *((row, "UPDATE") for row in range(16, 26)),
    ]
    assert samples(api, job)["memberNumber"] == ["N-0", "N-1", "N-2"]


def test_an_import_that_would_be_rejected_whole_would_store_nothing(api):
    job = api.imported(SHEET, dryRun=True, onError="REJECT_ALL")
    assert (job["status"], preview(api, job)) == ("FAILED", [])
    assert samples(api, job)["Team"] == ["Red", "Blue"]


def test_stored_values_are_for_readers_and_a_file_for_its_uploader_too(server, api, ona):
    uploader, colleague = (server.key(api, "MEMBERS_WRITE") for _ in range(2))
    job = uploaded(uploader, "club.csv", SHEET + "1,,,,\n", **REHEARSAL)

    def seen_by(caller):
        select = "filename errors { nodes { member { id } } }"
        found = caller.get(job["id"], "Job", select)
        return (
            found["filename"],
            samples(caller, job)["Team"],
            [each["action"] for each in preview(caller, job)],
            faults(caller, job)[0][-1],
            found["errors"]["nodes"][1]["member"],
        )

    file = "club.csv", ["Red", "Blue"]
    reader = server.key(api, "MEMBERS_READ")
    assert seen_by(reader) == (*file, ["UPDATE", "ADD"], "not-an-email", {"id": ona})
    assert seen_by(uploader) == (*file, ["ADD"], "not-an-email", None)
    assert seen_by(colleague) == (None, [], [], None, None)
    change = updated(uploader, {"set": {"weight": "2"}}, all=True, dryRun=True)
    assert (len(preview(reader, change)), preview(uploader, change)) == (1, [])


def test_a_preview_lasts_less_than_a_day(server, api):
    job = api.imported("name\nShort-lived\n", dryRun=True)
    server.run(previews.expire(server.db, server.settings))
    assert len(preview(api, job)) == 1
    # The chore may come an hour later.
    with mock.patch.object(previews, "now", lambda now=previews.now: now() + timedelta(hours=23)):
        assert (preview(api, job), samples(api, job)) == ([], {"name": []})
        server.run(previews.expire(server.db, server.settings))
    assert "Short-lived" not in repr(server.dump())


@pytest.mark.parametrize("for_good", [False, True])
def test_erasure_reaches_previews_cells_and_filenames(server, api, for_good):
    person = api.add(memberNumber="77", name="Ånna", surname="Zetterlund", email="az@example.org")
    rows = "memberNumber,name,email,Note\n77,,,Zetterlund\n,Ånna Zetterlund,zetterlund@,\n"
    names = ["ÅnnaZetterlund.vcf", "zetterlund_2024.csv", "az@example.org.csv", "club.csv"]
    jobs = [uploaded(api, name, rows, **REHEARSAL) for name in names]
    assert faults(api, jobs[0])[0][-1] == "zetterlund@"
    if for_good:
        archive(api, person["id"], permanent=True)
    else:
        api.ok("anonymiseMember", id=person["id"])
    left = [api.get(job["id"], "Job", "filename")["filename"] for job in jobs]
    assert left == [None, None, None, "club.csv"]
    assert (preview(api, jobs[0]), faults(api, jobs[0])[0][-1]) == ([], None)
    assert "etterlund" not in repr(server.dump())


def test_erasure_knows_a_rejected_row_by_a_name_in_three_columns(api):
    person = api.add(name="Ana", surname="García López")["id"]
    job = api.imported("Nombre,Primer apellido,Segundo apellido,Email\nAna,García,López,ana@\n")
    assert faults(api, job)[0][-1] == "ana@"
    api.ok("anonymiseMember", id=person)
    assert faults(api, job)[0][-1] is None


def test_a_job_tells_its_file_its_author_and_its_undoing(api):
    author = own_key(api)
    job = uploaded(author, "C:/Users/ada/Socis  2024\u202e.csv", "name\nOna\n")
    select = "filename createdBy { id name } undoneBy { id }"
    told = {"filename": "Socis 2024.csv", "createdBy": {"id": author.key, "name": "Key"}}
    assert api.get(job["id"], "Job", select) == told | {"undoneBy": None}
    undo = api.undo(job["id"])
    assert api.get(job["id"], "Job", select) == told | {"undoneBy": {"id": undo["id"]}}
    assert api.get(api.imported([{"name": "Pau"}])["id"], "Job", "filename") == {"filename": None}


def test_the_cell_at_fault_is_found_for_a_custom_field_and_an_inline_member(api):
    job = api.imported("name,Note\nOna,#REF!\nPau,a,b\n")
    assert [each[1::2] for each in faults(api, job)] == [("other.Note", "#REF!"), (None, None)]
    assert faults(api, api.imported([{"weight": "heavy"}]))[0][-1] == "heavy"
