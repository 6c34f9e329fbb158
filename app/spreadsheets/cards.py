"""vCard 2.1, 3.0 and 4.0, as a table with a row for each card.

vobject parses a line at a time here. Its reader of whole cards stops at the first damaged one, and
decodes photos.
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from types import SimpleNamespace

from vobject.base import (
    ContentLine,
    VObjectError,
    backslashEscape,
    getLogicalLines,
    textLineToContentLine,
)
from vobject.icalendar import stringToTextValues
from vobject.vcard import splitFields

from app.notices import Notice
from app.spreadsheets import limits
from app.spreadsheets.decoding import Text
from app.spreadsheets.reasons import FileReason
from app.spreadsheets.table import Broken, Row, Table
from app.text import fold

Card = dict[str, str]
"""Its cells by header."""

_NAME_PARTS = ("surname", "name", "Middle name", "Name prefix", "Name suffix")
_SPOKEN_ORDER = ("Name prefix", "name", "Middle name", "surname", "Name suffix")
_SINGLE = {"BDAY": "birthDate", "NOTE": "description", "ORG": "Organization", "TITLE": "Job title"}
_ENTRIES = {"EMAIL": "Email", "TEL": "Phone", "URL": "Website", "ADR": "Address"}
_NO_DATA = re.compile(
    r"VERSION|PRODID|REV|UID|N|FN|KIND|LABEL|PHOTO|LOGO|SOUND|KEY|SORT-STRING|CLASS|MAILER|PROFILE"
    r"|CLIENTPIDMAP|SOURCE|X-AB(?!DATE|RELATEDNAMES).*|X-MS-(?:OL-.*|CARDPICTURE)"
    r"|X-EVOLUTION-(?!SPOUSE|ANNIVERSARY|MANAGER|ASSISTANT|.*-URL).*"
    r"|X-(?:ADDRESSBOOKSERVER|IMAGE|MOZILLA|APPLE).*"
)
_LABELS = {"CELL": "Mobile", "IPHONE": "Mobile", "HOME": "Home", "WORK": "Work", "PAGER": "Pager"}
_APPLE_LABEL = re.compile(r"_\$!<(.*)>!\$_")
_SHOWN_OF_DAMAGED = 2000


def read_cards(text: Text, notices: list[Notice], with_labels: bool) -> Table:
    def cards() -> Iterator[tuple[int, Card | Broken]]:
        return enumerate((_card(lines, with_labels) for lines in _lines_of_cards(text)), 1)

    headers = {"name": None}
    for number, card in cards():
        if not isinstance(card, Broken):
            headers |= dict.fromkeys(card)
        if len(headers) > limits.MAX_COLUMNS:
            raise limits.too_many_columns()
        if number > limits.MAX_ROWS:
            raise limits.too_many_rows()

    def rows() -> Iterator[Row]:
        for number, card in cards():
            if isinstance(card, Broken):
                yield number, card
            elif card:
                yield number, [card.get(header, "") for header in headers]

    return Table(list(headers), rows, notices)


def _lines_of_cards(text: Text) -> Iterator[list[str]]:
    lines: list[str] = []
    for line, _ in getLogicalLines(SimpleNamespace(readline=partial(next, text.lines(), ""))):
        # Files that were joined into one have a byte-order mark before each card.
        mark = line.strip("\ufeff\x1a \t").upper()
        if mark == "BEGIN:VCARD" and lines:
            yield lines
            lines = []
        if mark:
            lines.append(mark if mark in ("BEGIN:VCARD", "END:VCARD") else line)
        if mark == "END:VCARD":
            yield lines
            lines = []
    if lines:
        yield lines


def _card(lines: list[str], with_labels: bool) -> Card | Broken:
    shown = " ".join(lines)[:_SHOWN_OF_DAMAGED]
    if (lines[0], lines[-1]) != ("BEGIN:VCARD", "END:VCARD"):
        return Broken(shown, FileReason.CARD_DAMAGED)
    try:
        properties = [textLineToContentLine(line) for line in lines[1:-1]]
    except (VObjectError, ValueError, LookupError):  # The last is for an unknown character set.
        return Broken(shown, FileReason.CARD_DAMAGED)
    first = {each.name: each.value for each in reversed(properties)}
    kinds = {value.lower() for name, value in first.items() if name.endswith(("KIND", "SHOWAS"))}
    if "group" in kinds:
        return Broken(shown, FileReason.CARD_OF_A_GROUP)
    card = _names(first, is_company=not kinds.isdisjoint(("org", "company")))
    labels = {each.group: _text(each.value) for each in properties if each.name == "X-ABLABEL"}
    numbers: Counter[str] = Counter()
    _fill_addresses(properties)
    for each in sorted(properties, key=_preference):
        if _NO_DATA.fullmatch(each.name) or not each.value.strip("; "):
            continue
        if each.name in _ENTRIES and "FAX" not in _types(each):
            numbers[each.name] += 1
            entry = f"{_ENTRIES[each.name]} {numbers[each.name]}"
            card |= _entry(entry, each)
            if with_labels:
                card[f"{entry} label"] = _label(each, labels.get(each.group))
        else:
            header, cell = _single(each)
            if each.name.startswith("X-AB") and (label := _label(each, labels.get(each.group))):
                cell = f"{cell} ({label})"
            card[header] = f"{card[header]}; {cell}" if header in card else cell
    return {header: cell for header, cell in card.items() if cell}


def _names(first: dict[str, str], is_company: bool) -> Card:
    names = dict(zip(_NAME_PARTS, _parts(first.get("N", ""), " "), strict=False))
    shown = _text(first.get("FN", ""))
    parted = " ".join(filter(None, (names.get(part) for part in _SPOKEN_ORDER)))
    if is_company or not (names.get("name") or names.get("surname")):
        whole = shown or _parts(first.get("ORG", ""))[0]
        rest = parted if _says_more(parted, than=whole) else ""
        return {"name": whole, "type": "ORGANIZATION" if is_company else "", "vCard N": rest}
    if not _says_more(shown, than=parted):
        return names
    is_whole_name = not names.get("surname") and not _says_more(parted, than=shown)
    return {"name": shown} if is_whole_name else names | {"vCard FN": shown}


def _says_more(text: str, than: str) -> bool:
    """Whether it has a word, or in a script without spaces a sign, that the other lacks."""
    known, rest = re.findall(r"\w+", fold(than)), fold(text)
    for word in sorted(known, key=len, reverse=True):
        rest = rest.replace(word, "")
    return re.search(r"\w", rest) is not None


def _fill_addresses(properties: list[ContentLine]) -> None:
    """An address that is given only as it is printed becomes the street of one."""
    addresses = [each for each in properties if each.name == "ADR"]
    has_parts = any(each.value.strip("; ") for each in addresses)
    for each in properties:
        if each.name == "LABEL" and not has_parts:
            printed = _text(each.value)
        elif each.name == "ADR" and not each.value.strip("; "):
            printed = _text(",".join(each.params.get("LABEL", ())).replace("^n", "\n"))
        else:
            continue
        street = ", ".join(filter(None, map(str.strip, printed.splitlines())))
        each.name, each.value = "ADR", f";;{backslashEscape(street)}"


def _entry(header: str, line: ContentLine) -> Card:
    if line.name != "ADR":
        return {header: re.sub(r"^(?:tel|mailto):", "", _text(line.value).replace("\\:", ":"))}
    box, extended, street, city, region, postcode, country = (_parts(line.value) + [""] * 6)[:7]
    return {
        f"{header} street": ", ".join(filter(None, (box, extended, street))),
        f"{header} city": city,
        f"{header} region": region,
        f"{header} postcode": postcode,
        f"{header} country": country,
    }


def _single(line: ContentLine) -> tuple[str, str]:
    if line.name == "CATEGORIES":
        return "Groups", "; ".join(stringToTextValues(line.value))
    if line.name == "ORG":
        return _SINGLE["ORG"], ", ".join(filter(None, _parts(line.value)))
    if line.name in _ENTRIES:
        return "Fax", _text(line.value).removeprefix("tel:")
    return _SINGLE.get(line.name, f"vCard {line.name}"), _text(line.value)


def _label(line: ContentLine, own: str | None) -> str:
    if own and line.group:
        return _APPLE_LABEL.sub(r"\1", own)
    types = _types(line)
    return next((label for name, label in _LABELS.items() if name in types), "")


def _types(line: ContentLine) -> set[str]:
    listed = ",".join([*line.params.get("TYPE", ()), *line.singletonparams])
    return set(listed.upper().split(","))


def _preference(line: ContentLine) -> tuple[int, str]:
    """The preferred entries first: by their number in vCard 4.0, and by a type before that."""
    [rank, *_] = line.params.get("PREF") or ["1" if "PREF" in _types(line) else "none"]
    return len(rank), rank


def _text(value: str) -> str:
    text: str = stringToTextValues(value, listSeparator=None)[0]
    return text.strip()


def _parts(value: str, between: str = ",") -> list[str]:
    """The components of a name or an address, each of which may be a list."""
    parts = splitFields(value)
    return [(each if isinstance(each, str) else between.join(each)).strip() for each in parts] or [
        ""
    ]
