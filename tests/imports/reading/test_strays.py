"""Rows that are no members, above and beneath the headers."""

import pytest

from app.errors import ErrorCode
from tests.imports.reading.sources import refusal_of, source
from tests.spreadsheets.files import xlsx


def names(text):
    """Each row's name, or the number of a row that fails."""
    return [row.number if row.problems else row.given.get("name") for row in source(text).rows()]


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("Nombre;Email;Cuota\nAna;a@x.org;1\n\nNiños\nNombre;Email;Teléfono\nCy;c@x.org;6", 5),
        ("Nombre\nAna Gil\nBo Li\nCy Lo\n\nNombre;Cargo\nPres;P", 6),
        ("Nombre;Apellidos\nAna;Gil\n\nApellidos;Nombre\nLo;Cy", 4),
        ("Nombre;Cuota\nAna;1\nCUOTA;NOMBRE\n2;Bo", 3),
        ("Nombre;Email\nAna;a@x.org\nEmail;Vorname;Ort\nb@x.org;Bo;Ulm", 3),
        ("Nombre;Sección;Cuota\nAna;A;1\nContacto;Teléfono;Email\nPep;6;p@x.org", 3),
        ("Nombre;Sección;Cuota\nAna;A;1\n\nCargo;Teléfono;Email\nPep;6;p@x.org", 4),
        (xlsx([["Nombre", "Cuota"], ["Ana", 1], ["Email", "Nombre", "DNI"], ["b", "Bo"]]), 3),
    ],
    ids=["better", "one column", "swapped", "custom", "translated", "footer", "apart", "workbook"],
)
def test_a_second_list_fails_the_file(text, row):
    problem = refusal_of(text)
    assert problem.code is ErrorCode.UNREADABLE_FILE
    assert problem.message.startswith(f"Row {row} has other headers")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Nombre;Email;Cuota\nAna;a@x.org;1\nContacto;Teléfono;Email", ["Ana", 3]),
        ("Nombre;Email\nAna;a@x.org\nNOMBRE;Correo\nBo;b@x.org", ["Ana", 3, "Bo"]),
        ("Nombre;Cuota\nAna;1\nName,Email,Phone\nBo,b@x.org,6", ["Ana", 3, 4]),
        ("Nombre;Apellidos;Email\nC,D,c@x.org\nC,D,;;\nC\tD\nAna", [2, 3, 4, "Ana"]),
        ("name,surname,weight\nC;D;2,5\nC;D", [2, 3]),
        ("Nombre;Email;Cuota\nSuma;;5\nSuma", [2, "Suma"]),
    ],
)
def test_a_row_that_is_no_member_fails_alone(text, expected):
    assert names(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Nombre;Apellidos;Aviso por;Doc;Cuota\nBo;Li;Email;DNI;Activo", ["Bo"]),
        ("Nombre;Aviso por;Doc\nBo;Email;DNI\nCy;Móvil;NIE", ["Bo", "Cy"]),
        ("Vorname;Name;Handy\nJo;Handy\nKim;Nom", ["Jo", "Kim"]),
        ("Nombre;Email\nGil, Ana\nBo\nLo, Cy, Jr.;", ["Gil, Ana", "Bo", "Lo, Cy, Jr."]),
        ("Nombre;Email\nANA GIL;a@x.org\nBO LI;", ["ANA GIL", "BO LI"]),
        ("Nombre;Email\n\nAna;\n\nBo;\n\nCy;", ["Ana", "Bo", "Cy"]),
        ("Name;Town\nAna\nNimi\nLast", ["Ana", "Nimi", "Last"]),
        ("The Club\nSeason 2026\n\nname;email\nAna;", ["Ana"]),
    ],
)
def test_an_ordinary_list_has_no_warning(text, expected):
    assert (names(text), source(text).notices) == (expected, [])


@pytest.mark.parametrize(
    "above",
    [
        "Ana Gil\nBo Li\nCy Lo",
        "ana@example.org",
        "Teléfono:;600000101\nSede;Vigo",
        "Nombre;;Teléfono",
    ],
)
def test_what_may_be_more_than_a_title_is_not_left_out_silently(above):
    text = f"{above}\nNombre;Apellidos;Móvil\nPau;Mas;"
    assert names(text) == ["Pau"]
    assert "rows above it were left out" in source(text).notices[0].message


@pytest.mark.parametrize("headers", ["Nombre;Email", "Nº socio;Nombre"])
@pytest.mark.parametrize("title", ["JUVENILES;", "Infantiles", "Actualizado a 3/4/2020", "\nCoro"])
def test_a_row_like_a_title_is_pointed_out(headers, title):
    opened = source(f"{headers}\na1;b\n{title}\nc2;d")
    (warning,) = opened.notices
    assert (warning.reason, warning.row) == ("ROWS_LIKE_TITLES", 3 + title.count("\n"))
    assert opened.total == 3
