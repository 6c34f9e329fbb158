"""Reading the values that members have under a key as a type, as an import reads a column."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

from app.db.tables.custom_fields import CustomFieldType, FieldDefinition
from app.errors import ErrorCode, Problem, Refusal, under
from app.imports.custom_columns import SURVEYED
from app.imports.options import Column, DateOrder, ReadOptions
from app.imports.reading import cells, defined_readers, group_titles
from app.imports.reading.cells import BadCell
from app.imports.reading.defined_readers import DefinedReader
from app.imports.reading.own_files import Origin
from app.imports.reading.places import Place
from app.imports.reading.profiles import Profile
from app.imports.reading.readers import REMEMBERED, Context
from app.imports.reading.survey import Listener
from app.members.custom import saved
from app.members.custom.changes import MAX_OPTION, MAX_OPTIONS, Request
from app.members.custom.definitions import SELECTS, Definition, option_key
from app.members.custom.reasons import CustomFieldReason
from app.members.custom_fields import as_text, checked
from app.notices import Notice
from app.text import fold, natural


@dataclass(frozen=True)
class Style:
    """What no single value shows about how a field's values are written."""

    settled: Sequence[Any] = ()
    """What the reader of its dates or numbers has settled."""
    renames: Mapping[str, str] = field(default_factory=dict)
    takes_options: bool = False


class Survey:
    """Hears all of a field's values, to settle their style and a select's options."""

    def __init__(
        self, type: CustomFieldType, request: Request, takes_options: bool, country: str | None
    ) -> None:
        self._type, self._request, self._takes_options = type, request, takes_options
        self._reader = _reader(request.key, type, country, request.date_order)
        self._listener = self._reader and Listener(self._reader)
        self._heard = 0
        self._spellings: dict[str, Counter[str]] = {}
        self.is_needed = (
            takes_options
            or type is CustomFieldType.NUMBER
            or (type is CustomFieldType.DATE and not request.date_order)
        )

    def hear(self, values: Sequence[Any]) -> None:
        if self._listener:
            texts = [text if isinstance(text := _single(each), str) else "" for each in values]
            self._listener.hear(range(self._heard + 1, self._heard + 1 + len(texts)), [texts])
            self._heard += len(texts)
        elif self._takes_options:
            bare = Definition(0, "", self._type)
            for name in _names_in(bare, self._request.renames, values):
                self._spellings.setdefault(option_key(name), Counter())[name] += 1
            _require_few(len(self._spellings))

    def settle(self) -> tuple[Style, list[Notice]]:
        notices = list(self._reader.settle()) if self._reader else []
        settled = self._reader.style if self._reader else ()
        return Style(settled, self._request.renames, self._takes_options), notices

    def options(self) -> list[str]:
        """Each in its most frequent spelling."""
        names = (spellings.most_common(1)[0][0] for spellings in self._spellings.values())
        return sorted(names, key=lambda name: natural(fold(name)))


class Conversion:
    """Turns values that are written in a style into those of a definition."""

    def __init__(self, definition: Definition, style: Style) -> None:
        self.definition, self.style = definition, style
        if reader := _reader(definition.key, definition.type):
            reader.resume(style.settled)
            self._parsed = lru_cache(REMEMBERED)(partial(_parsed, reader))

    def new_options(self, values: Iterable[Any]) -> list[str]:
        names = _names_in(self.definition, self.style.renames, values)
        new = {option_key(name): name for name in names if not self.definition.offers(name)}
        _require_few(len(self.definition.options) + len(new))
        return list(new.values())

    def read(self, value: Any) -> Any:
        """The value as the definition has it, or None for no value."""
        value = self.understood(value)
        return None if value in (None, "") else self.definition.normalise(value)

    def read_all(
        self, values: Mapping[int, Any]
    ) -> tuple[dict[int, Any], dict[int, list[Problem]]]:
        """What some members' values become, and what is wrong with those of the others."""
        found, misfits = {}, {}
        for key, value in values.items():
            try:
                found[key] = None if value is None else self.read(value)
            except Refusal as refusal:
                misfits[key] = refusal.problems
        return found, misfits

    def understood(self, value: Any) -> Any:
        """The value as a mutation would give it, which the definition has yet to check."""
        kind = self.definition.type
        if kind in SELECTS:
            names = _names(self.definition, self.style.renames, value)
            return names[0] if len(names) == 1 else names or None
        value = _single(value)
        if kind is CustomFieldType.BOOLEAN:
            with suppress(BadCell):
                value, _ = cells.read_flag(as_text(value))
        elif kind is CustomFieldType.DATE or (kind in SURVEYED and isinstance(value, str)):
            value = self._parsed(as_text(value))
        elif isinstance(value, dict):
            value = as_text(value)
        return value


def as_of_now(
    other: dict[str, Any], fields: Sequence[FieldDefinition], job_key: int
) -> dict[str, Any]:
    """Custom fields that a job replaced, as the definitions that are now in force have them."""
    other = dict(other)
    with under("other"):
        for each in fields:
            if each.id > job_key and each.key in other:
                with under(each.key):
                    conversion = Conversion(Definition.of(each), Style(**each.style))
                    other[each.key] = conversion.read(other[each.key])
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


def _names_in(
    definition: Definition, renames: Mapping[str, str], values: Iterable[Any]
) -> list[str]:
    """What could be options. Anything else will be found not to fit."""
    names = (name for value in values for name in _names(definition, renames, value))
    texts = (as_text(name).strip() for name in names if not isinstance(name, list | dict))
    return [text for text in texts if 0 < len(text) <= MAX_OPTION]


def _require_few(options: int) -> None:
    if options > MAX_OPTIONS:
        raise Refusal.of(CustomFieldReason.TOO_MANY_OPTIONS, "input", "options", max=MAX_OPTIONS)


def _single(value: Any) -> Any:
    if isinstance(value, list):
        return value[0] if len(value) == 1 else group_titles.join(map(as_text, value))
    return value


def _reader(
    key: str, kind: CustomFieldType, country: str | None = None, date_order: str | None = None
) -> DefinedReader | None:
    """That of a file whose only column has the key for its header."""
    if kind not in SURVEYED:
        return None
    place = Place(0, key, Profile(key, country), decision=Column(key, other_key=key))
    options = ReadOptions(date_order=DateOrder(date_order) if date_order else None)
    context = Context([place], options, Origin(False, False), country, None)
    return defined_readers.BY_TYPE[SURVEYED[kind]](place, context)


def _parsed(reader: DefinedReader, text: str) -> Any:
    """Nothing is set aside here: what is no whole value stays, for the definition to refuse."""
    try:
        return reader.value(text).value or text
    except BadCell as bad:
        if bad.problem.code is ErrorCode.AMBIGUOUS:
            raise Refusal([bad.problem]) from None
        return text
