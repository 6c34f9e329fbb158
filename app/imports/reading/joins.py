"""Values that are spread over several columns: surnames, dates, and phones with their prefixes."""

import calendar
import re
from collections.abc import Mapping, Sequence

from app.imports.options import Column
from app.imports.reading import dates, phone_numbers
from app.imports.reading.places import Place, with_role
from app.members.fields import MemberField
from app.text import fold

_PREFIXES = ("country_prefix", "phone_prefix", "area_code")
# San Martín is one surname, so beside Martín it does not have the second one already.
_PARTICLES = ("de", "del", "la", "las", "los", "san", "santa", "sant", "da", "das", "do", "dos")


def attach(places: Sequence[Place]) -> None:
    """Give each piece to the column that it completes."""
    for piece in places:
        target = piece.traits.target
        if not (piece.role and piece.traits.is_piece and isinstance(target, MemberField)):
            continue
        owners = [each for each in _owners(piece, places) if piece.role not in each.pieces]
        for owner in owners:
            owner.pieces[piece.role] = piece
        piece.is_piece = bool(owners)
        if piece.is_chosen and not owners:
            piece.recast(target.value)
        if any(owner.decision and owner.decision.field for owner in owners):
            piece.decision = piece.decision or Column(piece.header, target)


def _owners(piece: Place, places: Sequence[Place]) -> list[Place]:
    target = piece.traits.target
    holders = [
        place
        for place in places
        if place.decision and place.decision.field is target and not place.traits.is_piece
    ]
    if target is MemberField.BIRTH_DATE:
        return with_role(holders, "birth_year")
    if target is MemberField.SURNAME:
        return holders
    phones = with_role(places, "phone")
    if piece.meaning and (piece.meaning.sort or piece.meaning.number):
        entry = piece.meaning.sort, piece.meaning.number
        return [p for p in phones if p.meaning and (p.meaning.sort, p.meaning.number) == entry]
    if piece.role == "country_prefix":
        return sorted(phones, key=lambda place: place not in holders)
    # The column after it may be a fax, or somebody else's phone.
    after = next((p for p in places[piece.position :] if p.role not in _PREFIXES), None)
    if after and after.role != "phone" and _could_be_numbers(after):
        return []
    return [after] if after in phones and after else holders


def _could_be_numbers(place: Place) -> bool:
    return place.meaning is None and place.profile.share_matching(r"[\d ./-]{5,}") > 0.5


def joined(place: Place, cells: Mapping[int, str], country: str | None) -> str:
    """The text that one column would have. `cells` are by position, and may be missing."""
    own = cells.get(place.position, "")
    pieces = {role: cells.get(piece.position, "") for role, piece in place.pieces.items()}
    if place.role == "birth_year":
        return _date(own, pieces.get("birth_month", ""), pieces.get("birth_day", ""))
    if place.role == "phone":
        return _phone(own, pieces, country)
    return _surname(pieces.get("surname_prefix", ""), own, pieces.get("second_surname", ""))


def _surname(prefix: str, first: str, second: str) -> str:
    if fold(first).startswith(f"{fold(prefix)} "):
        prefix = ""
    before = fold(first).removesuffix(f" {fold(second)}")
    if before != fold(first) and before.rpartition(" ")[2] not in _PARTICLES:
        second = ""
    return " ".join(filter(None, (prefix, first, second))) if first or second else ""


def _date(year: str, month: str, day: str) -> str:
    """What is missing becomes zeros, as in 1980-00-00."""
    year, month, day = (re.sub(r"\.0?$", "", part) for part in (year, month, day))
    if not (year or month or day):
        return ""
    number = dates.month_of(month)
    if number and len(year) == 2 and day:
        return f"{day} {calendar.month_abbr[number]} {year}"
    return f"{year or '0000'}-{number or month or 0:0>2}-{day:0>2}"


def _phone(number: str, pieces: Mapping[str, str], country: str | None) -> str:
    number = number.removesuffix(".0") if number[:-2].isdigit() else number
    digits = {role: re.sub(r"\.0$|[^\d+]", "", text) for role, text in pieces.items()}
    if code := digits.get("country_prefix", "").lstrip("+0"):
        digits["country_prefix"] = f"+{code}"
    prefixes = [digits[role] for role in _PREFIXES if digits.get(role)]
    if not (number and prefixes) or number.startswith(("+", "＋", "00")):
        return number
    whole = " ".join([*prefixes, number])
    forms = [whole, f"+{whole}"]
    # The number may have the last of its prefixes already, or an area code of its own.
    bare, without_last = re.sub(r"\D", "", number), " ".join([*prefixes[:-1], number])
    if bare.startswith("0") and prefixes[-1].startswith("0") and not prefixes[-1].startswith("00"):
        forms.insert(0, without_last)
    elif bare.startswith(prefixes[-1].lstrip("+")):
        forms += [without_last, f"+{without_last}"]
    return next((form for form in forms if phone_numbers.readings(form, country)), whole)
