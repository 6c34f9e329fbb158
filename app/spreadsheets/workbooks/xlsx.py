"""The blind spots of an XLSX sheet."""

import posixpath
from collections import defaultdict
from dataclasses import replace
from functools import lru_cache
from typing import IO
from zipfile import ZipFile

from app.spreadsheets.workbooks.blind_spots import (
    BUILT_IN_FORMATS,
    BlindSpots,
    Format,
    Inspector,
    format_of,
    scan_xml,
)

Attributes = dict[str, str]

_DIGITS = "0123456789"
_WITHIN_CELLS = ("f", "t")
_SHARED_TEXTS = "xl/sharedstrings.xml"


def inspector(archive: ZipFile) -> Inspector:
    # Some programs write backslashes, or another case than their own links have.
    parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}

    def part(path: str) -> IO[bytes]:
        return archive.open(parts[posixpath.normpath(path).lstrip("/").lower()])

    lengths = _text_lengths(part(_SHARED_TEXTS)) if _SHARED_TEXTS in parts else []
    links = _elements(part("xl/_rels/workbook.xml.rels"))["Relationship"]
    targets = {link["Id"]: posixpath.join("xl", link["Target"]) for link in links}
    book = _elements(part("xl/workbook.xml"))
    paths = {sheet["name"]: targets.get(sheet["id"], "") for sheet in book["sheet"]}
    styles = _styles(part("xl/styles.xml")) if "xl/styles.xml" in parts else {}
    # A library that cannot compute asks the spreadsheet to, and may store 0 meanwhile.
    is_stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book["calcPr"])
    stand_ins = ("", "0") if is_stale else ("",)
    return lambda name: replace(_inspect(part(paths[name]), styles, lengths), stand_ins=stand_ins)


@lru_cache(maxsize=256)
def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _elements(part: IO[bytes]) -> dict[str, list[Attributes]]:
    found = defaultdict(list)

    def on_start(tag: str, attributes: Attributes) -> None:
        if (name := _local(tag)) in ("Relationship", "sheet", "calcPr"):
            found[name].append({_local(key): value for key, value in attributes.items()})

    scan_xml(part, on_start)
    return found


def _text_lengths(part: IO[bytes]) -> list[int]:
    lengths = [0]  # The first takes the white space before any text.

    def on_start(tag: str, _: Attributes) -> None:
        if _local(tag) == "si":
            lengths.append(0)

    def on_text(text: str) -> None:
        lengths[-1] += len(text)

    scan_xml(part, on_start, on_text)
    return lengths[1:]


def _styles(part: IO[bytes]) -> dict[str, Format]:
    """The formats that matter, by the number that a cell gives as its style."""
    formats: dict[str, Format | None] = {str(n): each for n, each in BUILT_IN_FORMATS.items()}
    styles: list[Format | None] = []
    section = ""

    def on_start(tag: str, attributes: Attributes) -> None:
        nonlocal section
        match _local(tag):
            case "numFmts" | "cellStyleXfs" | "cellXfs" | "dxfs" as name:
                section = name
            case "numFmt" if section == "numFmts":
                formats[attributes["numFmtId"]] = format_of(attributes.get("formatCode", ""))
            case "xf" if section == "cellXfs":
                styles.append(formats.get(attributes.get("numFmtId", "")))

    scan_xml(part, on_start)
    return {str(number): format for number, format in enumerate(styles) if format}


def _inspect(part: IO[bytes], styles: dict[str, Format], lengths: list[int]) -> BlindSpots:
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
            elif styles and (format := styles.get(cell.get("s", "0"))):
                spots.formats[row][column] = format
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
        elif name not in _WITHIN_CELLS:
            cell = {}  # Validations and extensions have formulas too, which belong to no cell.

    def on_text(text: str) -> None:
        if cell.get("t") == "s" and text.isdigit():
            spots.count_text(lengths[int(text)])

    scan_xml(part, on_start, on_text)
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
