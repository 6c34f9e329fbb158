"""Reading the dates and numbers of defined custom fields, in a file or as members have them.

What such a reader has settled is its `style`, with which another can go on after a crash.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from app.errors import Refusal
from app.imports.options import DateOrder
from app.imports.reading import dates
from app.imports.reading.cells import BadCell
from app.imports.reading.date_formats import DateFormat
from app.imports.reading.date_readers import DateReader
from app.imports.reading.readers import NumberReader, Read
from app.members import decimals
from app.members.custom.reasons import CustomFieldReason
from app.notices import Notice
from app.spreadsheets.escaping import unescape

_AMOUNT = re.compile(r"(-?)\s*(\D*?)\s*(-?)\s*([\d.,].*?)\s*(\D*)")
_CURRENCIES = {"kr", "kr.", "zł", "r$", "us$", "eur", "usd", "gbp", "chf", "pln", "sek"}


class AmountReader(NumberReader):
    """Its numbers may be below zero, and have a currency."""

    may_be_negative = True

    @property
    def style(self) -> Sequence[Any]:
        return self._mark, self._is_assumed

    def resume(self, style: Sequence[Any]) -> None:
        self._mark, self._is_assumed = style

    def bare(self, cell: str) -> str:
        if match := _AMOUNT.fullmatch(unescape(cell).replace("\N{MINUS SIGN}", "-")):
            minus, before, inner_minus, digits, after = match.groups()
            if _is_currency(before + after):
                return minus + inner_minus + digits
        return cell

    def may_be_a_fraction(self, cell: str) -> bool:
        """Rollbook writes 1.234, but never 1.000 or €1.234, which may well be thousands."""
        return decimals.plain(text := unescape(cell)) == text


class DayReader(DateReader):
    """Its days may be yet to come. Without an order, only the dates that need one fail."""

    ahead = timedelta(days=20 * 365)

    @property
    def style(self) -> Sequence[Any]:
        return self._order, self._order_with_dots, self._format is DateFormat.YEAR_FIRST

    def resume(self, style: Sequence[Any]) -> None:
        self._order, self._order_with_dots = (each and DateOrder(each) for each in style[:2])
        if any(style[2:]):
            self.put_year_first()

    def settle_order(self) -> Iterator[Notice]:
        with suppress(Refusal):
            yield from super().settle_order()

    def day(self, order: DateOrder | None, found: dates.Readings | None, cell: str) -> Read:
        if order is None and found and found.is_ambiguous:
            raise BadCell(CustomFieldReason.DAY_AMBIGUOUS, unescape(cell))
        return super().day(order or (found.proves if found else None), found, cell)


DefinedReader = AmountReader | DayReader
BY_TYPE: dict[type, type[DefinedReader]] = {Decimal: AmountReader, date: DayReader}


def _is_currency(unit: str) -> bool:
    return unit.lower() in _CURRENCIES or (len(unit) == 1 and unicodedata.category(unit) == "Sc")
