"""Headers that take two rows: `Name` over `First` and `Last`, or `Date of` over `birth`."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, zip_longest

from app.imports.options import Column
from app.imports.reading import choices, date_formats, meanings
from app.imports.reading.reasons import ReadingNotice
from app.imports.reading.roles import ROLES
from app.members.fields import MemberField
from app.notices import Notice
from app.spreadsheets.header_row import as_headers, left_out
from app.spreadsheets.table import Broken, Table

_VALUE = re.compile(r"@|\d{5}|\d[-/.,]\d")


def as_one(table: Table, chosen: Sequence[Column]) -> Table:
    """The table with the row beneath its headers, or else the row above, as a part of them."""
    number = table.header_number
    if number is None:
        return table
    for below, cells in islice(table.rows(), 1):
        lower = as_headers(cells)
        is_next = below == number + 1 and type(cells) is not Broken
        if is_next and _continues(table.headers, lower, chosen):
            table.notices.append(_notice(number))
            headers = _joined(table.headers, lower, keeps_lower=False)
            return replace(table, headers=headers, rows=lambda: islice(table.rows(), 1, None))
    for above, cells in table.above[-1:]:
        upper = as_headers(cells)
        is_title = not any(upper[1:]) or any(map(_VALUE.search, upper))
        headers = _joined(upper, table.headers, keeps_lower=True)
        if above == number - 1 and not is_title and headers != list(table.headers):
            for notice in left_out(table.above, number, table.headers):
                table.notices.remove(notice)
            table.notices.extend([*left_out(table.above[:-1], above, headers), _notice(above)])
            return replace(table, headers=headers)
    return table


def _notice(first: int) -> Notice:
    return Notice.of(ReadingNotice.HEADER_IN_TWO_ROWS, first=first, second=first + 1)


def _continues(upper: Sequence[str], lower: Sequence[str], chosen: Sequence[Column]) -> bool:
    """Whether a row has more of the headers, and nothing that a member would have."""
    has_words = re.search(r"[^\W\d]|20\d\d", " ".join(lower))
    if list(upper) == list(lower) or any(map(_VALUE.search, lower)) or not has_words:
        return False
    filled = [column for column in _columns(upper, lower) if column[-1]]
    known = [
        _is_known(bottom) or _is_known(f"{caption} {bottom}") or _is_hint(bottom)
        for caption, _, bottom in filled
    ]
    named = {choices.identity(column.header) for column in chosen}
    above_values = [top for (_, top, _), fits in zip(filled, known, strict=True) if not fits]
    if any(_is_field(top) or choices.identity(top) in named for top in above_values):
        return False
    if any(caption and not top for caption, top, _ in filled):
        # Unknown words in the first column are more likely a member's name.
        return any(known) or (len(filled) > 1 and not lower[0])
    is_telling = sum(known) > 1 or any(
        _is_hint(bottom) or (_is_known(f"{top} {bottom}") and not _is_known(top))
        for _, top, bottom in filled
    )
    return is_telling and _adds_nothing_else(upper, lower)


def _adds_nothing_else(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Without a caption over several columns, it may only finish, explain or translate them."""
    return len(lower) <= len(upper) and all(
        not bottom
        or not _is_field(top)
        or _is_hint(bottom)
        or _is_known(f"{top} {bottom}")
        or _targets(top) & _targets(bottom)
        or _targets(bottom) == {MemberField.SURNAME}
        for top, bottom in zip(upper, lower, strict=False)
    )


def _columns(upper: Sequence[str], lower: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """Each column's two cells, after the caption that is over it or reaches it from the left."""
    caption = ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        caption = (top or caption) if bottom else ""
        yield caption, top, bottom


def _joined(upper: Sequence[str], lower: Sequence[str], keeps_lower: bool) -> list[str]:
    """With `keeps_lower`, a caption is left out wherever the header beneath it does without."""
    columns = list(_columns(upper, lower))
    uses = Counter(lower)
    headers, seen = [], set()
    for caption, top, bottom in columns:
        both = f"{caption} {bottom}".strip()
        is_others = caption != upper[0] and meanings.is_someone_elses(caption)
        is_repeated = bottom in seen or (uses[bottom] > 1 and not _is_field(bottom))
        if not bottom or bottom == top:
            headers.append(top)
        elif (
            is_others
            or is_repeated
            or (_is_known(both) and not (keeps_lower and _is_field(bottom)))
        ):
            headers.append(both)
        elif _is_known(bottom) or keeps_lower:
            headers.append(bottom)
        else:
            headers.append(top if _is_hint(bottom) and _is_known(top) else both)
        seen.add(headers[-1])
    return headers


def _targets(header: str) -> set[str]:
    return {target for meaning in meanings.of(header) if (target := ROLES[meaning.role].target)}


def _is_known(header: str) -> bool:
    return bool(_targets(header))


def _is_field(header: str) -> bool:
    roles = (ROLES[meaning.role] for meaning in meanings.of(header))
    return any(isinstance(role.target, MemberField) and not role.is_piece for role in roles)


def _is_hint(cell: str) -> bool:
    """Such as (optional) or dd/mm/yyyy."""
    return (cell.startswith("(") and cell.endswith(")")) or date_formats.split(cell)[1] is not None
