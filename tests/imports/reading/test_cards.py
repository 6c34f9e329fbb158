"""vCard."""

import pytest

from app.ids import Kind
from tests.imports.reading.sources import members, source

APPLE = r"""VERSION:3.0
PRODID:-//Apple Inc.//iPhone OS 17.0//EN
N:Lind;Ada;Maria;Dr.;
FN:Dr. Ada Maria Lind
ORG:Lind\, Ek & Co;Sales
EMAIL;type=INTERNET;type=WORK:ada@work.example.org
item1.EMAIL;type=INTERNET;type=pref:ada@example.org
item1.X-ABLabel:Choir
TEL;type=WORK;type=FAX:+34930000109
TEL;type=CELL;type=VOICE:+34 600 000
  101
item2.ADR;type=HOME:;Flat 2;1 High St;Leeds;;LS1 4AP;UK
item3.URL:https\://example.org/ada
item3.X-ABLabel:_$!<HomePage>!$_
NOTE:Two\nlines\, and more
CATEGORIES:Rowing,Committee
BDAY;X-APPLE-OMIT-YEAR=1604:1604-06-20
PHOTO;ENCODING=b;TYPE=JPEG:/9j/4AAQ
 SkZJRg"""


def cards(*bodies, ending="\r\n"):
    return "".join(f"BEGIN:VCARD\n{body}\nEND:VCARD\n" for body in bodies).replace("\n", ending)


@pytest.mark.parametrize("ending", ["\r\n", "\n"])
def test_each_version(ending):
    text = cards(
        "VERSION:2.1\nN;CHARSET=ISO-8859-1;ENCODING=QUOTED-PRINTABLE:Mu=F1=\noz;N=FAria\n"
        "TEL;HOME:930000101\nTEL;CELL;PREF:600000102\nPHOTO;ENCODING=BASE64;JPEG:/9j/\n 4AAQ\n",
        'VERSION:4.0\nFN:Bo Ek\nBDAY:19801123\nTEL;VALUE=uri;TYPE="voice,cell":tel:+34600-000103\n'
        "EMAIL;PREF=2:second@example.org\nEMAIL;PREF=1:bo@example.org",
        "VERSION:4.0\nKIND:org\nFN:The Boathouse",
        ending=ending,
    )
    assert members("\ufeff" + text) == [
        {"name": "Núria", "surname": "Muñoz", "phone": "+34600000102",
         "other": {"Phone 2": "930000101"}},
        {"name": "Bo Ek", "birth_date": "1980-11-23", "phone": "+34600000103",
         "email": "bo@example.org", "other": {"Email 2": "second@example.org"}},
        {"name": "The Boathouse", "type": "ORGANIZATION"},
    ]  # fmt: skip


def test_a_whole_card():
    (row,) = source(cards(APPLE), whole_record=True).rows()
    assert row.given == {
        "name": "Ada",
        "surname": "Lind",
        "email": "ada@example.org",
        "phone": "+34 600 000 101",
        "description": "Two\nlines, and more",
        "other": {
            "Middle name": "Maria",
            "Name prefix": "Dr.",
            "Organization": "Lind, Ek & Co, Sales",
            "Fax": "+34930000109",
            "birthDate (other)": "1604-06-20",
        },
    }
    address = {"street": "Flat 2, 1 High St", "city": "Leeds", "postcode": "LS1 4AP"}
    assert {each.label: (each.kind, each.value) for each in row.details} == {
        "Choir": (Kind.EMAIL, "ada@example.org"),
        "Work": (Kind.EMAIL, "ada@work.example.org"),
        "Mobile": (Kind.PHONE, "+34 600 000 101"),
        "HomePage": (Kind.LINK, "https://example.org/ada"),
        "Home": (Kind.ADDRESS, address | {"country": "UK"}),
    }
    assert row.groups == ["Rowing", "Committee"]


@pytest.mark.parametrize(
    ("card", "reason"),
    [
        ("BEGIN:VCARD\nFN:Cut short\n", "CARD_DAMAGED"),
        ("FN:No beginning\nEND:VCARD\n", "CARD_DAMAGED"),
        (cards("FN:Bo\nno colon"), "CARD_DAMAGED"),
        (cards("N;CHARSET=klingon;ENCODING=QUOTED-PRINTABLE:=F1"), "CARD_DAMAGED"),
        (cards("KIND:group\nFN:Choir"), "CARD_OF_A_GROUP"),
    ],
)
def test_a_bad_card_fails_alone(card, reason):
    text = cards("FN:Ada") + card + cards("FN:Cy")
    assert members(text) == [{"name": "Ada"}, reason, {"name": "Cy"}]


@pytest.mark.parametrize(
    ("lines", "member"),
    [
        ("N:;Cy;;;\nFN:Cy Orr", {"name": "Cy Orr"}),
        ("N:Orr;;;;\nFN:Cy Orr", {"surname": "Orr", "other": {"vCard FN": "Cy Orr"}}),
        ("N:Orr;Cy;;;\nFN:ORR\\, Cy", {"name": "Cy", "surname": "Orr"}),
        ("N:王;小明;;;\nFN:王小明", {"name": "小明", "surname": "王"}),
        ("N:Ruiz;Eva;;;\nFN:Acme\nX-ABShowAs:COMPANY",
         {"name": "Acme", "type": "ORGANIZATION", "other": {"vCard N": "Eva Ruiz"}}),
        ("FN:Cy\nX-MS-TEL;VOICE;CALLBACK:600000101\nX-MS-OL-DESIGN:<card/>",
         {"name": "Cy", "other": {"vCard X-MS-TEL": "600000101"}}),
        ("FN:Cy\nitem1.X-ABRELATEDNAMES:Bo\nitem1.X-ABLabel:_$!<Spouse>!$_\nX-ABUID:7",
         {"name": "Cy", "other": {"vCard X-ABRELATEDNAMES": "Bo (Spouse)"}}),
        ("X-ABDATE:2001-06-20", "ROW_IS_NOBODY"),
    ],
)  # fmt: skip
def test_nothing_that_a_person_typed_is_dropped(lines, member):
    assert members(cards(lines)) == [member]


@pytest.mark.parametrize(
    ("lines", "street"),
    [
        (r"LABEL;TYPE=HOME:1 High St\nLeeds\, UK", "1 High St, Leeds, UK"),
        (r'ADR;LABEL="1 High St\nLeeds, UK":;;;;;;', "1 High St, Leeds, UK"),
        ("ADR:;;1 High St;;;;\nLABEL:1 High St", "1 High St"),
    ],
)
def test_a_printed_address_counts_where_there_is_no_other(lines, street):
    (row,) = source(cards(f"FN:Cy\n{lines}"), whole_record=True).rows()
    assert [each.value for each in row.details] == [{"street": street}]
