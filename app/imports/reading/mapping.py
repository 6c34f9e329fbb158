"""Which column goes where: a header's meaning, weighed with its cells and its neighbours."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.errors import Refusal
from app.imports.options import Column, ReadOptions
from app.imports.reading import (
    choices,
    entries,
    joins,
    json_columns,
    meanings,
    neighbours,
    own_files,
    record_columns,
)
from app.imports.reading.meanings import Meaning
from app.imports.reading.own_files import Origin
from app.imports.reading.places import Place, undecided, with_role
from app.imports.reading.profiles import Profile, Shape
from app.imports.reading.reasons import ReadingNotice, ReadingReason
from app.imports.reading.roles import CONTACTS, ROLES, Trust
from app.members.custom_fields import MAX_KEY
from app.members.fields import MemberField
from app.notices import Notice
from app.spreadsheets.table import column_letters
from app.text import camel, fold, required

_FIELD_NAMES = {camel(field) for field in MemberField}
_ORDER = {role: position for position, role in enumerate(ROLES)}
_CONVINCING = 0.6


def map_columns(
    profiles: Sequence[Profile], options: ReadOptions, origin: Origin
) -> tuple[list[Place], list[Notice]]:
    """Decide on every column. One without a header is named after its letter."""
    headers = [each.header for each in profiles]
    places = [Place(at, _name(at, headers), each) for at, each in enumerate(profiles)]
    doubts = {place: _weigh(place, origin, options.whole_record) for place in places}
    choices.follow(places, options.columns)
    _refuse_repeats(undecided(places))

    notices = [] if origin.is_export else list(neighbours.consider(places, origin))
    notices += _award_fields(places, origin, options.whole_record)
    if not origin.is_export:
        notices += _infer_from_cells(places, origin, options.whole_record)
    joins.attach(places)
    notices += entries.place_parts(places, options.whole_record, origin.is_export)
    for place in undecided(places):
        place.decision = _as_custom(place)
        notices += doubts[place]
        if not place.profile.header and place.profile.is_filled:
            notices.append(Notice.of(ReadingNotice.COLUMN_WITHOUT_HEADER, header=place.header))
    fields = {place.column.field for place in places}
    if places and fields.isdisjoint((MemberField.NAME, MemberField.SURNAME)):
        notices.append(Notice.of(ReadingNotice.NO_NAME_COLUMN))
    _refuse_shared_targets(places)
    for place in places:
        place.decision = replace(place.column, report_header=_report_header(place, options, origin))
    return places, notices


def _name(position: int, headers: Sequence[str]) -> str:
    name = f"Column {column_letters(position)}"
    return headers[position] or (f"{name} (no header)" if name in headers else name)


def _weigh(place: Place, origin: Origin, whole_record: bool) -> list[Notice]:
    """Give it the first meaning that its cells allow. The notice is for if it ends up custom."""
    stated = None
    if origin.is_report:
        stated, place.header = own_files.stated_role(place.header)
    is_of_record = whole_record and place.header in record_columns.HEADERS
    is_known = is_of_record or place.header in _FIELD_NAMES
    if own_files.custom_key(place.header) or (origin.is_export and not is_known):
        return []
    possible = sorted(meanings.of(place.header), key=lambda meaning: _ORDER[meaning.role])
    if stated:
        place.is_second = stated == "second"
        place.is_inferred = not place.is_second
        place.meaning = next((each for each in possible if each.role == stated), None)
        place.meaning = place.meaning or next(iter(possible), None)
        if place.is_inferred:
            place.recast(stated)
        return []
    for meaning in possible:
        if origin.is_export or not _is_contradicted(meaning, place.profile, origin):
            place.meaning = meaning
            return []
    roles = (ROLES[meaning.role] for meaning in possible)
    fields = [camel(role.target) for role in roles if role.target and role.trust is not Trust.VAGUE]
    reason = ReadingNotice.CELLS_CONTRADICT_HEADER
    return [Notice.of(reason, header=place.header, field=field) for field in fields[:1]]


def _is_contradicted(meaning: Meaning, profile: Profile, origin: Origin) -> bool:
    role = ROLES[meaning.role]
    if role.trust is Trust.FIRM and (origin.is_report or profile.header in _FIELD_NAMES):
        return False
    if profile.share(Shape.NESTED) > 0.5:
        return meaning.role != "groups"
    # A lesser word for a contact, such as `Port` or `Mail`, needs one cell that could be such.
    if meaning.role in CONTACTS and (meaning.label or not meaning.is_bare) and profile.size > 1:
        form = ".*@.*" if meaning.role == "email" else r"(?:\D*\d){5}.*"
        return not profile.share_matching(f"(?s){form}") or role.is_contradicted(profile)
    return role.is_contradicted(profile)


def _award_fields(places: Sequence[Place], origin: Origin, whole_record: bool) -> Iterator[Notice]:
    """Each field goes to the column that fits it best, but an empty one yields to a filled one."""

    def is_empty(place: Place) -> bool:
        is_entry = whole_record and place.role in CONTACTS
        return not (place.profile.size or origin.is_export or is_entry)

    for field in MemberField:
        rivals = [
            place
            for place in undecided(places)
            if place.traits.target is field and not place.traits.is_piece
            if not place.is_second and (whole_record or place.role != "status" or place.is_inferred)
        ]
        rivals.sort(key=lambda place: (is_empty(place), place.rank))
        holder = _holder(places, field)
        for place in rivals:
            if holder is None:
                holder = place
                place.decision = Column(place.header, field)
                if place.role == "id":
                    yield neighbours.assumed(place)
            elif place.role not in CONTACTS:
                place.meaning = None
                yield from _loss(ReadingNotice.FIELD_TAKEN, place, holder)
            elif not whole_record:
                yield from _loss(ReadingNotice.SECOND_CONTACT, place, holder)


def _holder(places: Sequence[Place], field: MemberField) -> Place | None:
    holders = (place for place in places if place.decision and place.decision.field is field)
    return next((place for place in holders if not place.traits.is_piece), None)


def _loss(reason: ReadingNotice, place: Place, holder: Place) -> Iterator[Notice]:
    if place.profile.size or not holder.profile.size:
        field = camel(holder.column.field or "")
        yield Notice.of(reason, header=place.header, other=holder.header, field=field)


def _infer_from_cells(
    places: Sequence[Place], origin: Origin, whole_record: bool
) -> Iterator[Notice]:
    """Find the fields that no header names, among the columns that would be custom."""
    for field in (MemberField.MEMBER_NUMBER, MemberField.NAME, *map(MemberField, CONTACTS)):
        fitting = (
            place for place in undecided(places) if _looks_like(field, place, places, origin)
        )
        for place in fitting:
            is_missing = not _holder(places, field) and not with_role(places, field)
            if is_missing or (whole_record and place.role == "label_only"):
                place.recast(field.value)
                place.is_inferred = True
            if is_missing:
                place.decision = Column(place.header, field)
                yield neighbours.assumed(place)


def _looks_like(field: MemberField, place: Place, places: Sequence[Place], origin: Origin) -> bool:
    if field in CONTACTS:
        is_wanted = place.role == "label_only" or not _holder(places, field)
        return is_wanted and not origin.is_report and _has_contacts(field, place, places)
    # Further to the right, `Nº` is more often the number of a house.
    is_first = not any(each.profile.header for each in places[: place.position])
    is_sign = place.role == "number_sign" and is_first and field is MemberField.MEMBER_NUMBER
    form = r"\S*\d\S*" if field is MemberField.MEMBER_NUMBER else r"\D{2,}[ ,]\D{2,}"
    # A class of membership, or 1 and 0, would repeat.
    is_distinct = 2 * len(place.profile.values) > place.profile.size
    is_named = is_sign or place.role == "member"
    return is_named and is_distinct and place.profile.share_matching(form) > 0.5


def _has_contacts(field: MemberField, place: Place, places: Sequence[Place]) -> bool:
    """Whether a column that would be custom has the members' own emails, or phones."""
    profile, header = place.profile, place.header
    if place.traits.target or own_files.custom_key(header) or profile.share(Shape.NESTED):
        return False
    if field is MemberField.PHONE:
        may_be_one = place.role == "label_only" or meanings.may_name_a_phone(header)
        # Where phones have eight digits, so have many other numbers.
        is_typical = profile.share_matching(r"[+(0].*|.*\d[ -]\d.*|\d{9,}") >= _CONVINCING
        if not (may_be_one and (is_typical or meanings.has_phone_word(header))):
            return False
    is_convincing = profile.share(CONTACTS[field]) >= _CONVINCING
    return is_convincing and not neighbours.is_someone_elses(place, places)


def _as_custom(place: Place) -> Column:
    if place.role not in CONTACTS and not place.is_piece:
        place.meaning = None
    try:
        key = required(own_files.custom_key(place.header) or place.header, MAX_KEY)
    except Refusal:
        column = column_letters(place.position)
        reason = ReadingReason.HEADER_UNUSABLE
        raise Refusal.of(reason, *choices.OPTION, column=column, max=MAX_KEY) from None
    return Column(place.header, other_key=key)


def _report_header(place: Place, options: ReadOptions, origin: Origin) -> str | None:
    """A header that says outright what the column is, where a few of its cells might not."""
    if place.is_chosen or origin.is_export or own_files.custom_key(place.header):
        return None
    if place.meaning is None:
        roles = {meaning.role for meaning in meanings.of(place.header)}
        in_play = {role for role in roles if options.whole_record or not entries.is_part(role)}
        is_mistakable = any(ROLES[role].target or role == "member" for role in in_play)
        is_sign = "number_sign" in roles and (place.position == 0 or options.whole_record)
        has_role = own_files.stated_role(place.header)[0]
        return own_files.as_custom(place.header) if is_mistakable or is_sign or has_role else None
    if place.column.other_key and not place.is_piece:
        return own_files.with_role("second", place.header)
    if place.is_inferred or (place.role != "type" and _depends_on_cells(place)):
        return own_files.with_role(place.meaning.role, place.header)
    return None


def _depends_on_cells(place: Place) -> bool:
    alone = (place.profile.of_only(cell) for cell in place.profile.values)
    is_doubtful = place.traits.trust is not Trust.FIRM
    has_rivals = len(meanings.of(place.header)) > 1 and place.role not in ("birthday", "birth_day")
    return has_rivals or (is_doubtful and any(map(place.traits.is_contradicted, alone)))


def _refuse_repeats(places: Sequence[Place]) -> None:
    seen: set[str] = set()
    for place in places:
        if not own_files.custom_key(place.header):
            is_field = isinstance(place.traits.target, MemberField)
            is_firm = is_field and place.traits.trust is not Trust.VAGUE
            name = meanings.spelling(place.header) if is_firm else fold(place.header)
            if name in seen:
                raise Refusal.of(
                    ReadingReason.HEADER_REPEATED, *choices.OPTION, header=place.header
                )
            seen.add(name)


def _refuse_shared_targets(places: Sequence[Place]) -> None:
    seen: dict[tuple[str | None, str | None], str] = {}
    for place in places:
        target = (place.column.field, place.column.other_key)
        if any(target) and not place.is_piece and not json_columns.is_one(place.column):
            if target in seen:
                reason = ReadingReason.COLUMNS_SHARE_FIELD
                raise Refusal.of(reason, *choices.OPTION, first=seen[target], second=place.header)
            seen[target] = place.header
