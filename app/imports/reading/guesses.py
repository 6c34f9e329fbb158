"""Where a header alone does not tell which field a column is, its cells and neighbours may."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import islice

from app.imports.reading import header_names as names
from app.imports.reading.header_names import Fit
from app.imports.reading.reasons import ReadingNotice
from app.members.fields import MemberField
from app.notices import Notice
from app.spreadsheets.escaping import PLACEHOLDERS
from app.spreadsheets.limits import MAX_ROWS
from app.spreadsheets.table import PADDING, Broken, Table
from app.text import camel

_SAMPLED_ROWS = 200
_NUMBER = re.compile(r"\S*\d\S*")
_FULL_NAME = re.compile(r"\D{2,}[ ,]\D{2,}")


def assumption(header: str, field: MemberField) -> Notice:
    return Notice.of(ReadingNotice.FIELD_ASSUMED, header=header, field=camel(field))


def in_context(
    fits: dict[int, Fit], headers: Sequence[str], notices: list[Notice]
) -> dict[int, Fit]:
    """The fits, given what the other headers say."""
    fits = dict(fits)
    given_names = [found for found in fits.values() if names.is_given_name(found)]
    has_surname = any(
        found.field is MemberField.SURNAME and not names.is_one_of(found, *names.SECOND_SURNAMES)
        for found in fits.values()
    )
    spellings = set(map(names.spelling, headers))
    is_form = not names.FORM_COLUMNS.isdisjoint(spellings)
    for index, found in list(fits.items()):
        if given_names and not has_surname and names.is_one_of(found, "name", "nom"):
            fits[index] = Fit(MemberField.SURNAME, 0)
            has_surname = True
            # In English it may as well be the whole name.
            if not any(names.is_one_of(each, *names.BESIDE_SURNAME) for each in given_names):
                notices.append(assumption(headers[index], MemberField.SURNAME))
        elif "nomecompleto" in spellings and names.is_one_of(found, "apelido"):
            del fits[index]  # In Brazil it is a nickname, and the full name has the surname anyway.
        elif is_form and names.spelling(headers[index]) == "id":
            del fits[index]
            notices.append(Notice.of(ReadingNotice.COUNTS_FORM_ANSWERS, header=headers[index]))
    return fits


def empty_before_filled(table: Table, rivals: Sequence[int]) -> Sequence[int]:
    """Of columns that fit one field, best first, the empty ones before the first with a value."""
    best = len(rivals)
    for _, row in islice(table.rows(), MAX_ROWS):
        best = next((place for place in range(best) if _value(row, rivals[place])), best)
        if best == 0:
            break
    return rivals[:best] if best < len(rivals) else []


def vague_columns(
    table: Table, free: Mapping[int, str], taken: Collection[MemberField]
) -> dict[MemberField, int]:
    """The columns such as `Socio` and `Nº` whose cells suit a field that no other column has."""
    first = next((index for index, header in enumerate(table.headers) if header), None)
    members = [index for index, header in free.items() if names.is_member_word(header)]
    # Further to the right, it is more often the number of a house.
    signs = [index for index in free if index == first and names.is_number_sign(free[index])]
    found: dict[MemberField, int] = {}
    for field, form, candidates in (
        (MemberField.MEMBER_NUMBER, _NUMBER, members + signs),
        (MemberField.NAME, _FULL_NAME, members),
    ):
        for index in () if field in taken else candidates:
            rows = islice(table.rows(), _SAMPLED_ROWS)
            cells = [cell for _, row in rows if (cell := _value(row, index))]
            # A class of membership, or 1 and 0, would repeat.
            if 2 * len(set(filter(form.fullmatch, cells))) > len(cells):
                found.setdefault(field, index)
    return found


def _value(row: list[str], index: int) -> str:
    cell = "" if isinstance(row, Broken) or index >= len(row) else row[index].strip(PADDING)
    return "" if cell in PLACEHOLDERS else cell
