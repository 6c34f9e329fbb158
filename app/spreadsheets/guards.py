"""What other programs put around a value to keep it as it is, and which is no part of it.

`="0042"` and `'0042` keep a spreadsheet from dropping zeros. Address books wrap numbers and
addresses in invisible marks that fix the direction of writing.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from app.spreadsheets.escaping import escape, unescape
from app.spreadsheets.table import PADDING, Broken, Row, Table, is_blank

_DIRECTION_MARKS = "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_WITHOUT_MARKS = str.maketrans("", "", _DIRECTION_MARKS)
_SIGNS = ('="', "\0'", *_DIRECTION_MARKS)
_TEXT_FORMULA = re.compile(r'="((?:[^"]|"")*)"')
# A code has a digit and no small letter, unlike 't Hart and '80s.
_GUARDED_CODE = re.compile(r"'(?=\D*\d)[\dA-Z(][\dA-Z ()./,:-]*")


def without_direction_marks(text: str) -> str:
    return text.translate(_WITHOUT_MARKS)


def unguarded(table: Table) -> Table:
    def rows() -> Iterator[Row]:
        for chunk in table.chunks():
            text = "\0" + "\0".join(["\0".join(cells) for _, cells in chunk])
            if not any(sign in text for sign in _SIGNS):
                yield from chunk
                continue
            for number, cells in chunk:
                if isinstance(cells, Broken):
                    yield number, cells
                elif not is_blank(bare := list(map(_bare, cells))):
                    yield number, bare

    headers = [without_direction_marks(header).strip(PADDING) for header in table.headers]
    return replace(table, headers=headers, rows=rows)


def _bare(cell: str) -> str:
    if type(cell) is not str:
        return cell
    cell = (cell if cell.isascii() else without_direction_marks(cell)).strip(PADDING)
    if cell.startswith("=") and (formula := _TEXT_FORMULA.fullmatch(cell)):
        text = formula[1].replace('""', '"')
        return escape(text) if text.startswith("'") else text
    is_guarded = cell.startswith("'") and _GUARDED_CODE.fullmatch(cell) and unescape(cell) == cell
    return cell[1:] if is_guarded else cell
