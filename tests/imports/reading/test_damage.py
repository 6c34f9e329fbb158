"""Damaged bytes give a refusal or rows, and nothing else."""

import json
import random
from datetime import date

import pytest

from app.errors import Refusal
from tests.imports.reading.sources import SAMPLES, outcome, source
from tests.spreadsheets.files import FAILED, Formatted, ods, unzipped, xls, xlsx, zipped

ROWS = [
    ["id", "name", "DOB", "weight"],
    [Formatted(42, "0000", "0042"), "Núria", date(1980, 11, 23), 2.35],
    [7, FAILED, "5 Nov 1980", True],
]
RECORDS = [{"name": "Núria", "weight": 2.35, "other": {"a": [1, None]}}, {"id": 7, "DOB": "1.2.80"}]
ORIGINALS = {
    "csv": (SAMPLES / "clean.csv").read_bytes(),
    "legacy": (SAMPLES / "spanish-excel.csv").read_bytes(),
    "utf-16": (SAMPLES / "unicode-text.txt").read_bytes(),
    "json": json.dumps({"members": RECORDS}).encode(),
    "json lines": "\n".join(map(json.dumps, RECORDS)).encode(),
    "shared strings": (SAMPLES / "typed-cells.xlsx").read_bytes(),
    "cards": (SAMPLES / "misread/cards.vcf").read_bytes(),
    "xlsx": xlsx(ROWS),
    "xls": xls(ROWS),
    "ods": ods(ROWS),
}
INTRUDERS = [
    b'"',
    b"\n",
    b"\0",
    b"\xff\xff\xff\x7f",
    b"9999999999",
    b"-",
    b"e308",
    b"<",
    b"[",
    b"{",
]


def damaged(data, chance):
    if data.startswith(b"PK") and chance.random() < 0.8:
        # Checksums catch damage to the archive, so most goes inside it, to reach the parsers.
        parts = unzipped(data)
        name = chance.choice(
            [name for name in parts if "theme" not in name and "Props" not in name]
        )
        return zipped(parts | {name: damaged(parts[name], chance)})
    result = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(result) + 1)
        new = chance.choice([chance.randbytes(1), chance.choice(INTRUDERS)])
        replaced = chance.choices([len(new), 0, 20, len(result)], weights=[12, 2, 1, 1])[0]
        result[at : at + replaced] = new
    return bytes(result)


@pytest.mark.parametrize("rounds", [150, pytest.param(10_000, marks=pytest.mark.soak)])
@pytest.mark.parametrize("kind", ORIGINALS)
def test_damage_gives_a_refusal_or_rows(kind, rounds):
    chance = random.Random(kind)
    refused = 0
    for _ in range(rounds):
        try:
            opened = source(damaged(ORIGINALS[kind], chance))
        except Refusal:
            refused += 1
        else:
            assert len([outcome(row) for row in opened.rows()]) == opened.total
    assert 0 < refused < rounds
