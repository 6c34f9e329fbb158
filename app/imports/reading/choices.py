"""The caller's `columns`, which come before anything that a file suggests."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from app.errors import Refusal, under
from app.imports.options import Column, RecordPart
from app.imports.reading import meanings
from app.imports.reading.meanings import Meaning
from app.imports.reading.places import Place
from app.imports.reading.reasons import ReadingReason
from app.imports.reading.roles import ROLES
from app.imports.reasons import ImportReason
from app.members.custom_fields import MAX_KEY
from app.spreadsheets.table import PADDING
from app.text import required

OPTION = ("options", "columns")
_LAST = 100


def identity(header: str) -> str:
    return meanings.spelling(header) or header


def follow(places: Sequence[Place], chosen: Sequence[Column]) -> None:
    """Several choices for one header take its columns in turn."""
    decided: set[Place] = set()
    for position, choice in enumerate(chosen):
        path = (*OPTION, str(position))
        if sum(each is not None for each in (choice.field, choice.other_key, choice.part)) > 1:
            raise Refusal.of(ImportReason.COLUMN_TARGET_UNCLEAR, *path)
        with under(*path, "otherKey"):
            key = None if choice.other_key is None else required(choice.other_key, MAX_KEY)
        matches = _matching(places, choice.header)
        if not matches:
            raise Refusal.of(ReadingReason.NO_SUCH_COLUMN, *path, "header", header=choice.header)
        if not (left := [place for place in matches if place not in decided]):
            raise Refusal.of(
                ReadingReason.COLUMN_LISTED_TWICE, *path, "header", header=choice.header
            )
        decided.add(left[0])
        for place in left:
            place.is_chosen = True
            place.meaning = _meaning(place, choice)
            label = (choice.label or "").strip() or None
            place.decision = replace(choice, header=place.header, other_key=key, label=label)
    # A prefix or a second surname that is chosen by itself is meant to be the whole value.
    wholes = {place.traits.target for place in decided if not place.traits.is_piece}
    for place in decided:
        if place.traits.is_piece and place.traits.target not in wholes:
            place.recast(str(place.traits.target))


def _meaning(place: Place, choice: Column) -> Meaning | None:
    """A choice that agrees with the header keeps what else that says, such as being a prefix."""
    target = choice.field or choice.part
    if target is None:
        return None
    candidates = (*filter(None, [place.meaning]), *meanings.of(place.header))
    agreeing = (each for each in candidates if ROLES[each.role].target == target)
    meaning = next(agreeing, Meaning(target.value, rank=(1, _LAST)))
    if isinstance(target, RecordPart) and choice.label != meaning.label:
        return meaning._replace(label=choice.label, sort=meanings.sort_of(choice.label))
    return meaning


def _matching(places: Sequence[Place], wanted: str) -> list[Place]:
    """Those whose headers are spelled exactly so, or else alike."""
    for form in (lambda text: unicodedata.normalize("NFC", text.strip(PADDING)), identity):
        if found := [place for place in places if form(place.header) == form(wanted)]:
            return found
    return []
