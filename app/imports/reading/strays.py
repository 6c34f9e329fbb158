"""Rows beneath the headers that are no members: further headers, and the titles of sections."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

from app.imports.options import Column
from app.imports.reading.header_names import fit, usual_forms
from app.imports.reading.reasons import ReadingNotice
from app.members.fields import MemberField
from app.notices import Notice
from app.spreadsheets import limits
from app.spreadsheets.table import PADDING
from app.text import fold

REPEATED_HEADERS = "This row repeats the headers. Remove it."

_NAMES = (MemberField.NAME, MemberField.SURNAME)
_CODES = (
    *(MemberField.MEMBER_NUMBER, MemberField.NATIONAL_ID, MemberField.BIRTH_DATE),
    *(MemberField.EMAIL, MemberField.PHONE),
)
_PERSON = ("contact", "contacto", "contacte", "kontakt", "contato", "contatto", "responsable")
_VALUE = re.compile(r"@|^[\W_]*\d[\d\W]*$")
_WORD = re.compile(r"[^\W\d]{4}(?:$|:? )")
_NOTE = re.compile(
    r":|\d[-/.]\d\d?[-/.]\d|\b(?:19|20)\d\d\b|^[-=*(\[]"
    r"|^(?:(?:juvenil|infantil|senior|junior|adult[oei]?|veteran[oi]?|alevin|jeune|enfant|baja|"
    r"baixe|alta|socio|member|membre|adherent)e?s|kinder|jugend|erwachsene|senioren|mitglieder|"
    r"children|youth|board|staff|junta|bureau|vorstand|page|pagina|seite)\b"
)
_LISTED_ROWS = 5

_fit = lru_cache(1000)(fit)
_usual_forms = cache(usual_forms)


class Strays:
    """Hears the rows that might be strays. Few are, so the survey spares it the others."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._columns = columns
        self._headers = [fold(column.header) for column in columns]
        self.header_words = _usual_forms() | {column.header for column in columns}
        self.refused: dict[int, str] = {}
        """Why each of these rows is no member."""
        self._other_headers: int | None = None
        self._titles: list[int] = []
        self._title_count = 0

    def hear(self, number: int, row: list[str], above: list[str], is_set_apart: bool) -> None:
        cells = [cell.strip(PADDING) for cell in row]
        if self._are_headers(cells, is_set_apart):
            if self._is_same_layout(cells):
                self.refused[number] = REPEATED_HEADERS
            else:
                self.refused[number] = "This row has headers, and is no member. Remove it."
                self._other_headers = self._other_headers or number
        elif self._is_title(cells, above, is_set_apart):
            self._title_count += 1
            if len(self._titles) < _LISTED_ROWS:
                self._titles.append(number)

    def refuse_second_list(self, last_row: int) -> None:
        if self._other_headers not in (None, last_row):
            raise limits.unreadable(
                f"Row {self._other_headers} has other headers than those above it, so the file "
                "seems to hold two lists. Put all members beneath one row of headers, remove what "
                "is no member, or import each list as a file of its own."
            )

    def notices(self) -> list[Notice]:
        if not self._titles:
            return []
        return [
            Notice.of(ReadingNotice.ROWS_LIKE_TITLES, row=self._titles[0], count=self._title_count)
        ]

    def _are_headers(self, cells: list[str], is_set_apart: bool) -> bool:
        placed = [(cell, column.field) for cell, column in zip(cells, self._columns, strict=False)]
        if any(field and _VALUE.search(cell) for cell, field in placed):
            return False
        # A known word is often a value, as in "Notify by: Email", and Handy is a surname.
        known = {cell: found.field for cell in cells if cell and (found := _fit(cell))}
        if not known:
            return False
        first_name = next((cell for cell, field in placed if field in _NAMES), "")
        if known.get(first_name) in _NAMES or fold(first_name) in _PERSON:
            return True
        words = [cell for cell in cells if cell in known or fold(cell) in self._headers]
        return len(words) > 1 and (
            is_set_apart
            or any(field in _NAMES for field in known.values())
            or any(field in _CODES and known.get(cell) in _CODES for cell, field in placed)
        )

    def _is_same_layout(self, cells: list[str]) -> bool:
        return not any(cells[len(self._columns) :]) and all(
            not cell or fold(cell) == header or ((found := _fit(cell)) and found.field is own.field)
            for cell, header, own in zip(cells, self._headers, self._columns, strict=False)
        )

    def _is_title(self, cells: list[str], above: list[str], is_set_apart: bool) -> bool:
        filled = [index for index, cell in enumerate(cells) if cell]
        if len(filled) != 1 or filled[0] >= len(self._columns):
            return False
        (index,) = filled
        text, field = cells[index], self._columns[index].field
        if field in (MemberField.MEMBER_NUMBER, MemberField.NATIONAL_ID):
            return _WORD.search(text) is not None
        if field not in _NAMES:
            return field is None and index == 0
        stands_out = text.isupper() and len(text) > 3 and not "".join(above[index:][:1]).isupper()
        is_alone = len(self._columns) > 1
        return bool(_NOTE.search(fold(text))) or (is_alone and (stands_out or is_set_apart))
