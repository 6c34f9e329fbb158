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
_DUES_HEADERS = ("Fee", "Paid until", "Newsletter", "Interests")
_INTERESTS = ("Events", "Training", "Volunteering")
_CHECK_LETTERS = "TRWAGMYFPDXBNJZSQVHLCKE"


def write_csv(
    file: TextIO, count: int, prefix: str, start: int = 1, dues_around: date | None = None
) -> None:
    """The same rows each time, with distinct numbers, emails, phones and national ids.

    With `dues_around`, they also have custom fields of each type, as a treasurer would write them.
    """
    chance = random.Random(start)
    rows = csv.writer(file, lineterminator="\n")
    rows.writerow([*_HEADERS, *(_DUES_HEADERS if dues_around else ())])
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
                *(_dues(chance, dues_around) if dues_around else ()),
            )
        )


def _dues(chance: random.Random, around: date) -> tuple[str, ...]:
    paid_until = around + timedelta(chance.randrange(-365, 730))
    return (
        f"€{chance.randrange(500, 15_000) / 100:.2f}",
        f"{paid_until:%d/%m/%Y}" if chance.random() < 0.95 else "",
        chance.choice(("yes", "no")),
        "; ".join(chance.sample(_INTERESTS, chance.randrange(3))),
    )
