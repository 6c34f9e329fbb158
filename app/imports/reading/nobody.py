"""Rows beneath the headers that are no members, or may be none."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain

from app.db.enums import MemberType
from app.errors import Refusal
from app.imports.reading import meanings, vocabulary
from app.imports.reading.meanings import Meaning
from app.imports.reading.places import Place
from app.imports.reading.profiles import placeholders
from app.imports.reading.reasons import ReadingNotice, ReadingReason
from app.imports.reading.roles import CONTACTS, ROLES, Trust
from app.members.fields import MemberField
from app.notices import Notice
from app.spreadsheets.table import PADDING, Broken, Row
from app.text import fold

_NAMES = (MemberField.NAME, MemberField.SURNAME)
_IDS = (MemberField.MEMBER_NUMBER, MemberField.NATIONAL_ID)
_CODES = (*_IDS, MemberField.BIRTH_DATE, MemberField.EMAIL, MemberField.PHONE)
IDENTITY = frozenset((*_NAMES, *_IDS, MemberField.EMAIL, MemberField.PHONE))
"""In a list of people, a row with none of these is nobody."""

_DELIMITER = re.compile(r"[,;\t|]")
_DECORATION = re.compile(r"[-=_*~`:+.\s]{3,}")
_FIGURES = "0123456789 \t\xa0:.,%€£$"
_AMOUNTS = re.compile(r":?(?:\s+\d{1,6}(?:[.,]\d+)*)+\s*")
_COUNT = re.compile(r" ?\(\d+[^()\t]*\)|(?<=\d) [^\W\d]+(?=\t|$)")
"""The (2) of "Total (2)", and the word of "2 members"."""
_VALUE = re.compile(r"@|^[\W_]*\d[\d\W]*$")
_WORD = re.compile(r"[^\W\d]{4}(?:$|:? )")
_NOTE = re.compile(r":|\d[-/.]\d\d?[-/.]\d|\b(?:19|20)\d\d\b|^[-=*(\[]")


def why_no_member(texts: list[str], headers: list[str]) -> ReadingReason | None:
    """Rows that would otherwise become members, with a vote each or the votes of all."""
    if len(texts) > len(headers):
        return ReadingReason.ROW_TOO_LONG
    if texts == headers:
        return ReadingReason.ROW_REPEATS_HEADERS
    line = "\t".join(texts)
    if "@" in line:
        return None
    if _is_of_totals(line):
        return ReadingReason.ROW_OF_TOTALS
    return ReadingReason.ROW_OF_PUNCTUATION if _DECORATION.fullmatch(line) else None


def has_other_delimiter(texts: list[str], length: int) -> bool:
    """Whether the first cell is a whole row, unlike "Puig, Ona". `length` counts its cells."""
    if not _DELIMITER.search(first := texts[0]):
        return False
    rare = sum(map(first.count, ";\t|"))
    tight_commas = first.count(",") - first.count(", ")
    if any(texts[1:]):
        return rare > 1 and length < len(texts)
    return rare > 0 or "@" in first or tight_commas >= (1 if len(texts) == 2 else 2)


class Screen:
    """Finds further headers, titles and bare numbers, which only the rows around them show."""

    def __init__(self, places: Sequence[Place]) -> None:
        self.refused: dict[int, ReadingReason] = {}
        self._fields = [place.column.field for place in places]
        self._headers = [fold(place.header) for place in places]
        self._languages = {"en", *(place.meaning.language for place in places if place.meaning)}
        self._header_words = _usual_headers() | {place.header for place in places}
        self._numbers = self._positions_of(MemberField.MEMBER_NUMBER)
        self._email = next(iter(self._positions_of(MemberField.EMAIL)), None)
        self._personal = [
            place.position
            for place in places
            if place.column.field in IDENTITY - {MemberField.MEMBER_NUMBER}
            or place.role in CONTACTS
        ]
        self._names = self._positions_of(*_NAMES)
        self._begins_with_type = self._fields[:1] == [MemberField.TYPE]
        self._has_names = False
        self._before: list[Row] = [(0, []), (1, [])]
        self._other_headers: int | None = None
        self._rows: dict[ReadingNotice, list[int]] = {}
        """For each notice, the first row and how many there are."""

    def hear(self, chunk: Sequence[Row]) -> None:
        rows, email = [*self._before, *chunk], self._email
        self._before = rows[-2:]
        self._has_names = self._has_names or any(_filled(row, self._names) for _, row in chunk)
        for at, (number, row) in enumerate(chunk, 2):
            if (email is not None and email < len(row) and "@" in row[email]) or type(
                row
            ) is Broken:
                continue
            # An export begins each row with the type, whatever words its member has.
            if self._begins_with_type and row[0] in MemberType.__members__:
                continue
            (earlier, _), (last, above) = rows[at - 2 : at]
            is_set_apart = bool(above) and number - last > last - earlier
            text = "".join(row)
            is_odd = is_set_apart or text in row or not self._header_words.isdisjoint(row)
            is_odd = is_odd or _begins_with_total(row)
            if is_odd and "@" not in text and self._is_stray(number, row, above, is_set_apart):
                continue
            if self._numbers and not _filled(row, self._personal) and _filled(row, self._numbers):
                self._count(ReadingNotice.ROWS_WITH_ONLY_A_NUMBER, number)

    def settle(self) -> Iterator[Notice]:
        last_row, _ = self._before[-1]
        if self._other_headers not in (None, last_row):
            raise Refusal.of(ReadingReason.SECOND_LIST, row=self._other_headers)
        for reason, (row, count) in self._rows.items():
            if self._has_names or reason is ReadingNotice.ROWS_LIKE_TITLES:
                yield Notice.of(reason, row=row, count=count)

    def _positions_of(self, *fields: MemberField) -> list[int]:
        return [position for position, field in enumerate(self._fields) if field in fields]

    def _count(self, reason: ReadingNotice, number: int) -> None:
        self._rows.setdefault(reason, [number, 0])[1] += 1

    def _is_stray(self, number: int, row: list[str], above: list[str], is_set_apart: bool) -> bool:
        cells = [cell.strip(PADDING) for cell in row]
        if not self._are_headers(cells, is_set_apart):
            if _is_of_totals("\t".join(cells)):
                return True
            if is_title := self._is_title(cells, above, is_set_apart):
                self._count(ReadingNotice.ROWS_LIKE_TITLES, number)
            return is_title
        if self._is_same_layout(cells):
            self.refused[number] = ReadingReason.ROW_REPEATS_HEADERS
        else:
            self.refused[number] = ReadingReason.ROW_OF_HEADERS
            self._other_headers = self._other_headers or number
        return True

    def _are_headers(self, cells: list[str], is_set_apart: bool) -> bool:
        placed = list(zip(cells, self._fields, strict=False))
        if any(field and _VALUE.search(cell) for cell, field in placed):
            return False
        # A known word is often a value, as in "Notify by: Email", and Handy is a surname.
        named = {cell: found for cell in cells if cell and (found := _firm_meaning(cell))}
        known = {cell: ROLES[meaning.role].target for cell, meaning in named.items()}
        name = next((cell for cell, field in placed if field in _NAMES), "")
        # Nimi is Finnish for a name, and elsewhere it is one.
        if known.get(name) in _NAMES and named[name].language in self._languages:
            return True
        if known and fold(name) in vocabulary.words("cells", "person"):
            return True
        words = [cell for cell in cells if cell in known or fold(cell) in self._headers]
        return bool(known and words[1:]) and (
            is_set_apart
            or any(field in _NAMES for field in known.values())
            or any(field in _CODES and known.get(cell) in _CODES for cell, field in placed)
        )

    def _is_same_layout(self, cells: list[str]) -> bool:
        return not any(cells[len(self._fields) :]) and all(
            not cell
            or fold(cell) == header
            or ((found := _firm_meaning(cell)) and ROLES[found.role].target is field)
            for cell, header, field in zip(cells, self._headers, self._fields, strict=False)
        )

    def _is_title(self, cells: list[str], above: list[str], is_set_apart: bool) -> bool:
        if _begins_with_total(cells):
            return True
        filled = [index for index, cell in enumerate(cells) if cell]
        if len(filled) != 1 or filled[0] >= len(self._fields):
            return False
        (index,) = filled
        text, field = cells[index], self._fields[index]
        if field not in _NAMES:
            return field in _IDS and _WORD.search(text) is not None
        first_word = re.split(r"\W", fold(text), maxsplit=1)[0]
        if _NOTE.search(text) or first_word in vocabulary.words("cells", "section"):
            return True
        stands_out = text.isupper() and len(text) > 3 and not "".join(above[index:][:1]).isupper()
        return len(self._fields) > 1 and (stands_out or is_set_apart)


def _is_of_totals(line: str) -> bool:
    """Whether a row, its cells joined by tabs, has only figures after a word such as Total."""
    if not _total_at_start().match(line):
        return False
    line = _COUNT.sub("", line)
    label = line.rstrip(_FIGURES).lstrip("\t")
    if "\t" in label or not label:
        return False
    has_amounts = _AMOUNTS.fullmatch(line.partition(label)[2])
    totals = vocabulary.words("cells", "total", *(["sum"] if has_amounts else []))
    word, _, what = fold(label).partition(" ")
    is_counted = what in vocabulary.words("cells", "section") or _firm_meaning(what)
    return fold(label) in totals or bool(word in totals and is_counted)


def _begins_with_total(row: list[str]) -> bool:
    """Such as "Total fees paid", which may be a company as well. Suma alone is a name."""
    found = _total_at_start().match(next(filter(None, row), ""))
    return found is not None and fold(found[0]) in vocabulary.words("cells", "total")


@cache
def _total_at_start() -> re.Pattern[str]:
    words = [*chain(*vocabulary.lists("cells", "total"), *vocabulary.lists("cells", "sum"))]
    forms = "|".join(map(re.escape, sorted({*words, *map(fold, words)}, key=len, reverse=True)))
    return re.compile(rf"\t*(?:{forms})(?![^\W\d])", re.IGNORECASE)


def _filled(row: list[str], positions: Sequence[int]) -> bool:
    no_value = placeholders()
    for position in positions:
        cell = row[position].strip(PADDING) if position < len(row) else ""
        if cell and cell not in no_value:
            return True
    return False


def _firm_meaning(cell: str) -> Meaning | None:
    for meaning in meanings.of(cell):
        role = ROLES[meaning.role]
        if isinstance(role.target, MemberField) and role.trust is not Trust.VAGUE:
            return meaning
    return None


@cache
def _usual_headers() -> frozenset[str]:
    """Headers as they are most often typed, for a test that is quicker than `meanings.of`."""
    names = [
        name
        for section in ("headers", "parts")
        for _, role, listed in vocabulary.entries(section)
        if role in ROLES and ROLES[role].target in (*_NAMES, *_CODES)
        for name in listed
    ]
    cases = (str, str.lower, str.upper, str.capitalize, str.title)
    forms = [*names, *map(fold, names), "e-mail"]
    return frozenset(in_case(form) for form in forms for in_case in cases)
