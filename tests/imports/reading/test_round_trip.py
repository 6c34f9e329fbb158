import json
from datetime import date

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from app.db.enums import MemberType
from app.errors import Refusal
from app.imports.options import DateOrder
from app.imports.reading import REPORT_HEADERS, export_headers
from app.members.custom_fields import as_text
from app.members.fields import MemberField
from app.spreadsheets.writing import CsvWriter, WorkbookWriter
from app.text import clean
from tests.imports.reading.sources import SAMPLES, outcome, source
from tests.spreadsheets.files import FAILED, written, xlsx

each_writer = pytest.mark.parametrize("writer", [CsvWriter, WorkbookWriter])

AWKWARD = [
    *("=1+1", "'=x", "''=x", "'t Hart", "+34600000101", "-3", "'-3", "@", "#N/A", "'#N/A", "#"),
    *("3.46E+10", "Err:502", "007", "a\r\nb", "a\rb", "a\n\nb", "_x000D_", "_x0041_x0042_"),
    *("_x0041\rb", "<r>x</r>", "&amp;", '"', "a,b;c|d\te", "sep=;", "Total", "1,000", "a\x85b"),
    *("-", "NULL", "'NULL", "N/A", "?", "Nombre", "Name", "'0042", "\u202a7", '="1"', "geen"),
]
AWKWARD_KEYS = [
    *("name", "Email", "Mobile", "Note", "note", "Nóte", "other", "other.", "other.Note"),
    *("email.2", "groups", "Achternaam", "Vorwahl", "Height", "Town", "Kontakt", "email: x"),
    *("Vorname", "Nom", "Tipo", "Column L", *REPORT_HEADERS),
]


def stored(text):
    try:
        return clean(text, 100)
    except Refusal:
        return None


pieces = st.sampled_from(AWKWARD) | st.text(max_size=5)
texts = st.lists(pieces, min_size=1, max_size=3).map("".join).map(stored).filter(bool)
weights = st.sampled_from(["1.234", "1000", "0"]) | st.from_regex(
    r"[1-9][0-9]{0,29}(\.[0-9]{0,17}[1-9])?", fullmatch=True
)


@st.composite
def member_lists(draw):
    keys = draw(st.lists(st.sampled_from(AWKWARD_KEYS) | texts, unique=True, max_size=5))
    member = st.fixed_dictionaries(
        {"type": st.sampled_from(MemberType), "weight": weights, "is_active": st.booleans()},
        optional={
            **dict.fromkeys(["member_number", "name", "surname", "description"], texts),
            "email": st.just("o'neil@example.org"),
            "phone": st.sampled_from(["+34600000101", "+4915112345678"]),
            "national_id": texts,
            "birth_date": st.dates().map(str),
            "other": st.dictionaries(st.sampled_from(keys or ["Note"]), texts, min_size=1),
        },
    )
    return keys or ["Note"], draw(st.lists(member, max_size=4))


def with_each_awkward_text():
    fixed = {"type": MemberType.CONTACT, "weight": "1.234", "is_active": True}
    keys = [*AWKWARD_KEYS, *AWKWARD]
    return keys, [
        fixed | {"member_number": text, "name": text, "other": dict.fromkeys(keys, text)}
        for text in AWKWARD
    ]


@each_writer
@settings(deadline=None, max_examples=60)
@given(member_lists())
@example(with_each_awkward_text())
def test_an_export_reads_back_as_the_same_values(writer, member_list):
    keys, members = member_list
    rows = [
        [as_text(member.get(field, "")) for field in MemberField]
        + [member.get("other", {}).get(key, "") for key in keys]
        for member in members
    ]
    opened = source(written(writer, export_headers(keys), rows))
    assert [column.field or column.other_key for column in opened.columns] == [*MemberField, *keys]
    assert [(row.given, row.problems) for row in opened.rows()] == [(one, []) for one in members]


def test_only_keys_that_need_it_get_a_prefix():
    headers = export_headers(["Postcode", "Mobile", "Note", "note"])
    assert headers[:2] == ["type", "memberNumber"]
    assert headers[len(MemberField) :] == ["Postcode", "other.Mobile", "other.Note", "other.note"]


def report(writer, opened, rows):
    headers = [*REPORT_HEADERS, *(each.report_header or each.header for each in opened.columns)]
    return written(writer, headers, [[str(row.number), "Why", *row.cells] for row in rows])


def destinations(opened):
    return [(each.field, each.other_key, each.part, each.label) for each in opened.columns]


TROUBLED = {
    "sample": (SAMPLES / "bad-rows.csv").read_bytes(),
    "cells": """name;id;DOB;Peso;Tipo;active
        '=x;1;05/11/1980;1,234;Empresa;sí
        b;8;;;Persona
        c;9;;;Persona
        #N/A;2;11/23/1980;2,5
        '#N/A;3,46E+10;;1.000
        a;4;;;Senior
        a;5;;;;perhaps
        a;6;;;;;extra
        "a"b;7
        C,D,c@example.org
        #N/A;NULL
        Total;;;12""",
    "footer": "name;email;Fee\na;a@example.org\nContacto;Teléfono;Email",
    "leftovers": "name,email\n#N/A,a@example.org ::: b@example.org",
    "dates": xlsx([["id", "DOB"], [date(2020, 3, 1)], [2, date(1905, 5, 28)]]),
    "weights": 'name,weight\na,2.5\nb,"2,5"\nc,1.000\nd,"1,000"',
    "birthdays": "name,Birthday\na,1980-01-01\nb,11/23\n#N/A,1604-03-04",
    "ticks": "Name,Active,Paid\nAda,x,TRUE\n#N/A,,TRUE\n,,FALSE",
    "category": "Name,Member type,Voix\nAda,Family,Alto\nBo,Junior,Bass\n#N/A,Individual,1",
    "households": "Member ID,Name\n1,Ada\n1,Bo\n1,Cy\n2,#N/A",
    "by cells": "Socio,Name,Kontakt,Wer\n1,#N/A,a@example.org\nx,#N/A,,b@example.org\n3,Bo",
    "second phone": "Name,Phone,Mobile\nAda,930000101\n#N/A,,600000102\nBo,,123",
    "pieces": "Vorname,Name,Prefijo,Tel,Year,Month,Day\n#N/A,Gil,93,0000101,1970,May,3\n"
    "Ada,Ek,+34,600000102,1971,4,31\nBo,Li,#N/A,3.46E+10",
    "first and last": "First,Last,Weight,Height\nAda,Lind,70,170\n#N/A,7,80,180\nBo,Ek",
    "untidy": "Name,Email,Phone,Weight\n#N/A,Bo <bo@example.org>,600000102 (madre),N/A",
    "guards": 'Member number,Name,Zip\n="0042",#N/A,\'08001',
    "two rows": "No.,Name,,Email\n,First,Last,\n1,Ada,Lind,nobody",
    "edited export": ",".join(export_headers(["Fee"])) + "\nCONTACT,1\n" + "," * 11 + "350",
    "workbook": xlsx(
        [[None, "id", None, "weight"], [None, 1e18], [None, 1, FAILED], [None, 2, "x", 1.234]]
    ),
    "json": json.dumps(
        [{"name": ["a"]}, 7, {"name": "'=x", "other": {"name": "b"}}, {"name": "\0"}]
    ),
}


@each_writer
@pytest.mark.parametrize("name", TROUBLED)
def test_each_row_of_a_report_reads_as_before_even_alone(writer, name):
    opened = source(TROUBLED[name], date_order=DateOrder.DAY_FIRST)
    assert any(outcome(row)[1] for row in opened.rows())
    for row in opened.rows():
        again = source(report(writer, opened, [row]))
        (reread,) = again.rows()
        assert destinations(again) == destinations(opened)
        assert outcome(reread)[0] == outcome(row)[0]
        assert [one.field for one in outcome(reread)[1]] == [one.field for one in outcome(row)[1]]


def test_a_correction_does_not_change_the_meaning_of_other_rows():
    opened = source("name;weight\na;1,234\nb;2,5\nc;many\n")
    first, _, last = opened.rows()
    corrected = report(CsvWriter, opened, [first, last]).replace(b"many", b'"3,5"')
    assert [outcome(row)[0]["weight"] for row in source(corrected).rows()] == ["1.234", "3.5"]
