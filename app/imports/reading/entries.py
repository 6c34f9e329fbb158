"""The whole record: which columns make an email, a phone, a link, an address or a group."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from app.ids import Kind
from app.imports.options import Column, RecordPart
from app.imports.reading import record_columns
from app.imports.reading.meanings import Meaning
from app.imports.reading.places import Place, undecided, with_role
from app.imports.reading.reasons import ReadingNotice
from app.imports.reading.roles import CONTACTS, ROLES
from app.members.details import COLUMNS, Detail
from app.notices import Notice

Slot = tuple[str, int]
"""Which entry of its kind a column belongs to: the sort of its label, and its number."""

_ADDRESS = ("street", "house_number", "city", "region", "postcode", "country", "street_label")
_SINGLE = {"email": Kind.EMAIL, "phone": Kind.PHONE, "link": Kind.LINK}
_WORTH_A_NOTICE = ("street", "city", "link", "groups", "status", *CONTACTS)


def is_part(role: str) -> bool:
    """Whether a column has this role only with the option `wholeRecord`."""
    return role == "status" or isinstance(ROLES[role].target, RecordPart)


def place_parts(places: Sequence[Place], whole_record: bool, is_export: bool) -> Iterator[Notice]:
    if not whole_record:
        parts = [
            place
            for place in undecided(places)
            if place.role in _WORTH_A_NOTICE
            or (is_export and place.header in record_columns.HEADERS)
        ]
        for place in [each for each in parts if each.profile.size][:1]:
            yield Notice.of(ReadingNotice.WHOLE_RECORD_OFF, header=place.header)
        return
    _find_house_numbers(places)
    slots = _address_slots(with_role(places, *_ADDRESS))
    for place in places:
        if place.is_chosen or not place.meaning:
            continue
        label = _label_of(slots, place) if place in slots else place.meaning.label
        if place.decision and place.role in CONTACTS:
            place.decision = replace(place.decision, label=label)
        elif not place.decision and (part := _part_of(place, places)):
            is_labelled = part is not RecordPart.GROUPS
            place.decision = Column(place.header, part=part, label=label if is_labelled else None)


def _find_house_numbers(places: Sequence[Place]) -> None:
    """`Nº` is one only right after a street, and nothing is one without a street."""
    for place in with_role(undecided(places), "number_sign"):
        if place.position and places[place.position - 1].role == "street":
            place.recast("house_number")
            place.is_inferred = True
    for place in with_role(undecided(places), "house_number"):
        if not with_role(places, "street"):
            place.meaning = None


def _part_of(place: Place, places: Sequence[Place]) -> RecordPart | None:
    target = place.traits.target
    if place.role in CONTACTS or (place.is_piece and target == RecordPart.PHONE):
        return RecordPart(target or "")
    if place.traits.is_piece and place.role != "street_label":
        is_label = isinstance(target, RecordPart) and _labelled_by(place, places)
        return RecordPart(target or "") if is_label else None
    return target if isinstance(target, RecordPart) else None


def _slot(meaning: Meaning | None) -> Slot:
    return (meaning.sort, meaning.number or 1) if meaning else ("", 1)


def _labelled_by(label: Place, places: Sequence[Place]) -> list[Place]:
    entries = with_role(places, str(label.role).removesuffix("_label"))
    return [each for each in entries if _slot(each.meaning) == _slot(label.meaning)][:1]


def _address_slots(parts: Sequence[Place]) -> dict[Place, Slot]:
    """`Address 2` is a second line, unless a `City 2` shows that it is a second address."""
    lines = [p for p in parts if p.role == "street" and p.meaning and p.meaning.is_bare]
    numbered = {_slot(place.meaning) for place in parts if place not in lines}
    slots = {place: _slot(place.meaning) for place in parts}
    slots |= {place: (slots[place][0], 1) for place in lines if slots[place] not in numbered}
    # In `Home address, Town`, the town is that of the street before it.
    streets = with_role(parts, "street")
    for place in parts:
        before = [slots[street] for street in streets if street.position < place.position]
        is_unmarked = place.meaning and not (place.meaning.sort or place.meaning.number)
        has_street = any(slots[street] == slots[place] for street in streets)
        if is_unmarked and streets and not has_street and not place.is_chosen:
            slots[place] = before[-1] if before else slots[streets[0]]
    return slots


def _label_of(slots: Mapping[Place, Slot], place: Place) -> str | None:
    labels = (each.meaning.label for each in slots if each.meaning and slots[each] == slots[place])
    return next(filter(None, labels), None)


class Entries:
    """Makes a row's contact details and groups of the values in its columns."""

    def __init__(self, places: Sequence[Place]) -> None:
        placed = [place for place in places if not place.column.other_key]
        single = [place for place in with_role(placed, *_SINGLE) if not place.is_piece]
        self._single = sorted(single, key=lambda place: (not place.column.field, place.rank))
        self._labels = {
            entry: label.position
            for label in with_role(placed, *(f"{role}_label" for role in _SINGLE))
            for entry in _labelled_by(label, placed)
        }
        self._addresses: dict[Slot, list[Place]] = defaultdict(list)
        for place, slot in _address_slots(with_role(placed, *_ADDRESS)).items():
            self._addresses[slot].append(place)
        self._groups = [place.position for place in with_role(placed, "groups")]

    def details(
        self, given: dict[str, Any], values: Mapping[int, Any], more: Mapping[int, Sequence[str]]
    ) -> list[Detail]:
        """The first email and the first phone go into `given`, if it has none.

        `values` are by position, and so are the further values that one cell has.
        """
        found = []
        for place in self._single:
            kind = _SINGLE[str(place.role)]
            field = COLUMNS.get(kind)
            value = given.get(field or "") if place.column.field else values.get(place.position)
            if value is None:
                continue
            label = _cell_label(values, self._labels.get(place)) or place.column.label
            is_primary = field is not None and (bool(place.column.field) or field not in given)
            if field and is_primary:
                given[field] = value
            if label or not is_primary:
                found.append(Detail(kind, 0, value, label, is_primary))
            found += (Detail(kind, 0, each, label) for each in more.get(place.position, ()))
        return found + [
            each for parts in self._addresses.values() for each in _address(parts, values)
        ]

    def groups(self, values: Mapping[int, Any]) -> list[str]:
        titles = (title for position in self._groups for title in values.get(position, ()))
        return list(dict.fromkeys(titles))


def _cell_label(values: Mapping[int, Any], position: int | None) -> str | None:
    return None if position is None else values.get(position)


def _address(places: Sequence[Place], values: Mapping[int, Any]) -> Iterator[Detail]:
    parts: dict[str, str] = {}
    label, before = next(filter(None, (place.column.label for place in places)), None), None
    for place in places:
        if (text := values.get(place.position)) is None:
            continue
        if place.role == "street_label":
            label = text
        elif (part := str(place.column.part)) in parts:
            between = " " if "house_number" in (before, place.role) else ", "
            parts[part] += between + text
        else:
            parts[part] = text
        before = place.role
    if parts:
        yield Detail(Kind.ADDRESS, 0, parts, label)


def is_overflow(column: Column) -> bool:
    return column.header == record_columns.MORE and column.other_key == column.header
