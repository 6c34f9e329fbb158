"""Reading the values that members have under a key as a type, as an import reads a column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import timedelta
from typing import Any, Self

from app.db.tables.custom_fields import CustomFieldType, FieldDefinition
from app.errors import Problem, Refusal, under
from app.imports.options import DateOrder
from app.imports.reading import cells, dates, group_titles, numbers
from app.imports.reading.cells import BadCell
from app.members import decimals
from app.members.custom import saved
from app.members.custom.changes import MAX_OPTION, MAX_OPTIONS, Request
from app.members.custom.definitions import SELECTS, Definition, option_key
from app.members.custom.reasons import CustomFieldReason
from app.members.custom_fields import as_text, checked
from app.members.fields import latest_today
from app.text import fold, natural

_AHEAD = timedelta(days=20 * 365)
_AMOUNT = re.compile(r"(-?)\s*(\D*?)\s*(-?)\s*([\d.,].*?)\s*(\D*)")
_CURRENCIES = {"", "kr", "kr.", "zł", "r$", "us$", "eur", "usd", "gbp", "chf", "pln", "sek"}


@dataclass(frozen=True)
class Style:
    """What no single value shows about how a field's values are written."""

    date_order: DateOrder | None = None
    mark: str | None = None
    """The decimal mark. It is empty if no value shows one, and None if they show both."""
    renames: Mapping[str, str] = field(default_factory=dict)
    takes_options: bool = False

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        order = stored["date_order"]
        return replace(cls(**stored), date_order=order and DateOrder(order))

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


class Survey:
    """Hears all of a field's values, to settle their style and a select's options."""

    def __init__(self, type: CustomFieldType, request: Request, takes_options: bool) -> None:
        self._type, self._request, self._takes_options = type, request, takes_options
        self._orders: set[DateOrder] = set()
        self._marks: set[str] = set()
        self._spellings: dict[str, Counter[str]] = {}
        self.is_needed = (
            takes_options
            or type is CustomFieldType.NUMBER
            or (type is CustomFieldType.DATE and not request.date_order)
        )

    def hear(self, values: Iterable[Any]) -> None:
        values = [value for value in values if value is not None]
        if self._takes_options:
            bare = Definition(0, "", self._type)
            for name in _names_in(bare, self._request.renames, values):
                self._spellings.setdefault(option_key(name), Counter())[name] += 1
            _require_few(len(self._spellings))
            return
        for text in {value for value in values if isinstance(value, str)}:
            if self._type is CustomFieldType.NUMBER:
                if len(found := _numbers(text)) == 1:
                    self._marks.update(found)
            elif (days := _days(text)) and days.proves:
                self._orders.add(days.proves)

    def style(self) -> Style:
        given = self._request.date_order
        order = DateOrder(given) if given else _only(self._orders)
        mark = _only(self._marks) if self._marks else ""
        return Style(order, mark, self._request.renames, self._takes_options)

    def options(self) -> list[str]:
        """Each in its most frequent spelling."""
        names = (spellings.most_common(1)[0][0] for spellings in self._spellings.values())
        return sorted(names, key=lambda name: natural(fold(name)))


def new_options(definition: Definition, style: Style, values: Iterable[Any]) -> list[str]:
    names = _names_in(definition, style.renames, [each for each in values if each is not None])
    new = {option_key(name): name for name in names if not definition.offers(name)}
    _require_few(len(definition.options) + len(new))
    return list(new.values())


def read(definition: Definition, style: Style, value: Any) -> Any:
    """The value as the definition has it, or None for no value."""
    if isinstance(value, list) and definition.type not in SELECTS:
        value = value[0] if len(value) == 1 else group_titles.join(map(as_text, value))
    if definition.type in SELECTS:
        names = _names(definition, style.renames, value)
        if not names:
            return None
        value = names[0] if len(names) == 1 else names
    elif definition.type is CustomFieldType.BOOLEAN:
        with suppress(BadCell):
            value, _ = cells.read_flag(as_text(value))
    elif definition.type is CustomFieldType.NUMBER and isinstance(value, str):
        value = _number(value, style.mark)
    elif definition.type is CustomFieldType.DATE:
        value = _day(as_text(value), style.date_order)
    elif isinstance(value, dict):
        value = as_text(value)
    return None if value in (None, "") else definition.normalise(value)


def read_all(
    definition: Definition, style: Style, values: Mapping[int, Any]
) -> tuple[dict[int, Any], dict[int, list[Problem]]]:
    """What some members' values become, and what is wrong with those of the others."""
    found, misfits = {}, {}
    for key, value in values.items():
        try:
            found[key] = None if value is None else read(definition, style, value)
        except Refusal as refusal:
            misfits[key] = refusal.problems
    return found, misfits


def as_of_now(
    other: dict[str, Any], fields: Sequence[FieldDefinition], job_key: int
) -> dict[str, Any]:
    """Custom fields that a job replaced, as the definitions that are now in force have them."""
    other = dict(other)
    with under("other"):
        for each in fields:
            if each.id > job_key and each.key in other:
                with under(each.key):
                    style = Style.from_json(each.style)
                    other[each.key] = read(Definition.of(each), style, other[each.key])
        other = checked(other, {each.key: Definition.of(each) for each in fields})
    return {key: value for key, value in other.items() if value is not None}


def _names(definition: Definition, renames: Mapping[str, str], value: Any) -> list[Any]:
    is_one = definition.type is CustomFieldType.SELECT or not isinstance(value, str)
    if isinstance(value, list):
        names = value
    elif is_one or definition.offers(saved.renamed(value, renames)):
        names = [value]
    else:
        names = group_titles.split(value)
    return [saved.renamed(name, renames) for name in names if name not in (None, "")]


def _names_in(definition: Definition, renames: Mapping[str, str], values: list[Any]) -> list[str]:
    """What could be options. Anything else will be found not to fit."""
    names = (name for value in values for name in _names(definition, renames, value))
    texts = (as_text(name).strip() for name in names if not isinstance(name, list | dict))
    return [text for text in texts if 0 < len(text) <= MAX_OPTION]


def _require_few(options: int) -> None:
    if options > MAX_OPTIONS:
        raise Refusal.of(CustomFieldReason.TOO_MANY_OPTIONS, "input", "options", max=MAX_OPTIONS)


def _only(found: set[Any]) -> Any:
    return next(iter(found)) if len(found) == 1 else None


def _numbers(text: str) -> dict[str, str]:
    if not (match := _AMOUNT.fullmatch(text.replace("\N{MINUS SIGN}", "-"))):
        return {}
    minus, before, inner_minus, digits, after = match.groups()
    unit = before + after
    is_money = unit.lower() in _CURRENCIES or (
        len(unit) == 1 and unicodedata.category(unit) == "Sc"
    )
    if not is_money or (minus and inner_minus):
        return {}
    return {mark: minus + inner_minus + each for mark, each in numbers.readings(digits).items()}


def _number(text: str, mark: str | None) -> str:
    found = _numbers(text)
    if len(set(found.values())) < 2:
        return next(iter(found.values()), text)
    if mark:
        return found[mark]
    # An export writes 1.234, but never 1.000 or €1.234, which may well be thousands.
    if mark is not None and decimals.plain(text) == text:
        return text
    raise Refusal.of(CustomFieldReason.NUMBER_AMBIGUOUS)


def _days(text: str) -> dates.Readings | None:
    return dates.readings(text, latest_today() + _AHEAD)


def _day(text: str, order: DateOrder | None) -> str:
    if not (found := _days(text)):
        return text
    if order is None and found.is_ambiguous and not found.has_dots:
        raise Refusal.of(CustomFieldReason.DAY_AMBIGUOUS)
    if order is None:
        return found.day_first or found.month_first or text
    return (found.month_first if order is DateOrder.MONTH_FIRST else found.day_first) or text
