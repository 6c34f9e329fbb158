"""Addresses, further emails and phones, links, groups and status."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.ids import Kind
from app.imports.options import Column, RecordPart
from app.imports.reading import export_headers, group_titles, record_columns
from app.members.detail_values import ADDRESS_PARTS
from app.members.details import COLUMNS, Detail
from app.members.fields import MemberField
from app.spreadsheets.writing import CsvWriter, WorkbookWriter
from tests.imports.reading.sources import notices, source, targets, values
from tests.imports.reading.test_round_trip import destinations, report, texts
from tests.spreadsheets.files import written
from tests.support.imports import NO_SHRINKING


def row_of(headers, cells, **options):
    options = {"whole_record": True} | options
    (row,) = source(f"Name\t{headers}\nAda\t{cells}".replace("|", "\t"), **options).rows()
    assert not row.problems
    return row


def entries(row):
    return [(each.label, each.value) for each in row.details]


@pytest.mark.parametrize(
    ("headers", "street"),
    [
        ("Address line 1|Address line 2|Town/City|Post code", "A, 5"),
        ("Straße|Hausnummer|Ort|PLZ", "A 5"),
        ("Calle|Nº|Población|C.P.", "A 5"),
        ("Adresse|Complément d'adresse|Ville|Code postal", "A, 5"),
        ("Indirizzo|N. civico|Comune|CAP", "A 5"),
        ("Straat|Huisnr.|Woonplaats|Postcode", "A 5"),
        ("Ulica|Nr domu|Miejscowość|Kod pocztowy", "A 5"),
        ("Gatuadress|Adress 2|Postort|Postnr", "A, 5"),
        ("Vej|Husnr|By|Postnummer", "A 5"),
        ("Katuosoite|Osoite 2|Postitoimipaikka|Postinumero", "A, 5"),
        ("Улица|Дом|Город|Индекс", "A 5"),
    ],
)
def test_an_address_in_any_language(headers, street):
    row = row_of(headers, "A|5|Town|08001")
    assert entries(row) == [(None, {"street": street, "city": "Town", "postcode": "08001"})]
    assert row.given == {"name": "Ada"}


@pytest.mark.parametrize(
    ("headers", "labels"),
    [
        ("Home Street|Home City|Business Street|Business City", ["Home", "Business"]),
        ("Home address|Town|Work address|Work town", ["Home", "Work"]),
        ("Privatadresse|Ort privat|Rechnungsadresse|Rechnungsort", ["Privat", "Rechnung"]),
        ("Address|City|Address 2|City 2", [None, None]),
        ("Address 1 - Street|Address 1 - City|Address 2 - Street|Address 2 - City", [None, None]),
    ],
)
def test_several_addresses(headers, labels):
    addresses = [{"street": "A", "city": "B"}, {"street": "C", "city": "D"}]
    assert entries(row_of(headers, "A|B|C|D")) == list(zip(labels, addresses, strict=True))


def test_emails_phones_and_links_have_labels_and_a_first():
    row = row_of(
        "Email|Work email|Home phone|Mobile|Work|Website|Twitter",
        "|w@example.org; x@example.org|930000101|600000101|930000102|example.org/a|@ada",
    )
    assert row.given == {
        "name": "Ada",
        "email": "w@example.org",
        "phone": "600000101",
        "other": {"Twitter": "@ada"},
    }
    assert {each.value: (each.label, each.is_primary) for each in row.details} == {
        "w@example.org": ("Work", True),
        "x@example.org": ("Work", False),
        "600000101": ("Mobile", True),
        "930000101": ("Home", False),
        "+34930000102": ("Work", False),
        "https://example.org/a": (None, False),
    }


def test_labels_and_groups_of_google_contacts():
    row = row_of(
        "Phone 1 - Label|Phone 1 - Value|Phone 2 - Label|Phone 2 - Value|Labels",
        "* Mobile|600000101|Boat|600000102|Rowing ::: * myContacts",
    )
    assert entries(row) == [("Mobile", "600000101"), ("Boat", "600000102")]
    assert (row.groups, "other" in row.given) == (["Rowing"], False)


@pytest.mark.parametrize(
    ("cell", "titles"),
    [
        ("A, B,C", ["A", "B", "C"]),
        ("A, juniors; B;; B", ["A, juniors", "B"]),
        ('A,"B, C"', ["A", "B, C"]),
        ("U12/U14", ["U12/U14"]),
        ("-", []),
    ],
)
def test_several_groups_to_a_cell(cell, titles):
    assert row_of("Sections|Team 2", f"{cell}|Z").groups == [*titles, "Z"]


def test_groups_in_json():
    (row,) = source('[{"name": "Ada", "groups": ["A, B", "C"]}]', whole_record=True).rows()
    assert row.groups == ["A, B", "C"]


@pytest.mark.parametrize(
    ("header", "active", "inactive"),
    [
        ("Membership status", "Current", "Resigned"),
        ("Estado", "Alta", "Baja"),
        ("Statut", "À jour", "Radié"),
        ("Status", "Ehrenmitglied", "ausgetreten"),
        ("Lidstatus", "Actief", "Opgezegd"),
        ("Tila", "Jäsen", "Eronnut"),
        ("Статус", "активен", "выбыл"),
    ],
)
def test_a_status(header, active, inactive):
    text = f"Name;{header}\nA;{active}\nB;{inactive}\nC;\nD;Pending"
    assert values("is_active", text, whole_record=True) == [True, False, None, None]
    assert notices(text, whole_record=True) == ["VALUES_SET_ASIDE"]
    assert (targets(text), notices(text)) == (["name", header], ["WHOLE_RECORD_OFF"])


@pytest.mark.parametrize(
    ("header", "cell", "target"),
    [
        ("Status", "Married", "Status"),
        ("State", "Ohio", "region"),
        ("State", "Lapsed", "is_active"),
        ("Team", "yes", "Team"),
        ("House", "Tudor", "House"),
        ("Geburtsort", "Ulm", "Geburtsort"),
        ("Parent address", "1 High St", "Parent address"),
        ("IP address", "10.0.0.1", "IP address"),
        ("Site", "North", "Site"),
    ],
)
def test_the_cells_decide_on_a_vague_header(header, cell, target):
    assert targets(f"Name;{header}\nAda;{cell}", whole_record=True) == ["name", target]


def test_chosen_parts_need_no_option():
    columns = (
        Column("A", part=RecordPart.STREET, label="Boat"),
        Column("Town", part=RecordPart.CITY, label="Boat"),
        Column("C", part=RecordPart.CITY),
        Column("D", part=RecordPart.PHONE, label="Mum"),
        Column("E", part=RecordPart.GROUPS),
        Column("F", part=RecordPart.GROUPS, label="Rowing"),
    )
    row = row_of("A|Town|C|D|E|F", "a|b|c|600000101|e|x", columns=columns, whole_record=False)
    addresses = [("Boat", {"street": "a", "city": "b"}), (None, {"city": "c"})]
    assert entries(row) == [("Mum", "600000101"), *addresses]
    assert (row.given["phone"], row.groups) == ("600000101", ["e", "Rowing"])


def test_each_row_of_a_report_reads_as_before_even_alone():
    text = """Name;Email;Work email;Calle;Nº;State;Status;Team;Web
        A;a@example.org;;Mayor;1;Ohio;Current;A, B;example.org
        B;;w@example.org;;2;Left;Pending;yes;none
        C;;;;;Utah;Lapsed;;example.org
        D;;;;;Iowa;;;
        E;;;;;Texas;;;"""
    opened = source(text, whole_record=True)
    for row in opened.rows():
        again = source(report(CsvWriter, opened, [row]), whole_record=True)
        assert destinations(again) == destinations(opened)
        assert [each._replace(number=row.number) for each in again.rows()] == [row]


def details_of(kind, value):
    return st.lists(
        st.builds(Detail, st.just(kind), st.just(0), value, st.none() | texts), max_size=7
    )


records = st.tuples(
    details_of(Kind.EMAIL, st.just("a@example.org")),
    details_of(Kind.PHONE, st.just("+34600000101")),
    details_of(Kind.LINK, st.just("https://example.org/?a=1,2")),
    details_of(
        Kind.ADDRESS,
        st.dictionaries(st.sampled_from(ADDRESS_PARTS), texts, min_size=1),
    ),
)


@pytest.mark.parametrize("writer", [CsvWriter, WorkbookWriter])
@settings(deadline=None, max_examples=25, phases=NO_SHRINKING)
@given(records, st.lists(texts, unique=True, max_size=4))
def test_an_export_reads_back_whole(writer, lists, groups):
    cells = record_columns.cells([each for listed in lists for each in listed], groups)
    fields = {COLUMNS[listed[0].kind]: listed[0].value for listed in lists[:2] if listed}
    fields |= {"type": "CONTACT"}
    keys = ["Town", "groups", "email.2", "Status"]
    headers = [*export_headers(keys), *cells]
    row = [*(fields.get(field, "") for field in MemberField), *["Left"] * 4, *cells.values()]

    (read,) = source(written(writer, headers, [row]), whole_record=True).rows()
    assert (read.given, read.problems) == (fields | {"other": dict.fromkeys(keys, "Left")}, [])
    assert read.groups == groups
    for listed in filter(None, lists):
        is_implied = listed[0].kind in COLUMNS and not listed[0].label
        found = [(each.value, each.label) for each in read.details if each.kind is listed[0].kind]
        assert found == [(each.value, each.label) for each in listed[is_implied:]]


@given(st.lists(texts, unique=True, max_size=4))
def test_any_titles_share_a_cell(titles):
    assert group_titles.split(group_titles.join(titles)) == titles


@pytest.mark.parametrize(
    "groups",
    [
        '["Choir", null, 7]',
        '[{"id": 3, "title": "Choir"}, {"name": "7"}]',
        '{"nodes": [{"title": "Choir"}, {"title": 7}]}',
        '{"edges": [{"node": {"title": "Choir"}}, {"node": {"title": "7"}}]}',
    ],
)
def test_groups_in_json_are_known_by_their_titles(groups):
    (row,) = source('[{"name": "Ada", "groups": %s}]' % groups, whole_record=True).rows()
    assert (row.groups, row.problems) == (["Choir", "7"], [])


def test_a_group_in_json_without_a_title_fails():
    text = '[{"name": "Ada", "groups": [{"id": 3}]}]'
    assert values("name", text, whole_record=True) == ["GROUP_WITHOUT_TITLE"]


@pytest.mark.parametrize(
    ("header", "cells", "country", "is_kept"),
    [
        ("Provincia", ["NA", "RM"], "DE", True),
        ("Provincia", ["NA"], "IT", True),
        ("Country", ["NA", "ZA"], "DE", True),
        ("County", ["NA", "Kent"], "GB", False),
        ("County", ["NA"], "GB", False),
    ],
)
def test_na_among_codes_is_naples_or_namibia(header, cells, country, is_kept):
    text = f"Name,{header}\n" + "".join(f"Ada,{cell}\n" for cell in cells)
    first, *_ = source(text, country, whole_record=True).rows()
    assert [list(each.value.values()) for each in first.details] == ([["NA"]] if is_kept else [])
