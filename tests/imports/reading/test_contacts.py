"""Emails, phones and names under other headers."""

import json

import pytest

from app.imports.options import Column
from app.members.fields import MemberField
from tests.imports.reading.sources import members, notices, targets, values

CELLS = {"email": "ada@example.org", "phone": "+34600000101"}
OWN = {
    "email": """Haupt-E-Mail, user_email, Primary Email Address, emailAddress1, E-Mail (privat),
        Your e-mail, Correo personal, Courriel professionnel, E-mailadres werk, Adres e-mail,
        E-postadress, Sähköpostiosoite, Адрес электронной почты, billing_email""",
    "phone": """mobile_tel, Telefonnummer Mobil, Phone (home), Cell #, Daytime telephone no.,
        Tél. portable perso, Mobiel nummer, Telefon komórkowy, Mobilnr, Tlf., Matkapuhelinnumero,
        Мобильный телефон, Festnetznummer, contact_phone_number""",
}
OTHERS = {
    "email": """Parent email, Guardian's e-mail, Email del padre, E-Mail Eltern, Elternmail,
        E-mail ouder, Huoltajan sähköposti, Email родителя, Created by, Spouse, Målsman e-post""",
    "phone": """Emergency phone, ICE, Next of kin tel, Notfallnummer, Teléfono madre, Noodnummer,
        Tél. urgence, Telefon rodzica, Doctor's phone, Fax, Kundennummer, Licence, Account""",
}


def each(headers):
    return [(field, name.strip()) for field in headers for name in headers[field].split(",")]


@pytest.mark.parametrize(("field", "header"), each(OWN))
def test_a_header_is_known_by_its_words(field, header):
    text = f"Name;{header}\nAda;{CELLS[field]}"
    assert (values(field, text), notices(text)) == ([CELLS[field]], [])


@pytest.mark.parametrize("whole_record", [False, True])
@pytest.mark.parametrize(("field", "header"), each(OTHERS))
def test_someone_elses_contact_stays_custom(field, header, whole_record):
    found = members(f"Name;{header}\nAda;{CELLS[field]}", whole_record=whole_record)
    assert found == [{"name": "Ada", "other": {header: CELLS[field]}}]


def test_a_contact_beside_its_own_name_is_someone_elses():
    assert values("email", "Name,Chaperone name,Chaperone email\nAda,Bo,b@example.org") == [None]


@pytest.mark.parametrize(
    ("field", "header", "cell"),
    [
        ("email", "Kontakt", "ada@example.org"),
        ("email", "Address", "ada@example.org"),
        ("email", "Where may we write to you?", "ada@example.org"),
        ("email", "", "ada@example.org"),
        ("phone", "Contacto", "600 000 101"),
        ("phone", "Home", "930000101"),
    ],
)
def test_a_missing_contact_is_found_by_its_cells(field, header, cell):
    text = f"Name;{header};Fee\nAda;{cell}"
    assert (targets(text)[1], notices(text)) == (field, ["FIELD_ASSUMED"])


@pytest.mark.parametrize(
    ("country", "text"),
    [
        ("ES", "Name;Email;Login\nAda;a@example.org;b@example.org"),
        ("ES", "Name;Note\nAda;a@example.org\nBo;left\nCy;moved"),
        ("ES", "Name;other.Kontakt\nAda;a@example.org"),
        ("DE", "Name;Eintritt\nAda;05.11.2010"),
        ("DE", "Name;PLZ\nAda;01234"),
        ("DK", "Name;Indmeldt\nAda;20200101"),
    ],
)
def test_other_columns_are_not_taken_for_contacts(country, text):
    assert "FIELD_ASSUMED" not in notices(text, country)


@pytest.mark.parametrize(("field", "odd"), [("email", "ask Bo"), ("phone", "600")])
def test_an_odd_cell_in_such_a_column_fails_no_row(field, odd):
    text = f"Name;Kontakt\nA;{CELLS[field]}\nB;{CELLS[field]}\nC;{odd}"
    assert members(text)[1:] == [
        {"name": "B", field: CELLS[field]},
        {"name": "C", "other": {"Kontakt (other)": odd}},
    ]


@pytest.mark.parametrize("whole_record", [False, True])
def test_lists_and_objects_in_json_stay_custom(whole_record):
    other = {"emails": ["a@example.org"], "address": {"city": "Olot"}}
    text = json.dumps([{"name": "Ada"} | other])
    assert members(text, whole_record=whole_record) == [{"name": "Ada", "other": other}]


def test_whoever_has_only_a_second_contact_gets_it_as_the_first():
    text = """Name;Email;Work email;Email 2;Parent email
        A;a@example.org;w@example.org
        B;-;w@example.org;s@example.org
        C;;retired;s@example.org
        D;;;;p@example.org
        E;nobody;w@example.org"""
    emails = ["a@example.org", "w@example.org", "s@example.org", None, "EMAIL_MALFORMED"]
    assert values("email", text) == emails
    assert values("other", text)[1] == {"Work email": "w@example.org", "Email 2": "s@example.org"}


@pytest.mark.parametrize(
    ("headers", "cells", "surname"),
    [
        ("Apellido 1;Apellido 2", "García;García", "García García"),
        ("2º apellido;1er apellido", "Vila;Puig", "Puig Vila"),
        ("Apellido paterno;Apellido materno", ";Vila", "Vila"),
        ("Apellidos;Segundo apellido", "Puig Vila;Vila", "Puig Vila"),
        ("Apellido 1;Apellido 2", "San Martín;Martín", "San Martín Martín"),
        ("Apellido 1;Apellido 2", "De la Cruz;Cruz", "De la Cruz Cruz"),
        ("Apellidos;Segundo apellido", "Puig de la Cruz;de la Cruz", "Puig de la Cruz"),
        ("Primer cognom;Segon cognom", "Puig;-", "Puig"),
        ("Achternaam;Tussenvoegsel", "Hart;'t", "'t Hart"),
        ("Tussenv.;Achternaam", "van;van Dijk", "van Dijk"),
        ("Voorvoegsel;Naam", "de;Vries", "de Vries"),
    ],
)
def test_the_parts_of_a_surname_join(headers, cells, surname):
    assert members(f"Voornaam;{headers}\nAda;{cells}") == [{"name": "Ada", "surname": surname}]


def test_a_part_that_is_chosen_alone_is_the_whole_surname():
    text, second = "Nombre;Apellido 1;Apellido 2\nOna;Puig;Vila", "Apellido 2"
    alone = (Column(second, MemberField.SURNAME),)
    both = (*alone, Column("Apellido 1", MemberField.SURNAME))
    assert values("surname", text, columns=alone) == ["Vila"]
    assert values("surname", text, columns=both) == ["Puig Vila"]


def test_first_and_last_are_names_only_together_and_over_names():
    assert targets("Last,First\nLind,Ada") == ["surname", "name"]
    assert targets("Name,First,Last\nAda Lind,2019,2024") == ["name", "First", "Last"]
    assert targets("Email,First\na@example.org,Violin") == ["email", "First"]


@pytest.mark.parametrize(
    "headers",
    [
        "Lidnr.;Roepnaam;Achternaam;E-mail;Telefoonnummer;BSN;Geb. datum",
        "Nr członkowski;Imię;Nazwisko;E-mail;Nr telefonu;PESEL;Data urodzenia",
        "Medlemsnummer;Förnamn;Efternamn;E-post;Mobiltelefon;Personnummer;Födelsedatum",
        "Medlemsnr.;Fornavn;Efternavn;E-mailadresse;Telefonnr.;CPR-nr.;Fødselsdato",
        "Medlemsnr;Fornavn;Etternavn;Epostadresse;Mobil;Fødselsnummer;Født",
        "Jäsennumero;Etunimi;Sukunimi;Sähköposti;Puhelinnumero;Henkilötunnus;Syntymäaika",
        "№ членского билета;Имя;Фамилия;Эл. почта;Номер телефона;Паспорт;Дата рождения",
    ],
)
def test_the_usual_names_in_the_north_and_east(headers):
    usual = ["member_number", "name", "surname", "email", "phone", "national_id", "birth_date"]
    assert targets(headers) == usual
