"""The roles that a column can have: where each one goes, and which cells contradict it."""

from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from enum import Enum

from app.db.enums import MemberType
from app.imports.options import RecordPart
from app.imports.reading.profiles import Profile, Shape
from app.members.fields import MemberField

Test = Callable[[Profile], bool]


class Trust(Enum):
    """How far a header's word for a role goes."""

    FIRM = "firm"
    """Bad cells under it are row errors, unless they plainly are something else."""
    LOOSE = "loose"
    """It often means something else, which is worth a notice."""
    VAGUE = "vague"
    """It mostly means something else, which is not."""


@dataclass(frozen=True, slots=True)
class Role:
    target: MemberField | RecordPart | None = None
    is_contradicted: Test = lambda _profile: False
    trust: Trust = Trust.FIRM
    is_piece: bool = False
    """Whether it only completes another column."""


def _mostly(*shapes: Shape, least: int = 2) -> Test:
    """One odd cell is a slip, unless `least` says otherwise."""
    return lambda profile: profile.size >= least and profile.share(*shapes) > 0.5


def _seldom(*shapes: Shape, least: int = 1) -> Test:
    return lambda profile: profile.size >= least and profile.share(*shapes) < 0.5


def _seldom_matching(pattern: str) -> Test:
    return lambda profile: profile.size > 0 and profile.share_matching(pattern) < 0.5


def _is_a_category(profile: Profile) -> bool:
    """Individual is a type, but not beside Family and Junior."""
    types = profile.shaped(Shape.TYPE)
    others = profile.values.keys() - types
    if profile.header == MemberField.TYPE and (len(others) < 2 or types & set(MemberType)):
        return False
    are_misspelt = all(get_close_matches(other, types, cutoff=0.8) for other in others)
    are_rare = len(others) < len(types) and profile.share(Shape.TYPE) > 0.95
    return not (are_rare or are_misspelt)


def _is_no_birthday(profile: Profile) -> bool:
    has_no_year = profile.size > 0 and profile.share(Shape.PARTIAL_DATE) == 1
    return has_no_year or _mostly(Shape.WORDS, Shape.TICK)(profile)


def _is_no_quantity(least: int) -> Test:
    def test(profile: Profile) -> bool:
        has_letters = profile.share_matching(r"(?!.*\d[eE][-+]?\d).*[^\W\d].*") > 0.5
        return (profile.size >= least and has_letters) or _mostly(Shape.DATE)(profile)

    return test


def _is_no_status(profile: Profile) -> bool:
    """Letters such as S and N may stand for anything, so ticks count only if all cells are."""
    return profile.size > 0 and profile.share(Shape.STATUS) < 0.25 and profile.share(Shape.TICK) < 1


def _is_no_name(profile: Profile) -> bool:
    return _seldom(Shape.WORDS)(profile) or _mostly(Shape.TICK, least=1)(profile)


_NO_DIALLING_CODE = _seldom_matching(r"\(?\+? ?\d{1,6}\)?(?:\.0)?[-/]?|\D{2,40}\+\d{1,3}\)?")
_NO_PLACE = _mostly(Shape.EMAIL, Shape.LINK, Shape.DATE, least=1)


def _is_no_group(profile: Profile) -> bool:
    """Teams may be called A, J and 1, but not only yes and no."""
    are_ticks = profile.share(Shape.TICK) == 1 and profile.share_matching(r"[^xX0]") < 1
    return are_ticks or _mostly(Shape.EMAIL, Shape.DATE, least=1)(profile)


def _is_no_label(profile: Profile) -> bool:
    """Outlook and Mailchimp say here how they send mail."""
    return profile.share_matching("(?i)smtp|ex|html|text") > 0.5


def _piece(target: MemberField, is_contradicted: Test) -> Role:
    return Role(target, is_contradicted, Trust.VAGUE, is_piece=True)


# Of the roles that fill one field, the earlier fits better.
ROLES: dict[str, Role] = {
    "type": Role(MemberField.TYPE, _is_a_category, Trust.LOOSE),
    "member_number": Role(MemberField.MEMBER_NUMBER),
    "id": Role(MemberField.MEMBER_NUMBER),
    "given_name": Role(MemberField.NAME),
    "first": Role(MemberField.NAME, _is_no_name, Trust.VAGUE),
    "name_or_surname": Role(MemberField.NAME),
    "name": Role(MemberField.NAME),
    "full_name": Role(MemberField.NAME),
    "surname": Role(MemberField.SURNAME),
    "last": Role(MemberField.SURNAME, _is_no_name, Trust.VAGUE),
    "nickname_or_surname": Role(MemberField.SURNAME),
    "other_surname": Role(MemberField.SURNAME),
    "second_surname": _piece(MemberField.SURNAME, _is_no_name),
    "surname_prefix": _piece(MemberField.SURNAME, _is_no_name),
    "email": Role(MemberField.EMAIL, _mostly(Shape.TICK, Shape.DATE, Shape.PHONE)),
    "phone": Role(MemberField.PHONE, _mostly(Shape.TICK, Shape.EMAIL)),
    "area_code": _piece(MemberField.PHONE, _NO_DIALLING_CODE),
    "country_prefix": _piece(MemberField.PHONE, _NO_DIALLING_CODE),
    "phone_prefix": _piece(MemberField.PHONE, _NO_DIALLING_CODE),
    "national_id": Role(MemberField.NATIONAL_ID, _mostly(Shape.TICK, least=3)),
    "birth_date": Role(MemberField.BIRTH_DATE, _mostly(Shape.WORDS)),
    "birth_year": Role(MemberField.BIRTH_DATE, _seldom_matching(r"(\d\d){1,2}(\.0)?"), Trust.VAGUE),
    "birth_month": _piece(MemberField.BIRTH_DATE, _seldom(Shape.NUMBER, Shape.WORDS)),
    "birth_day": _piece(MemberField.BIRTH_DATE, _seldom_matching(r"\d\d?(\.0?)?")),
    "birthday": Role(MemberField.BIRTH_DATE, _is_no_birthday, Trust.LOOSE),
    "weight": Role(MemberField.WEIGHT),
    "plain_weight": Role(MemberField.WEIGHT, _is_no_quantity(least=2)),
    "votes": Role(MemberField.WEIGHT, _is_no_quantity(least=1)),
    "is_active": Role(MemberField.IS_ACTIVE, _seldom(Shape.TICK, Shape.STATUS, least=2)),
    "status": Role(MemberField.IS_ACTIVE, _is_no_status, Trust.VAGUE),
    "link": Role(RecordPart.LINK, _seldom(Shape.LINK), Trust.VAGUE),
    "street": Role(RecordPart.STREET, _NO_PLACE, Trust.VAGUE),
    "house_number": Role(RecordPart.STREET, _NO_PLACE, Trust.VAGUE),
    "city": Role(RecordPart.CITY, _NO_PLACE, Trust.VAGUE),
    "region": Role(RecordPart.REGION, _seldom(Shape.WORDS, Shape.NUMBER), Trust.VAGUE),
    "postcode": Role(RecordPart.POSTCODE, _mostly(Shape.EMAIL, Shape.TICK), Trust.VAGUE),
    "country": Role(RecordPart.COUNTRY, _seldom(Shape.WORDS), Trust.VAGUE),
    "groups": Role(RecordPart.GROUPS, _is_no_group, Trust.VAGUE),
    "email_label": Role(RecordPart.EMAIL, _is_no_label, Trust.VAGUE, is_piece=True),
    "phone_label": Role(RecordPart.PHONE, trust=Trust.VAGUE, is_piece=True),
    "link_label": Role(RecordPart.LINK, trust=Trust.VAGUE, is_piece=True),
    "street_label": Role(RecordPart.STREET, trust=Trust.VAGUE, is_piece=True),
    # These go nowhere by themselves. Their cells or their neighbours may give them another role.
    **dict.fromkeys(("member", "number_sign", "label_only", "height", "form", "second"), Role()),
}
ROLES |= {field.value: Role(field) for field in MemberField if field not in ROLES}

GIVEN_NAMES = ("given_name", "first")
CONTACTS = {"email": Shape.EMAIL, "phone": Shape.PHONE}
