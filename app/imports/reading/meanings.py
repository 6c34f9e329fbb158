"""What a header says, before its cells are asked.

A header is either listed whole in the vocabulary, or made of its parts: `Haupt-E-Mail` is a label
and an email, `Geburtsjahr` a birth and a year. One word that is not known leaves it without a
meaning, which is what keeps `Parent email` a custom field.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import accumulate
from typing import NamedTuple

from app.imports.reading import date_formats, vocabulary
from app.members.custom_fields import MAX_KEY
from app.members.fields import MemberField
from app.text import camel, fold

_LONGEST_COMPOSED = 60
_BEHIND_ALL = 1000
_JOINT = "s"
"""The one letter that may stand between the pieces of a word: Rechnung-s-adresse."""
_NOT_PERSONAL = ("type", "is_active", "weight", "plain_weight", "votes", "member", "first", "last")
_FILLERS = ("small", "number", "filler", "member")
_PREFIXES = {"area_code", "country_prefix", "phone_prefix"}
_PHONES = {"phone", "mobile", "landline"}
_DATE_PARTS = {"year", "month", "day"}
_LABEL_ORDER = ("", "main", "mobile", "home", "landline", "postal", "work")


class Meaning(NamedTuple):
    role: str
    """A key of `roles.ROLES`."""
    rank: tuple[int, ...] = ()
    """Among the headers of one role, lower is better."""
    language: str = "en"
    label: str | None = None
    sort: str = ""
    """Its label in any language, such as `work`. With `number`, it tells entries apart."""
    number: int = 0
    is_bare: bool = False
    """Whether it has one part only; for an email or phone, the usual word of its language."""


class _Piece(NamedTuple):
    section: str
    key: str
    position: int
    language: str
    name: str


@lru_cache(5000)
def of(header: str) -> tuple[Meaning, ...]:
    """All that it may mean. `State` may be a status or a region."""
    if len(header) > MAX_KEY or "@" in header:
        return ()
    if spelling(header) == "#":
        return (Meaning("number_sign"),)
    listed = _listed(header)
    found = [*listed, *_composed(_words(header))]
    if not listed and (whose := _whose().sub("", fold(header))) != fold(header):
        personal = (each for each in _listed(whose) if each.role not in _NOT_PERSONAL)
        found += [each._replace(rank=(_BEHIND_ALL, *each.rank)) for each in personal]
    return tuple(found)


def spelling(header: str) -> str:
    """What is left of a header without case, accents, spacing, punctuation and small words."""
    words = _words(header)
    if len(words) > 2:
        words[1:-1] = (word for word in words[1:-1] if word not in _known("small"))
    return "".join("#" if word in _known("number") else word for word in words)


def sort_of(label: str | None) -> str:
    """What `Meaning.sort` would be for a header with this label."""
    pieces = _pieces().get(_squeezed(label or ""), ())
    return next((each.key for each in pieces if each.section == "labels"), fold(label or ""))


def is_someone_elses(header: str) -> bool:
    return _has_word(header, "others") or re.search(r"\w['’]s\b", header) is not None


def speaks_of_height(header: str) -> bool:
    """As `Player height (cm)` and `Weight class` do."""
    names = vocabulary.words("headers", "height")
    return fold(header) in names or not names.isdisjoint(_words(header))


def without_words_of(header: str, other: str) -> str:
    """What `Coach name` has that `Coach email` has not."""
    return " ".join(word for word in _words(header) if word not in _words(other))


def may_name_a_phone(header: str) -> bool:
    """Unlike a fax, or a number of another kind such as `Licence` or `Kundennummer`."""
    if _has_word(header, "not_phone"):
        return False
    endings = tuple(word for word in _known("number") if len(word) > 2 or word == "nr")
    is_number = any(word in _known("number") or word.endswith(endings) for word in _words(header))
    return not is_number or has_phone_word(header)


def has_phone_word(header: str) -> bool:
    names = vocabulary.words("parts", *_PHONES)
    squeezed = _squeezed(header)
    return not names.isdisjoint(_words(header)) or any(n in squeezed for n in names if len(n) > 4)


def _has_word(header: str, key: str) -> bool:
    stems = tuple(word for word in _known(key) if len(word) > 3)
    return any(word in _known(key) or word.startswith(stems) for word in _words(header)) or any(
        stem in _squeezed(header) for stem in stems if len(stem) > 5
    )


def _known(key: str) -> frozenset[str]:
    return vocabulary.words("words", key)


def _words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header.replace(".º", "º"))
    text, _ = date_formats.split(spaced)
    return re.findall(r"[^\W\d_]+|\d+|#", _optional().sub("", text))


def _squeezed(header: str) -> str:
    return re.sub(r"[\W_]", "", fold(header))


@cache
def _optional() -> re.Pattern[str]:
    return re.compile(rf"[(\[]\s*(?:{'|'.join(_known('optional'))})\s*[)\]]")


@cache
def _whose() -> re.Pattern[str]:
    """Whose it is adds nothing: "Nom de l'adhérent", "Member surname"."""
    member = "|".join(map(re.escape, vocabulary.words("headers", "member")))
    return re.compile(rf"^(?:{member})(?:'?s)?[\W_]+|[\W_]+(?:(?:de l|d\w\w?)\W+)?(?:{member})$")


def _listed(header: str) -> list[Meaning]:
    whole = _whole_headers()
    return whole.get(spelling(header)) or whole.get(_squeezed(header)) or []


@cache
def _whole_headers() -> dict[str, list[Meaning]]:
    """By spelling. A field that no language lists is known by its name in the API."""
    found: dict[str, list[Meaning]] = {}
    listed = {key for section in ("headers", "parts") for _, key, _ in vocabulary.entries(section)}
    fields = (("en", field.value, [camel(field)]) for field in MemberField if field not in listed)
    for language, role, names in (*vocabulary.entries("headers"), *fields):
        for position, name in enumerate(names):
            meaning = found.setdefault(spelling(name), [Meaning(role, (position,), language)])
            found.setdefault(_squeezed(name), meaning)
    return found


@cache
def _pieces() -> dict[str, list[_Piece]]:
    found: dict[str, list[_Piece]] = defaultdict(list)
    headers = list(vocabulary.entries("headers"))
    births = [(language, "birth", names) for language, key, names in headers if key == "birth_date"]
    fillers = [each for each in (*vocabulary.entries("words"), *headers) if each[1] in _FILLERS]
    for section, entries in (
        ("parts", [*vocabulary.entries("parts"), *births]),
        ("labels", list(vocabulary.entries("labels"))),
        ("fillers", [*fillers, ("en", "filler", [_JOINT])]),
    ):
        for language, key, names in entries:
            for position, name in enumerate(names):
                pieces = found[_squeezed(name)]
                if all(each.section == section and each.key != key for each in pieces):
                    pieces.append(_Piece(section, key, position, language, name))
    return dict(found)


def _split(words: Sequence[str]) -> list[str]:
    """The fewest known pieces and small numbers that spell the words, or none."""
    text = "".join(words).replace("#", "n")
    if len(text) > _LONGEST_COMPOSED:
        return []
    edges = {0, *accumulate(map(len, words))}
    best: dict[int, list[str]] = {0: []}
    for start in range(len(text)):
        for end in range(start + 1, len(text) + 1) if start in best else ():
            piece = text[start:end]
            is_whole = start in edges and end in edges
            if piece in _pieces():
                is_joint = piece == _JOINT or (len(piece) == 2 and piece in _known("small"))
                fits = is_whole or is_joint or len(piece) > (1 if end in edges else 2)
            else:
                fits = is_whole and len(piece) <= 2 and piece.isdecimal()
            if fits and (end not in best or len(best[start]) + 1 < len(best[end])):
                best[end] = [*best[start], piece]
    return best.get(len(text), [])


def _composed(words: Sequence[str]) -> Iterator[Meaning]:
    texts = _split(words)
    number = next((int(text) for text in texts if text.isdecimal()), 0)
    choices = [_pieces()[text] for text in texts if not text.isdecimal()]
    # Only the last piece that has several senses is tried in each.
    varied = max((at for at, each in enumerate(choices) if len(each) > 1), default=0)
    for choice in choices[varied] if choices else ():
        pieces = [choice if at == varied else each[0] for at, each in enumerate(choices)]
        if meaning := _meaning_of(pieces, number):
            yield meaning


def _meaning_of(pieces: Sequence[_Piece], number: int) -> Meaning | None:
    parts = [each for each in pieces if each.section == "parts"]
    labels = [each for each in pieces if each.section == "labels" or each.key in _PHONES]
    sorts = {each.key for each in labels}
    named = [each for each in labels if each.key not in ("main", "second", "phone")]
    role = _role_of({each.key for each in parts}) if parts else "label_only" if named else None
    if role is None:
        return None
    sort = named[0].key if named else "main" if "main" in sorts else ""
    number = number or (2 if "second" in sorts else 0)
    order = _LABEL_ORDER.index(sort) if sort in _LABEL_ORDER else len(_LABEL_ORDER)
    main = next((each for each in parts if each.key != "street"), (parts or labels)[0])
    return Meaning(
        role,
        rank=(max(number, 1), order, main.position, len(pieces)),
        language=main.language,
        label=named[0].name[0].upper() + named[0].name[1:] if named else None,
        sort="" if sort == "main" else sort,
        number=number,
        is_bare=len(parts) == 1 and (main.position == 0 or role not in ("email", "phone")),
    )


def _role_of(keys: set[str]) -> str | None:
    """The one role that these parts name together, if they do."""
    if keys & _DATE_PARTS:
        # In `Birthday month`, the day is only a part of the word.
        keys = keys - {"birth", "day"} or {"day"}
        return f"birth_{min(keys)}" if len(keys) == 1 and keys < _DATE_PARTS else None
    is_label = "label" in keys
    keys = {"phone" if key in _PHONES else key for key in keys} - {"label"}
    if keys & _PREFIXES:
        keys.discard("phone")
    # Beside another part, "address" only says what that belongs to.
    if len(keys) > 1:
        keys.discard("street")
    if len(keys) != 1 or "birth" in keys:
        return None
    [role] = keys
    if is_label:
        return f"{role}_label" if role in ("email", "phone", "link", "street") else None
    return role
