"""A list that is imported over members who came from another."""

import pytest

from tests.support.client import counts
from tests.support.imports import as_csv, batches_of, download
from tests.support.previews import faults, notices

SPLIT, WHOLE = ("Ada", "Lind"), ("Ada Lind", None)
NAME_CASES = {
    # For each header: the stored name, the cell, and the name after UPDATE.
    "Name": [
        (SPLIT, "Ada Lind", SPLIT),
        (SPLIT, "LIND, Ada", SPLIT),
        (SPLIT, "A. Lind", SPLIT),
        (SPLIT, "Ada Berg", SPLIT),
        (SPLIT, "Adela", ("Adela", "Lind")),
        (("Ana María", "García López"), "Ana Maria Garcia Lopez", ("Ana María", "García López")),
        (("Ana María", "García"), "Ana María", ("Ana María", "García")),
        ((None, "van Dijk"), "Jan Piet van Dijk", ("Jan Piet", "van Dijk")),
        ((None, "Ada Lind"), "Ada Lind", (None, "Ada Lind")),
        (WHOLE, "Ada Berg", ("Ada Berg", None)),
    ],
    "First name": [
        (SPLIT, "Ada Maria", ("Ada Maria", "Lind")),
        (SPLIT, "Ada Lind", SPLIT),
        (("Marten", "Martin"), "Martin", ("Martin", "Martin")),
    ],
    "Surname": [
        (WHOLE, "Lind", SPLIT),
        (SPLIT, "Ada Lind", SPLIT),
        (SPLIT, "Lind Berg", ("Ada", "Lind Berg")),
    ],
}


def names(api):
    return [tuple(each.values()) for each in api.members("name surname")]


@pytest.mark.parametrize("header", NAME_CASES)
def test_a_full_name_neither_overwrites_nor_repeats_a_split_one(api, header):
    stored, cells, expected = zip(*NAME_CASES[header], strict=True)
    api.imported(
        [{"memberNumber": f"M{n}", "name": a, "surname": b} for n, (a, b) in enumerate(stored)]
    )
    rows = [["Member number", header], *([f"M{n}", cell] for n, cell in enumerate(cells))]
    with batches_of(3):
        job = api.imported(as_csv(rows), onExisting="UPDATE")
    assert names(api) == list(expected)
    not_taken = {"count": 2, "row": 4} if header == "Name" else None
    assert notices(api, job).get("FULL_NAME_NOT_TAKEN") == not_taken
    at = api.get(job["id"], "Job", "notices { header }")["notices"]
    assert ({"header": "Name"} in at) == bool(not_taken)


def test_a_split_name_replaces_a_full_one_and_fills_no_blank_in_it(api):
    api.add(memberNumber="1", name="Ada Lind")
    source = "Member number,First name,Surname\n1,Ada,Lind\n"
    assert counts(api.imported(source, onExisting="FILL_BLANKS")) == {"skipped": 1}
    api.imported(source, onExisting="UPDATE")
    assert names(api) == [SPLIT]


def test_an_inline_name_is_taken_as_it_is_given(api):
    api.add(memberNumber="1", name="Ada", surname="Lind")
    api.imported([{"memberNumber": "1", "name": "Ada Maria"}], onExisting="UPDATE")
    assert names(api) == [("Ada Maria", "Lind")]


@pytest.mark.parametrize("on_existing", ["REJECT", "SKIP", "UPDATE", "FILL_BLANKS"])
def test_a_file_without_the_key_column_says_how_many_rows_look_known(server, api, on_existing):
    server.customer().add(name="Biel", surname="Mas")
    api.add(name="Núria", surname="Muñoz Roca")
    api.add(name="Ada Lind")
    api.add(name="Bo", email="bo@example.org", nationalId="12.345-Z")
    source = (
        "First name,Surname,Email,National id\nBiel,Mas,,\nBiel,Mas,,\nNURIA MUNOZ ROCA,,,\n"
        "Ada,Lind,,\nAda,Berg,,\nBosse,,BO@example.org,\nB,,,12345z\nBiel,Mas,,\n"
    )
    for dry_run in (True, False):
        with batches_of(3):
            job = api.imported(source, onExisting=on_existing, dryRun=dry_run)
        assert counts(job) == {"added": 8}
        expected = {"field": "memberNumber", "count": 4, "row": 4}
        assert notices(api, job)["NO_COLUMN_TO_MATCH"] == expected


def test_a_first_import_needs_no_key_column(api):
    assert api.imported("name,email\nOna,ona@example.org\n")["warnings"] == []
    again = api.imported("name,email\nPau,pau@example.org\n")
    assert notices(api, again)["NO_COLUMN_TO_MATCH"]["count"] == 0


def test_a_header_in_other_letters_fills_the_custom_field_that_is_there(api):
    api.add(memberNumber="1", other={"Postcode": "08001", "Población": "Vic", "a": 1, "A": 2})
    source = "Member number,POSTCODE,POBLACION,A,new\n1,08002,Olot,3,x\n2,08003,,,\n3,#REF!,,,\n"
    with batches_of(1):
        job = api.imported(source, onExisting="UPDATE")
    assert [each["other"] for each in api.members()] == [
        {"Postcode": "08002", "Población": "Olot", "a": 1, "A": "3", "new": "x"},
        {"Postcode": "08003"},
    ]
    assert [each[1::2] for each in faults(api, job)] == [("other.Postcode", "#REF!")]
    chosen = [{"header": "POSTCODE", "otherKey": "POSTCODE"}]
    api.imported("Member number,POSTCODE\n4,1\n", columns=chosen)
    assert api.members()[-1]["other"] == {"POSTCODE": "1"}


def test_the_same_list_goes_into_the_fields_that_it_has_been_given_types_for(api):
    headers = "Member number,Fee,Joined,Paid,Boats\n"
    first = headers + "1,£25.00,23/04/2019,ja,a; b\n2,£12.50,05/01/2021,nein,b; a\n"
    dry = api.imported(first, dryRun=True)
    suggested = api.get(dry["id"], "Job", "columns { otherKey suggestedType }")["columns"]
    types = dict(each.values() for each in suggested)
    assert list(types.values()) == [None, "NUMBER", "DATE", "BOOLEAN", "MULTI_SELECT"]
    api.imported(first)
    for key in filter(None, types):
        arguments = {"organizationId": api.org, "key": key, "input": {"type": types[key]}}
        api.finished(api.ok("defineCustomField", "job { id }", **arguments)["job"]["id"])
    assert counts(api.imported(first, onExisting="UPDATE")) == {"skipped": 2}

    rows = '3,"1.234",02/03/2020,yes,B\n4,"7,5",31/12/2020,,\n5,"2.000",04/05/2020,maybe,\n'
    job = api.imported(headers.upper() + rows)
    assert faults(api, job) == [(4, "other.Paid", "NOT_A_BOOLEAN", "maybe")]
    api.imported(download(job["errorReportUrl"]).replace(b"maybe", b"no"))
    assert [each["other"] for each in api.members()[2:]] == [
        {"Fee": "1234", "Joined": "2020-03-02", "Paid": True, "Boats": ["b"]},
        {"Fee": "7.5", "Joined": "2020-12-31"},
        {"Fee": "2000", "Joined": "2020-05-04", "Paid": False},
    ]
