"""The blind spots of an XLSX sheet."""

import posixpath
from collections import defaultdict
from functools import lru_cache
from typing import IO
from zipfile import ZipFile

from app.spreadsheets import limits
from app.spreadsheets.workbooks.blind_spots import (
    BlindSpots,
    Digits,
    Inspector,
    scan_xml,
    zero_padding,
)

Attributes = dict[str, str]

_DIGITS = "0123456789"


def inspector(archive: ZipFile) -> Inspector:
    # Some programs write backslashes, or another case than their own links have.
    parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}

    def part(path: str) -> IO[bytes]:
        return archive.open(parts[posixpath.normpath(path).lstrip("/").lower()])

    # calamine trusts neither the stated sizes nor the checksums; zipfile holds a part to both.
    for path in parts.keys() & {"xl/sharedstrings.xml"}:
        with part(path) as strings:
            while strings.read(limits.MB):
                pass
    links = _elements(part("xl/_rels/workbook.xml.rels"))["Relationship"]
    targets = {link["Id"]: posixpath.join("xl", link["Target"]) for link in links}
    sheets = _elements(part("xl/workbook.xml"))["sheet"]
    paths = {sheet["name"]: targets.get(sheet["id"], "") for sheet in sheets}
    styles = _padding_styles(part("xl/styles.xml")) if "xl/styles.xml" in parts else {}
    return lambda name: _inspect(part(paths[name]), styles)


@lru_cache(maxsize=256)
def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _elements(part: IO[bytes]) -> dict[str, list[Attributes]]:
    found = defaultdict(list)

    def on_start(tag: str, attributes: Attributes) -> None:
        if (name := _local(tag)) in ("Relationship", "sheet"):
            found[name].append({_local(key): value for key, value in attributes.items()})

    scan_xml(part, on_start)
    return found


def _padding_styles(part: IO[bytes]) -> dict[str, Digits]:
    """The formats that pad with zeros, by the number that a cell gives as its style."""
    formats: dict[str, Digits | None] = {}
    styles: list[Digits | None] = []
    section = ""

    def on_start(tag: str, attributes: Attributes) -> None:
        nonlocal section
        match _local(tag):
            case "numFmts" | "cellStyleXfs" | "cellXfs" | "dxfs" as name:
                section = name
            case "numFmt" if section == "numFmts":
                formats[attributes["numFmtId"]] = zero_padding(attributes.get("formatCode", ""))
            case "xf" if section == "cellXfs":
                styles.append(formats.get(attributes.get("numFmtId", "")))

    scan_xml(part, on_start)
    return {str(number): digits for number, digits in enumerate(styles) if digits}


def _inspect(part: IO[bytes], styles: dict[str, Digits]) -> BlindSpots:
    spots = BlindSpots()
    row = column = -1
    cell: Attributes = {}

    def on_start(tag: str, attributes: Attributes) -> None:
        nonlocal row, column, cell
        name = _local(tag)
        # A row or a cell without an address follows the one before it.
        if name == "c":
            cell = attributes
            row, column = _position(cell["r"]) if "r" in cell else (row, column + 1)
        elif name in ("v", "is"):
            spots.fill(row, column)
            if cell.get("t") == "e":
                spots.errors[row].append(column)
            elif styles and (digits := styles.get(cell.get("s", "0"))):
                spots.padded[row][column] = digits
        elif name == "row":
            row, column = int(attributes.get("r", row + 2)) - 1, -1
            if attributes.get("hidden") in ("1", "true"):
                spots.hidden_rows.add(row)
        elif name == "f" and cell and cell.get("t") != "str":
            spots.fill(row, column)
            spots.formulas[row].append(column)
        elif name == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            if last and _position(first)[0] < _position(last)[0]:
                spots.merged_rows.add(_position(first)[0])
        elif name == "extLst":
            cell = {}  # Extensions have formulas too, which belong to no cell.

    scan_xml(part, on_start)
    return spots


def _position(address: str) -> tuple[int, int]:
    letters = address.rstrip(_DIGITS)
    return int(address[len(letters) :]) - 1, _column(letters)


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    if not (letters.isascii() and letters.isalpha() and len(letters) <= 3):
        raise ValueError("This is not a column.")
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1
