"""Reading the values that members have under a key as a type, as an import reads a column."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, Self

from app.db.enums import JobKind
from app.db.session import ReadSession
from app.db.tables.custom_fields import CustomFieldType
from app.db.tables.jobs import Job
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
from app.members.custom import definitions, saved
from app.members.custom.changes import MAX_OPTION, MAX_OPTIONS, Request
from app.members.custom.definitions import SELECTS, Definition, Definitions, option_key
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
        value = self._understood(value)
        return None if value in (None, "") else self.definition.normalise(value)

    def carry_over(self, value: Any) -> Any:
        """Like `read`, but what does not fit is kept, since it may fit a later definition."""
        with suppress(Refusal):
            return self.read(value)
        return self._understood(value)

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

    def _understood(self, value: Any) -> Any:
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


class Since:
    """What has become of an organization's custom fields since a job."""

    def __init__(self, defined: Definitions, later_jobs: Sequence[Mapping[str, Any]]) -> None:
        """`later_jobs` are the options of those that put a definition in force, in their order."""
        self._defined = defined
        requests = [Request(**options["request"]) for options in later_jobs]
        self._conversions = [
            Conversion(self._as_it_was(request, requests), Style(**options["style"]))
            for request, options in zip(requests, later_jobs, strict=True)
        ]

    @classmethod
    async def load(cls, session: ReadSession, job: Job) -> Self:
        later = Job.of(job.organization_id).where(
            Job.c.id > job.id, Job.c.kind == JobKind.CHANGE_CUSTOM_FIELD
        )
        found = await session.scalars(later.with_only_columns(Job.c.options).order_by(Job.c.id))
        defined = await definitions.of(session, job.organization_id)
        return cls(defined, [options for options in found if "style" in options])

    def as_of_now(self, other: dict[str, Any]) -> dict[str, Any]:
        """Custom fields that the job replaced, as they would be by now if it had not."""
        other = dict(other)
        with under("other"):
            for conversion in self._conversions:
                if other.get(key := conversion.definition.key) is not None:
                    with under(key):
                        other[key] = conversion.carry_over(other[key])
            other = checked(other, self._defined)
        return {key: value for key, value in other.items() if value is not None}

    def _as_it_was(self, request: Request, requests: Sequence[Request]) -> Definition:
        """A replaced definition is gone, so this has every name that may have been an option."""
        assert request.type
        now, same = self._defined.get(request.key), [r for r in requests if r.key == request.key]
        names = [
            *(old for each in same for old in each.renames),
            *(new for each in same for new in each.renames.values()),
            *(now.options if now else ()),
            *(request.options or ()),
        ]
        return Definition(0, request.key, CustomFieldType(request.type), tuple(names))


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
