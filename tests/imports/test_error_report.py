import json

import pytest

from tests.spreadsheets.files import xlsx
from tests.support.client import counts, http, row_errors
from tests.support.imports import as_csv, csv_rows, download


def fields_at_fault(job):
    return [field for _, field, _ in row_errors(job)]


def test_a_report_is_corrected_and_imported_again(api):
    job = api.imported(
        "Nº socio;Nombre;Correo;Fecha de nacimiento;Peso;Equipo\n"
        "001;Ona;ona@example.org;23/11/1980;2,5;Azul\n"
        "002;Núria;nuria.example.org;05/11/1980;1,250;=1+1\n"
        "003;Pau;;;mucho;Rojo;extra\n".encode("cp1252")
    )
    response = http.get(job["errorReportUrl"])
    assert response.headers["content-disposition"].startswith("attachment;")
    headers, nuria, pau = csv_rows(response.content)
    assert headers[:4] == ["Rejected row", "Reasons for rejection", "Nº socio", "Nombre"]
    assert nuria[:2] == ["3", "email: " + job["errors"]["nodes"][0]["message"]]
    assert (nuria[-1], pau[0], pau[-1]) == ("'=1+1", "4", "extra")

    nuria[4], pau[6] = "nuria@example.org", "3"
    again = api.imported(as_csv([headers, nuria, pau[:-1]]))
    assert (counts(again), again["errorReportUrl"]) == ({"added": 2}, None)
    # Alone, 05/11/1980 and 1,250 could each be read in two ways.
    assert api.members("memberNumber birthDate weight other")[1:] == [
        {
            "memberNumber": "002",
            "birthDate": "1980-11-05",
            "weight": "1.25",
            "other": {"Equipo": "=1+1"},
        },
        {"memberNumber": "003", "birthDate": None, "weight": "3", "other": {"Equipo": "Rojo"}},
    ]


UNCORRECTED = {
    "csv": "memberNumber,name,phone,weight,birthDate,Note\n"
    + "".join(f"good {n},Ona,,,,Enough text for a few odd characters\n" for n in range(9))
    + "1,a\x00b\n2,Ona,,,,\x00\n3,\x01\x02\x03\x04\x05\x06\x07\n4,Ona,3.46E+10\n5,#N/A\n"
    + '6,Ona,,"1,000"\n7,Ona,,,1975\n8,Ona,,,,,extra\n9,"Ona"x"\ngood 0\nTotal,,,9\n'
    + f"10,{'long' * 51}\n",
    "typed cells": xlsx(
        [
            ["name", "birthDate", "isActive", "weight"],
            ["A", 29548],
            ["B", None, 7, 2.5],
            ["C", None, 1, -1],
        ]
    ),
    "json": json.dumps([{"name": "a\ud800"}, {"name": ["Ona"]}, {"name": "\x00"}, 5]),
    "inline": [
        {"name": "a\x00b"},
        {"name": "\ud800"},
        {"email": "=no", "type": "VENUE", "isActive": False},
        {"name": "Ona", "other": {"Note": "\x00"}},
        {"name": "Ona", "weight": "-1"},
    ],
}


@pytest.mark.parametrize("kind", UNCORRECTED)
def test_an_uncorrected_row_fails_again(api, kind):
    job = api.imported(UNCORRECTED[kind])
    assert job["failed"] == {"csv": 12, "typed cells": 3, "json": 4, "inline": 5}[kind]
    again = api.imported(download(job["errorReportUrl"]))
    assert counts(again) == {"failed": job["failed"]}
    assert fields_at_fault(again) == fields_at_fault(job)


def test_no_cell_of_a_report_runs_as_a_formula(api):
    job = api.imported("email,name,=Header\n=1+1,@SUM(A1),+1\n-2,\t=cmd,x,=extra\n")
    cells = [cell for row in csv_rows(download(job["errorReportUrl"])) for cell in row]
    assert {"'=Header", "'=1+1", "'@SUM(A1)", "'+1", "'-2", "'=cmd", "'=extra"} < set(cells)


def test_a_long_report_has_every_row_once(api):
    job = api.imported("email\n" + "".join(f"bad {n}\n" for n in range(1100)), dryRun=True)
    _, *rows = csv_rows(download(job["errorReportUrl"]))
    assert [(row[0], row[2]) for row in rows] == [(str(n + 2), f"bad {n}") for n in range(1100)]


def test_a_report_is_for_its_uploader_and_for_readers(server, api):
    uploader, writer = server.key(api, "MEMBERS_WRITE"), server.key(api, "MEMBERS_WRITE")
    job = uploader.imported("email\nbad\n")
    seen_by_reader = server.key(api, "MEMBERS_READ").job(job["id"])
    assert download(job["errorReportUrl"]) == download(seen_by_reader["errorReportUrl"])
    assert writer.job(job["id"])["errorReportUrl"] is None
