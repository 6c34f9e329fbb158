"""What a column means, given the others."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

from app.imports.reading import meanings, vocabulary
from app.imports.reading.own_files import Origin
from app.imports.reading.places import Place, undecided, with_role
from app.imports.reading.reasons import ReadingNotice
from app.imports.reading.roles import CONTACTS, GIVEN_NAMES
from app.members.fields import MemberField, latest_today
from app.notices import Notice
from app.text import camel, fold

_DATE_PARTS = ("birth_year", "birth_month", "birth_day")
_NAMES = (MemberField.NAME, MemberField.SURNAME)
_GROWN_UP = 16


def consider(places: Sequence[Place], origin: Origin) -> Iterator[Notice]:
    """Change the meanings of the undecided columns, and tell what that assumed."""
    _first_and_last(places)
    _number_after_area_code(places)
    yield from _plain_name(places)
    yield from _parts_of_a_date(places)
    yield from _numbers_of_others(places, origin)
    if not origin.is_report:
        yield from _body_weight(places)


def assumed(place: Place) -> Notice:
    field = camel(place.traits.target or "")
    return Notice.of(ReadingNotice.FIELD_ASSUMED, header=place.header, field=field)


def is_someone_elses(place: Place, places: Sequence[Place]) -> bool:
    """By a word such as `Parent`, or as `Chaperone email` is beside `Chaperone name`."""
    if meanings.is_someone_elses(place.header):
        return True
    rests = (meanings.without_words_of(each.header, place.header) for each in undecided(places))
    roles = {meaning.role for rest in rests for meaning in meanings.of(rest)}
    has_own_name = any(each.decision and each.decision.field in _NAMES for each in places)
    return has_own_name and not roles.isdisjoint(("name", "name_or_surname", "given_name"))


def _first_and_last(places: Sequence[Place]) -> None:
    """Alone, `First` and `Last` may be anything."""
    targets = {place.traits.target for place in places}
    for place in with_role(undecided(places), "first", "last"):
        if not targets.issuperset(_NAMES):
            place.meaning = None
    # In Brazil `Apelido` is a nickname, and a full name has the surname anyway.
    if with_role(places, "full_name"):
        for place in with_role(undecided(places), "nickname_or_surname"):
            place.meaning = None


def _number_after_area_code(places: Sequence[Place]) -> None:
    for before, place in pairwise(places):
        is_next = before.role in ("area_code", "phone_prefix") and before.profile.size
        if is_next and place.role == "number_sign" and not place.decision:
            place.meaning = meanings.of(MemberField.PHONE)[0]
            place.is_inferred = True


def _plain_name(places: Sequence[Place]) -> Iterator[Notice]:
    """Beside a given name, `Name` is the surname, unless its cells have the given name too."""
    given = with_role(places, *GIVEN_NAMES)
    if not given or with_role(places, "surname", "last", "nickname_or_surname"):
        return
    for place in with_role(undecided(places), "name_or_surname")[:1]:
        if _includes(place, given[0]):
            place.recast("given_name")
            place.is_inferred = True
            for each in undecided(given):
                each.meaning = None
            continue
        place.recast("surname")
        place.is_inferred = _includes(place, given[0], in_any_row=True)
        languages = (
            vocabulary.languages()[each.meaning.language] for each in given if each.meaning
        )
        if not any(language.get("name_is_surname") for language in languages):
            yield assumed(place)


def _includes(whole: Place, part: Place, in_any_row: bool = False) -> bool:
    pairs = [
        (set(fold(cell).replace(",", " ").split()), set(fold(part.profile.by_row[row]).split()))
        for row, cell in whole.profile.by_row.items()
        if row in part.profile.by_row
    ]
    return 2 * sum(some < words for words, some in pairs) > (0 if in_any_row else len(pairs))


def _parts_of_a_date(places: Sequence[Place]) -> Iterator[Notice]:
    """Year, month and day count only together, and unless they speak of birth, only if long ago."""
    parts = with_role(places, *_DATE_PARTS)
    first = {place.role: place for place in sorted(parts, key=_is_bare, reverse=True)}
    is_whole = len(first) == len(_DATE_PARTS)
    if is_whole and all(map(_is_bare, first.values())):
        year = first["birth_year"]
        if year.is_chosen or year.is_inferred:
            return
        is_whole = _is_long_ago(year) and not with_role(places, "birth_date", "birthday")
        if is_whole:
            year.is_inferred = True
            yield assumed(year)
    for place in undecided(parts):
        if not (is_whole and place in first.values()):
            # `Birthday` was taken for the day of a date that is not there.
            others = (each for each in meanings.of(place.header) if each.role == "birthday")
            place.meaning = None if place.profile.size else next(others, None)


def _is_bare(place: Place) -> bool:
    return bool(place.meaning and place.meaning.is_bare)


def _is_long_ago(year: Place) -> bool:
    years = [int(cell) for cell in year.profile.values if len(cell) == 4 and cell.isdecimal()]
    return bool(years) and median(years) <= latest_today().year - _GROWN_UP


def _numbers_of_others(places: Sequence[Place], origin: Origin) -> Iterator[Notice]:
    """An id may be that of a form's answer, or of a household."""
    names = [place for place in places if place.traits.target in _NAMES]
    names = names or with_role(places, *CONTACTS)
    for place in with_role(undecided(places), "member_number", "id"):
        is_trusted = origin.is_report or place.header == camel(MemberField.MEMBER_NUMBER)
        if place.role == "id" and with_role(places, "form"):
            place.meaning = None
            yield Notice.of(ReadingNotice.COUNTS_FORM_ANSWERS, header=place.header)
        elif not is_trusted and _mostly_repeats(place, names):
            place.meaning = None
            yield Notice.of(ReadingNotice.NUMBERS_REPEAT, header=place.header)


def _mostly_repeats(place: Place, names: Sequence[Place]) -> bool:
    """Only different people count: one who is listed twice is a duplicate, and a row error."""
    people = {
        (cell, *(fold(name.profile.by_row.get(row, "")) for name in names))
        for row, cell in place.profile.by_row.items()
    }
    uses = Counter(cell for cell, *_ in people)
    sharing = sum(count for count in uses.values() if count > 1)
    return 2 * sharing > len(people) and len(people) - len(uses) > 1


def _body_weight(places: Sequence[Place]) -> Iterator[Notice]:
    heights = [place.header for place in places if meanings.speaks_of_height(place.header)]
    for place in with_role(undecided(places), "plain_weight") if heights else ():
        place.meaning = None
        yield Notice.of(ReadingNotice.BODY_WEIGHT, header=place.header, other=heights[0])
