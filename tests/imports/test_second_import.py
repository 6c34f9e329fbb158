"""A list that is imported over members who came from another."""

import pytest

from tests.support.client import counts
from tests.support.imports import as_csv, batches_of
from tests.support.previews import notices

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
