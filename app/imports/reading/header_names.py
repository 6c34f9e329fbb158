"""The names that people and programs give to each field."""

import re
from typing import NamedTuple

from app.members.custom_fields import MAX_KEY
from app.members.fields import MemberField
from app.text import fold

# The better a name fits, the earlier it comes. Each field has English, Spanish, Catalan, French,
# German, Portuguese and Italian, and the spellings of Google Contacts, Outlook and Mailchimp.
_NAMES = {
    MemberField.TYPE: """
        type, record type, member type, contact type, tipo, tipus, typ, tipo de registro""",
    MemberField.MEMBER_NUMBER: """
        member number, membership number, member id, membership id, member code,
        número de socio, número de socia, número de socio/a, número de miembro,
        número de afiliado, número de afiliación, número de asociado, número de colegiado,
        código de socio, id de socio, socio número, número de soci, número de soci/a,
        número de membre, número d'afiliat, número d'associat, número de col·legiat, codi de soci,
        numéro d'adhérent, numéro d'adhérente, numéro d'adhésion, numéro de sociétaire,
        code adhérent, Mitgliedsnummer, Mitgliedsnr, Mitglieds Nummer, Mitgliedernummer,
        Mitgliedernr, Mitglied Nummer, Mitglieds-ID, número de membro, número de associado,
        numero di tessera, numero associato, numero iscritto, codice socio, tessera,
        Mitgl.-Nr., Mitgl.-Nummer, Mitgl-ID, memb. no., numéro adh., numéro de membre,
        número de carnet, número de carné, id adhérent, id membre,
        matricule, matrícula, matricola, id""",
    MemberField.NAME: """
        first name, given name, given names, first names, forename, forenames, fname, prénom,
        prénoms, Vorname, Vornamen, nombre de pila, primer nombre, primeiro nome, nome próprio,
        christian name, prénom usuel, Rufname, nome di battesimo,
        name, nombre, nombres, nom, nome, full name, member name, nombre completo,
        nombre y apellidos, apellidos y nombre, nom complet, nom i cognoms, cognoms i nom,
        nom et prénom, vollständiger Name, nome completo, nome e cognome, cognome e nome,
        nom prénom, nom prénoms, nom et prénoms, prénom nom, prénom et nom, Name Vorname,
        Nachname Vorname, Vorname Name, Vorname Nachname, Name und Vorname, Vor- und Nachname,
        Vor- und Zuname, apellidos nombre, apellido nombre, apellidos nombres, nombre apellidos,
        nombre y apellido, apellido y nombre, nombres y apellidos, apellidos y nombres,
        cognoms nom, nom cognoms, cognome nome, nome cognome, nome e apelido, nome e sobrenome,
        sobrenome nome, apelido nome, last name first name, first name last name, surname name,
        surname first name, surname forename, name surname, name and surname, first and last name,
        nominativo, display name, razón social, raó social, raison sociale, ragione sociale""",
    MemberField.SURNAME: """
        surname, last name, family name, surnames, lname, apellidos, apellido, cognoms, cognom,
        nom de famille, Nachname, Familienname, Zuname, sobrenome, sobrenomes, último nome,
        cognome, primer apellido, apellido 1, 1er apellido, apellido paterno, primer cognom,
        cognom 1, 1r cognom, apelidos, apelido, nom d'usage, nom usuel, nom de naissance,
        nom patronymique""",
    MemberField.DESCRIPTION: """
        description, descripción, descripció, Beschreibung, descrição, descrizione""",
    MemberField.EMAIL: """
        email, email address, primary email, e-mail 1 - value, correo electrónico,
        dirección de correo electrónico, correo, correo-e, correu electrònic, adreça electrònica,
        adreça de correu electrònic, correu, correu-e, courriel, adresse e-mail, adresse mail,
        adresse électronique, adresse courriel, adresse de messagerie, mél, E-Mail-Adresse,
        Mailadresse, correio eletrónico, correio electrónico, endereço de e-mail, indirizzo email,
        posta elettronica, indirizzo di posta elettronica, mail, email 1, contact email,
        endereço de correio electrónico, endereço de correio eletrónico, endereço eletrónico,
        dirección de email, dirección de correo, adreça de correu, adresse de courrier électronique,
        adresse mél, indirizzo mail, e-mail de contacto, email principal, correo electrónico 1,
        personal email, email personal, email personnel, E-Mail privat, home email, work email""",
    MemberField.PHONE: """
        phone, phone number, telephone, telephone number, phone 1 - value, teléfono,
        número de teléfono, telèfon, número de telèfon, numéro de téléphone, Telefonnummer,
        Telefonnr, telefone, número de telefone, tel, tel number, tlf, tfno, telf,
        mobile, mobile phone, mobile number, mobile phone number, cell, cell phone, móvil,
        teléfono móvil, celular, mòbil, telèfon mòbil, portable, téléphone portable,
        téléphone mobile, Handy, Handynummer, Mobiltelefon, Mobilnummer, Rufnummer, telemóvel,
        cellulare, telefono cellulare, primary phone, phone 1, teléfono 1, contact number,
        tél. mobile, tél. portable, tél. port., numéro de portable, numéro de mobile, GSM,
        tel. móvil, tlf. móvil, tfno. móvil, número de móvil, número de celular, tel. mòbil,
        teléfono celular, telefone celular, tel. celular, número de telemóvel, tlm, Handy-Nr.,
        Tel. mobil, Telefon mobil, numero di cellulare, tel. cellulare, recapito telefonico,
        cell number, cell phone number, tel 1, contact phone, teléfono de contacto,
        telèfon de contacte, home phone, teléfono fijo, tel. fijo, telèfon fix, téléphone fixe,
        tél. fixe, tél. domicile, téléphone domicile, Telefon privat, Tel. privat, Festnetz,
        telefone fixo, telefono fisso, business phone, work phone""",
    MemberField.NATIONAL_ID: """
        national id, national id number, national identity number, government id number,
        government id, DNI, DNI/NIE, DNI/NIF, NIF/NIE, NIF/DNI, DNI/NIE/pasaporte, DNI/pasaporte,
        DNI/NIE/passaport, DNI/passaport, DNI o NIE, número de DNI, NIF, NIE, NIF/CIF,
        documento de identidad, documento nacional de identidad, document d'identitat,
        número de documento, numéro national, numéro d'identité, pièce d'identité,
        carte d'identité, numéro de carte d'identité, CNI, Ausweisnummer, Ausweisnr,
        Personalausweisnummer, Personalausweis, cartão de cidadão, número de cartão de cidadão,
        documento de identidade, documento de identificação, bilhete de identidade, CPF,
        codice fiscale, C.F., cod. fiscale, cod. fisc., número de contribuinte, NIF/NIE/pasaporte,
        carta d'identità, documento d'identità, cédula, id number, id card,
        id card number, identity document, passport number, passport, pasaporte, passaport,
        passeport, passaporte, passaporto""",
    MemberField.BIRTH_DATE: """
        birth date, date of birth, DOB, fecha de nacimiento, f. nacimiento, fecha nac,
        data de naixement, date de naissance, Geburtsdatum, Geb.-Datum, data de nascimento,
        data di nascita, data de nasc., dt. nasc., dt. nascimento, f. nac., f. de nac., fec. nac.,
        data naix., d. naixement, date de naiss., Geb.-Dat., geb. am, geb., née le, nata il,
        nascita,
        born, born on, nacimiento, naixement, naissance, né le, né(e) le, geboren,
        geboren am, nascimento, nato il, nato/a il, birthday, cumpleaños, Geburtstag, compleanno,
        anniversaire, date d'anniversaire, aniversário, data de aniversário, aniversari""",
    MemberField.WEIGHT: """
        weight, voting weight, vote weight, voting power, peso del voto, pes del vot,
        poids du vote, poids de vote, Stimmgewicht, Stimmengewicht, peso, pes, poids, Gewicht,
        ponderación, ponderació, pondération, Gewichtung, ponderação, votes, number of votes,
        votos, número de votos, vots, voix, nombre de voix, Stimmen, voti""",
    MemberField.IS_ACTIVE: """
        is active, active, activo, activa, activo/a, actiu, actif, aktiv, ativo, ativa, attivo,
        attiva""",
}

_LINKS = {"of", "de", "del", "d", "di", "do", "da"}
_NUMBER = {"number", "numero", "nummer", "num", "nro", "no", "nr", "n"}
# What forms add to a header without changing its meaning: "Date of birth (dd/mm/yyyy)".
_HINT = re.compile(
    r"[(\[]\s*(?:[dmyajgt]{1,4}(?:[-/.][dmyajgt]{1,4}){2}|optional|required|opcional|obligatorio)"
    r"\s*[)\]]"
)


def spelling(header: str) -> str:
    """What is left of a header without case, accents, spacing, punctuation and linking words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header.replace(".º", "º"))
    words = re.findall(r"[^\W_]+|#", _HINT.sub("", fold(spaced)))
    if len(words) > 2:
        words[1:-1] = (word for word in words[1:-1] if word not in _LINKS)
    return "".join("#" if word in _NUMBER else word for word in words)


def _squeezed(header: str) -> str:
    return re.sub(r"[\W_]", "", fold(header))


class Fit(NamedTuple):
    field: MemberField
    rank: int
    """Lower is better. Two spellings of one name have the same."""


_FITS: dict[str, Fit] = {}
for _field, _names in _NAMES.items():
    for _rank, _name in enumerate(_names.split(",")):
        _FITS.setdefault(_squeezed(_name), _FITS.setdefault(spelling(_name), Fit(_field, _rank)))


_MEMBER = r"member|soci[oa]?|socioa|adherente?|membre|membro|miembro|mitglied|associa[td][oa]"
# Whose it is adds nothing: "Nom de l'adhérent", "Member email".
_WHOSE = re.compile(
    rf"^(?:member(?:'?s)?|mitglieds?)[\W_]+|[\W_]+(?:(?:de l|del|de|do|du)\W+)?(?:{_MEMBER})$"
)
_NOT_PERSONAL = (MemberField.TYPE, MemberField.IS_ACTIVE, MemberField.WEIGHT)
_BEHIND_ALL = 1000


def fit(header: str) -> Fit | None:
    if len(header) > MAX_KEY:
        return None
    if found := _listed(header):
        return found
    found = _listed(_WHOSE.sub("", fold(header)))
    if found and found.field not in _NOT_PERSONAL:
        return Fit(found.field, found.rank + _BEHIND_ALL)
    return None


def _listed(header: str) -> Fit | None:
    return _FITS.get(spelling(header)) or _FITS.get(_squeezed(header))


def is_one_of(found: Fit, *names: str) -> bool:
    return Fit(found.field, found.rank % _BEHIND_ALL) in map(_listed, names)


def is_given_name(found: Fit) -> bool:
    plain_name = _FITS["name"]
    return found.field is plain_name.field and found.rank % _BEHIND_ALL < plain_name.rank


def is_member_word(header: str) -> bool:
    """Such a column may hold numbers, names, or yes and no."""
    return len(header) <= MAX_KEY and re.fullmatch(_MEMBER, _squeezed(header)) is not None


def is_number_sign(header: str) -> bool:
    """Such a column may count members, rows or houses."""
    return len(header) <= MAX_KEY and spelling(header) == "#"


def usual_forms() -> set[str]:
    """The names as they are most often typed, for a test that is quicker than `fit`."""
    names = [
        name.strip()
        for field, listed in _NAMES.items()
        for name in listed.split(",")
        if field not in _NOT_PERSONAL
    ]
    cases = (str, str.lower, str.upper, str.capitalize, str.title)
    return {in_case(form) for name in names for form in (name, fold(name)) for in_case in cases}


BESIDE_SURNAME = ("prénom", "prénoms", "prénom usuel", "Vorname", "Vornamen", "Rufname")
"""Given names in the languages where `Nom` or `Name` beside them is surely the surname."""

SECOND_SURNAMES = ("nom d'usage", "nom usuel", "nom de naissance", "nom patronymique")
"""Beside `Nom`, these are filled only where they differ from it."""

FORM_COLUMNS = {
    *("starttime", "completiontime", "timestamp", "submittedat", "horainicio", "horafinalizacion"),
    *("heuredebut", "heurefin", "startzeit", "fertigstellungszeit", "orainizio", "marcatemporal"),
}
"""What marks the answers to a form, where `ID` counts the answers."""

LOOSE = {
    *("type", "membertype", "contacttype", "tipo", "tipus", "typ"),
    *("birthday", "cumpleanos", "geburtstag", "compleanno", "anniversaire", "dateanniversaire"),
    *("aniversario", "dataaniversario", "aniversari"),
}
"""Headers that often mean something else: a class of membership, or a day without a year."""
