"""Invented members, for the demo and for trying an import."""

import csv
import random
from datetime import date, timedelta
from typing import TextIO

from app.text import fold

_NAMES = [
    "Núria",
    "Søren",
    "Zoë",
    "Ona",
    "Pau",
    "Inés",
    "Marc",
    "Aina",
    "Joan",
    "Laia",
    "Biel",
    "Amara",
    "Chloé",
    "Dmitri",
    "Elif",
    "Farid",
    "Greta",
    "Hugo",
    "Ingrid",
    "Jamal",
    "Keiko",
    "Łucja",
    "Mateo",
    "Nadia",
    "Omar",
    "Priya",
    "Quim",
    "Rosa",
    "Sven",
    "Teresa",
]
_SURNAMES = [
    "Muñoz",
    "Puig",
    "Müller",
    "D'Orsi",
    "García",
    "Ferrer",
    "Okafor",
    "Lefèvre",
    "Novák",
    "Yılmaz",
    "Haddad",
    "Lindqvist",
    "Almeida",
    "Tanaka",
    "Kowalska",
    "Rossi",
    "Serra",
    "Vidal",
    "Costa",
    "Bauer",
    "Nair",
    "Soler",
    "Roca",
    "Byrne",
    "Peña",
]
_BRANCHES = ("North", "South", "East", "West")

_HEADERS = [
    "memberNumber",
    "name",
    "surname",
    "email",
    "phone",
    "nationalId",
    "birthDate",
    "weight",
    "Branch",
]
_CHECK_LETTERS = "TRWAGMYFPDXBNJZSQVHLCKE"


def write_csv(file: TextIO, count: int, prefix: str, start: int = 1) -> None:
    """The same rows each time, with distinct numbers, emails, phones and national ids."""
    chance = random.Random(start)
    rows = csv.writer(file, lineterminator="\n")
    rows.writerow(_HEADERS)
    for number in range(start, start + count):
        name, surnames = chance.choice(_NAMES), chance.sample(_SURNAMES, 2)
        mailbox = "".join(filter(str.isalnum, fold(name + surnames[0])))
        # Multiplying by a number that is coprime to the modulus scatters without repeating.
        scattered = number * 7_919_003 % 50_000_000
        rows.writerow(
            (
                f"{prefix}-{number:07}",
                name,
                " ".join(surnames),
                f"{mailbox}.{number}@example.org",
                f"+346{scattered:08}",
                f"{scattered:08}{_CHECK_LETTERS[scattered % 23]}",
                date(1940, 1, 1) + timedelta(chance.randrange(24_000)),
                chance.choice(("1", "1", "1", "2", "2.5")),
                chance.choice(_BRANCHES),
            )
        )
