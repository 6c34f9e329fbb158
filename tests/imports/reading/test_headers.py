import pytest

from app.errors import ErrorCode
from app.imports.options import Column
from app.members.fields import MemberField
from app.spreadsheets import limits
from tests.imports.reading.sources import refusal_of, source, targets

USUAL = ["member_number", "name", "surname", "email", "phone", "national_id", "birth_date"]


@pytest.mark.parametrize(
    "headers",
    [
        "Membership #;Forename;Family name;E-Mail *;Tel.;Passport No.;D.O.B. (dd/mm/yyyy)",
        "MEMBERNUMBER;first_name;LAST-NAME;emailAddress;phoneNumber;NATIONALID;dateofbirth",
        "Nº de socio;NOMBRE;Apellidos;Correo electronico;Móvil;D.N.I.;Fecha nacimiento",
        "Núm. de soci;Nom;Cognoms;Correu electrònic;Telèfon;DNI/NIE;Data de naixement",
        "N° d’adhérent;Prénom;Nom;Courriel;Téléphone;Pièce d'identité;Date de naissance",
        "Mitglieds-Nr.;Vorname;Name;E-Mail-Adresse;Telefon;Ausweisnummer;Geburtsdatum",
        "N.º de sócio;Nome;Apelido;Correio eletrónico;Telemóvel;CPF;Data de nascimento",
        "Numero tessera;Nome;Cognome;Posta elettronica;Cellulare;Codice fiscale;Data di nascita",
        "N° adh.;Prénom adhérent;Nom adhérent;Email adhérent;Tél. mobile;CNI;Anniversaire",
        "Matricule;Prénom usuel;Nom d'usage;Mél;Tél. fixe;CNI;Date de naissance de l'adhérent",
        "Mitgl.-Nr.;Vorname(n);Name;E-Mail privat;Handy-Nr.;Ausweisnr.;geb. am",
        "Matrícula;Nome;Sobrenome;Endereço de correio electrónico;Tlm;CPF;Data de Nasc.",
        "N. tessera;Nome socio;Cognome socio;Indirizzo mail;Tel. cellulare;C.F.;Aniversário",
    ],
)
def test_the_usual_names_in_any_spelling(headers):
    assert targets(headers) == USUAL


@pytest.mark.parametrize(
    ("headers", "fields"),
    [
        (
            "Name,Given Name,Family Name,E-mail 1 - Type,E-mail 1 - Value,Phone 1 - Value,Birthday",
            ["Given Name", "Family Name", "E-mail 1 - Value", "Phone 1 - Value", "Birthday"],
        ),
        (
            "Title,First Name,Last Name,Business Phone,Mobile Phone,E-mail Address,E-mail Type",
            ["First Name", "Last Name", "Mobile Phone", "E-mail Address"],
        ),
        (
            "Email Address,First Name,Last Name,Address,Phone Number,MEMBER_RATING,LEID,TAGS",
            ["Email Address", "First Name", "Last Name", "Phone Number"],
        ),
    ],
    ids=["Google Contacts", "Outlook", "Mailchimp"],
)
def test_exports_of_other_programs(headers, fields):
    assert [column.header for column in source(headers).columns if column.field] == fields


def test_the_best_fit_takes_a_field_and_the_rest_are_custom():
    assert targets("Mobile,Phone,name") == ["Mobile", "phone", "name"]
    (warning,) = source("Mobile,Phone,name").notices
    assert '"Mobile" is a custom field' in warning.message


@pytest.mark.parametrize(
    "headers", ["name,Name", "E-mail,Email", "name,Note,NOTE", "name,a,other.a"]
)
def test_a_repeated_header_is_named(headers):
    problem = refusal_of(headers)
    assert problem.code is ErrorCode.AMBIGUOUS
    assert f'"{headers.rpartition(",")[2]}"' in problem.message


def test_a_file_without_headers_is_refused_without_quoting_it():
    problem = refusal_of("1,Ona,ona@example.org\n2,Pau,pau@example.org\n")
    assert (problem.code, problem.field) == (ErrorCode.UNREADABLE_FILE, ("options", "columns"))
    assert "Ona" not in problem.message


def test_chosen_columns_override_the_rest():
    columns = (Column("wer", MemberField.NAME), Column("email"), Column("Tel", other_key="Fax"))
    text = "Wer,name,email,Tel\nOna,a,b,c\n"
    assert targets(text, columns=columns) == ["name", "name", None, "Fax"]
    (row,) = source(text, columns=columns).rows()
    assert row.given == {"name": "Ona", "other": {"name": "a", "Fax": "c"}}


def test_chosen_columns_make_unknown_headers_known():
    assert targets("Title\nA,B\n", columns=(Column("B", MemberField.EMAIL),)) == ["A", "email"]


def test_choices_for_a_repeated_header_apply_in_turn():
    columns = (Column("name", MemberField.NAME), Column("name", MemberField.SURNAME))
    assert targets("name,name", columns=columns) == ["name", "surname"]


@pytest.mark.parametrize(
    "columns",
    [
        (Column("absent"),),
        (Column("a"), Column("a")),
        (Column("a", MemberField.EMAIL, "key"),),
        (Column("a", other_key=" "),),
        (Column("a", MemberField.EMAIL), Column("b", MemberField.EMAIL)),
        (Column("a", other_key="b"),),
    ],
)
def test_choices_that_cannot_be_followed_are_refused(columns):
    assert refusal_of("name,a,b", columns=columns).field[:2] == ("options", "columns")


def test_a_column_without_a_header_is_kept_only_if_it_has_values():
    opened = source(",name,,email,\n,Ona,x,ona@example.org,\n")
    assert [column.header for column in opened.columns] == ["name", "Column C", "email"]
    assert next(opened.rows()).given["other"] == {"Column C": "x"}
    assert len(opened.notices) == 1


@pytest.mark.parametrize(
    ("header", "values", "target"),
    [
        ("Tipo", "Juvenil\nSenior", "Tipo"),
        ("Tipo", "Juvenil\nEmpresa", "Tipo"),
        ("Tipo", "Persona\nEmpresa\nEmpresa\nEmpersa", "type"),
        ("type", "Juvenil", "type"),
        ("Birthday", "11/23\n--05-12", "Birthday"),
        ("Birthday", "11/23\n1980-05-12", "birth_date"),
    ],
)
def test_a_loose_header_takes_its_field_only_if_some_value_fits(header, values, target):
    assert targets(f"{header},name\n{values}") == [target, "name"]


def test_limits(monkeypatch):
    widest = "name," + ",".join(f"c{number}" for number in range(limits.MAX_COLUMNS - 1))
    assert len(source(widest + ",,,").columns) == limits.MAX_COLUMNS
    assert refusal_of(widest + ",more").code is ErrorCode.LIMIT_EXCEEDED
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    assert source("name\na\n\nb\n").total == 2
    assert refusal_of("name\na\nb\nc\n").code is ErrorCode.LIMIT_EXCEEDED
    monkeypatch.setattr(limits, "MAX_BYTES", 5)
    assert refusal_of("name\na").code is ErrorCode.LIMIT_EXCEEDED


@pytest.mark.parametrize(
    ("text", "expected", "warnings"),
    [
        ("Nome;Apelido;Sobrenome", ["name", "Apelido", "surname"], 1),
        ("Nome completo;Apelido", ["name", "Apelido"], 0),
        ("Name;First name", ["surname", "name"], 1),
        ("Nom;Nom d'usage;Prénom", ["surname", "Nom d'usage", "name"], 1),
        ("Nom Prénom;Ville", ["name", "Ville"], 0),
        ("Nom adhérent;Type adhérent", ["name", "Type adhérent"], 0),
        ("Email;Wer", ["email", "Wer"], 1),
        ("name;Tel;Móvil\nA;-;\nB;;600000101", ["name", "Tel", "phone"], 0),
        ("name;Tel;Móvil\nA;;600000101\nB;930000101", ["name", "phone", "Móvil"], 2),
        ("ID;Name\n1;Ona", ["member_number", "name"], 1),
        ("ID;Start time;Name\n1;x;Ona", ["ID", "Start time", "name"], 1),
        ("Socio;Nombre\n1;Ana\n2;Bo", ["member_number", "name"], 1),
        ("Nº;Socio;Cuota\n1;Ana Gil;5\n2;Bo Li;5", ["member_number", "name", "Cuota"], 2),
        ("Nombre;Socio\nAna;Sí\nBo;No", ["name", "Socio"], 0),
        ("Nombre;Socio\nAna;1\nBo;1\nCy;0\nDi;1", ["name", "Socio"], 0),
        ("Nombre;Calle;Nº\nAna;Mayor;1", ["name", "Calle", "Nº"], 1),
    ],
)
def test_cells_and_neighbours_settle_a_doubtful_header(text, expected, warnings):
    assert (targets(text), len(source(text).notices)) == (expected, warnings)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Name, Vorname;PLZ;E-Mail\nLi, Jo;01234;a@example.org", ["name", "PLZ", "email"]),
        ("Apellidos, Nombre;Email\nLi, Jo;a@example.org", ["name", "email"]),
        ("Nom, Prénom\tVille\nLi, Jo\tLyon", ["name", "Ville"]),
        ("Name, Vorname, Titel;E-Mail\nLi, Jo, Dr.;a@b.org", ["Name, Vorname, Titel", "email"]),
        ("name,email,Tags (a;b)\nJo,a@example.org,x;y", ["name", "email", "Tags (a;b)"]),
    ],
)
def test_a_comma_in_a_header_is_not_the_delimiter(text, expected):
    assert targets(text) == expected
