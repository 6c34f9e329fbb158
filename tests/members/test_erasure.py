import subprocess
from datetime import timedelta

import pytest

from app.imports import undo
from app.members.traces import ERASED
from tests.support.client import MEMBER, counts, http
from tests.support.members import (
    DETAILS,
    add_detail,
    add_named,
    add_view,
    archive,
    attach,
    change,
    names_in,
    relate,
)
from tests.support.server import Server

HEADER = "memberNumber,name,surname,email,phone,nationalId,birthDate,Note\n"
# Every text of the person holds this, in one case or another. As it is three letters long, it is
# also a whole entry of the trigram index.
SECRET = "жщъ"
NUMBERS = ["611223344", "622334455", "633445566", "1931-07-19", "1932-08-21"]


def anonymise(api, member):
    api.ok("anonymiseMember", id=member)


def delete(api, member):
    archive(api, member, permanent=True)


either_way = pytest.mark.parametrize("erase", [anonymise, delete])


def places_that_hold(server, secrets):
    places = {name: " ".join(rows).encode() for name, rows in server.dump().items()}
    files = (path for path in server.settings.data_dir.rglob("*") if path.is_file())
    # Read by another process: closing a file here would drop this one's SQLite locks on it.
    places |= {path.name: subprocess.check_output(["cat", path]) for path in files}
    return {name for name, held in places.items() if any(s.encode() in held for s in secrets)}


def neighbours(start):
    return "".join(f"{n},Name {n},Other,m{n}@example.org,,,,\n" for n in range(start, start + 50))


def live_a_life(api):
    """Import, edit and merge a person among others. Returns their id and the first import."""
    s = SECRET
    first = api.imported(
        HEADER
        + neighbours(0)
        + f"N{s},Ann{s},Sur{s},a{s}@example.org,611223344,ID{s},1931-07-19,note{s}\n"
        + f"N{s},Repeated,,,,,,again{s}\n"
        + f',"Sur{s}, Ann{s}",,no address,,,,\n'
        + f",,,,611 22 33 44,,1931-02-31,phone{s}\n"
        + f"M{s},Twin{s},,t{s}@example.org,622334455,,1932-08-21,twin{s}\n"
        + f",,,T{s}@example.org,12,,,\n"
        + "X,Bystander,Other,no address,,,,\n"
        + neighbours(50)
    )
    assert counts(first) == {"added": 102, "failed": 5}
    person, twin = (member["id"] for member in api.members("id", filter={"search": s}))
    change(api, person, name=f"Bea{s}", phone="633445566", description=f"long{s} " * 1000)
    second = api.imported(
        HEADER + f"N{s},,Upd{s},b{s}@example.org,,,,new{s}\nM{s},Bad{s},,no address,,,,\n"
        f",,,a{s}@example.org,12,,,\n",
        onExisting="UPDATE",
    )
    assert counts(second) == {"updated": 1, "failed": 2}
    api.imported([{"nationalId": f"id{s}", "weight": "heavy", "description": s}], dryRun=True)
    change(api, person, memberNumber=f"O{s}", email=f"c{s}@example.org", nationalId=f"ID2{s}")
    add_detail(api, person, address={"street": f"street{s}", "label": s})
    add_detail(api, twin, link={"url": f"https://example.org/{s}"})
    attach(api, twin, f"file{s}".encode() * 5000, f"{s}.txt", description=s)
    relate(api, api.members("id", filter={"memberNumber": {"eq": "1"}})[0]["id"], twin, s)
    api.ok("mergeMembers", primaryId=person, secondaryId=twin)
    add_view(api, filter={"or": [{"search": f"Ann{s} Sur{s}"}, {"surname": {"eq": f"Upd{s}"}}]})
    api.add_group(filter={"email": {"in": [f"c{s}@example.org", "m1@example.org"]}})
    api.ok("exportMembers", organizationId=api.org, filter={"search": s})
    return person, first, second


@either_way
def test_nothing_is_left_in_any_table_or_file(settings, erase):
    secrets = [SECRET, SECRET.upper(), *NUMBERS]
    with Server(settings) as server:
        api = server.customer()
        person, first, second = live_a_life(api)
        assert places_that_hold(server, secrets) >= {
            *("members", "rejected_rows", "imported_rows", "attachments", "relationships"),
            *("views", "groups", "exports"),
        }
        erase(api, person)
        assert places_that_hold(server, secrets) == set()
        assert server.dump()["former_marks"] == server.dump()["file_chunks"] == []

        assert api.count(filter={"search": "other"}) == 100
        report = http.get(api.job(first["id"])["errorReportUrl"]).text
        assert ["Bystander" in line for line in report.splitlines()] == [False, True]
        api.undo(second["id"])
        assert places_that_hold(server, secrets) == set()


@pytest.mark.parametrize("archived", [False, True])
def test_an_anonymised_member_is_a_placeholder_for_good(api, archived):
    values = {"surname": "Puig", "memberNumber": "1", "email": "ona@example.org", "other": {"a": 1}}
    ona, pau = api.add(name="Ona", **values)["id"], api.add(name="Pau")["id"]
    url = attach(api, ona)["url"]
    if archived:
        archive(api, ona)
    select = f"member {{ anonymisedAt {MEMBER} {DETAILS} }}"
    member = api.ok("anonymiseMember", select, id=ona)["member"]
    filled = {"id", "type", "name", "weight", "etag", "anonymisedAt"}
    assert {field for field in member if member[field]} - {"archivedAt"} == filled
    assert (member["name"], bool(member["archivedAt"])) == ("Anonymised member", archived)
    assert http.get(url).status_code == 404

    assert api.mutate("anonymiseMember", select, id=ona)["member"] == member
    for name, arguments in [
        ("updateMember", {"id": ona, "input": {"name": "Ona"}}),
        ("addContactDetail", {"memberId": ona, "detail": {"address": {"street": "Nou 2"}}}),
        ("addRelationship", {"memberId": ona, "relatedMemberId": pau}),
        ("mergeMembers", {"primaryId": ona, "secondaryId": pau}),
        ("restoreMember", {"id": ona})
        if archived
        else ("mergeMembers", {"primaryId": pau, "secondaryId": ona}),
    ]:
        assert [code for code, _ in api.refused(name, **arguments)] == ["INVALID_STATE"], name


@either_way
def test_a_saved_filter_keeps_what_finds_others(api, erase):
    ona = api.add(name="Ona", surname="Puig", email="casa@example.org", phone="600000101")["id"]
    api.add(name="Pau", surname="Puig", email="casa@example.org")
    shared = {"email": {"eq": "casa@example.org"}, "surname": {"eq": "Puig"}}
    group = api.add_group(filter={"or": [shared, {"phone": {"in": ["600 000 101", "600000102"]}}]})
    erase(api, ona)
    filter = api.get(group, "Group", "filter")["filter"]
    assert filter == {"or": [shared, {"phone": {"in": [ERASED, "600000102"]}}]}
    assert names_in(api, group) == ["Pau"]


def test_erasure_waits_for_an_upload_that_could_bring_the_person_back(settings):
    with Server(settings, with_worker=False) as server:
        api = server.customer()
        [ona], job = add_named(api, "Ona"), api.start_import([{"name": "Ona"}])
        assert api.refused("anonymiseMember", id=ona) == [("IMPORT_RUNNING", "")]
        arguments = {"organizationId": api.org, "ids": [ona], "permanent": True}
        assert api.refused("deleteMembers", **arguments) == [("IMPORT_RUNNING", "")]
        api.ok("cancelJob", id=job)
        anonymise(api, ona)
        assert places_that_hold(server, ["'Ona'", '"Ona"']) == set()


@pytest.mark.parametrize("ending", ["expired", "undone", "edited and undone"])
def test_what_a_job_replaced_is_recognised_after_its_undo_data_has_gone(
    server, api, monkeypatch, ending
):
    ona = api.add(memberNumber="1", name="Ona", surname="Puig", email="old@example.org")["id"]
    job = api.imported("memberNumber,surname,email\n1,Roca,new@example.org\n", onExisting="UPDATE")
    texts = ["Ona Puig", "Ona Roca", "old@example.org", "new@example.org", "Pau Puig"]
    group = api.add_group(filter={"or": [{"search": text} for text in texts]})
    if ending == "expired":
        monkeypatch.setattr(undo, "KEPT_FOR", timedelta(0))
        server.run(undo.expire(server.db, server.settings))
    else:
        if ending != "undone":
            change(api, ona, weight="2")
        api.undo(job["id"])
    anonymise(api, ona)
    filter = api.get(group, "Group", "filter")["filter"]
    assert [each["search"] for each in filter["or"]] == [ERASED] * 4 + ["Pau Puig"]
