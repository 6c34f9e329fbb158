"""What a filter can ask of one field, as SQL. `filters` puts these together.

Each function yields the conditions that must all hold; one that yields none asks nothing.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime

import sqlalchemy as sa

from app import ids
from app.db import keys
from app.db.query import search, sql
from app.db.query.paging import Rows
from app.db.query.sql import Condition, Expression
from app.db.tables.members import Member
from app.emails import optional as email_address
from app.errors import Refusal, under
from app.ids import Kind
from app.members import ranges
from app.members.columns import comparable, lines
from app.members.phones import normalised as phone_number
from app.members.ranges import Range, Test
from app.members.reasons import MemberReason
from app.text import fold, storable

MAX_TEXT = 500
MAX_WORDS = 10
MAX_LISTED = 1000

_PHONE_PUNCTUATION = re.compile(r"[\s()./-]")


def words(text: str, finds_few: bool | None = None) -> list[Condition]:
    """A condition for each word. The last also asks the index, unless that would find many."""
    places = _places_of_words(text)
    tests = [sa.or_(*map(sql.contains, each.values(), each)) for each in places]
    if tests and finds_few is not False:
        tests[-1] &= search.may_contain(map(list, places), known_few=bool(finds_few))
    return tests


def candidates(text: str) -> Rows:
    """Whom the index names for a search, in all organizations."""
    return sa.select(Member.c.id).where(search.may_contain(map(list, _places_of_words(text))))


def _places_of_words(text: str) -> list[dict[str, Expression]]:
    """For each word, its spellings with the column that may hold each."""
    found = []
    for word in _words_in(text):
        places: dict[str, Expression] = {word: Member.c.search_text}
        # A number typed the local way: "600-000-101", or with the trunk zero of "07911123456".
        digits = _PHONE_PUNCTUATION.sub("", word).lstrip("+0")
        if digits != word and digits.isdecimal() and len(digits) >= 7:
            places[digits] = Member.c.phone_keys
        found.append(places)
    return found


def words_within(folded: Expression, text: str | None) -> list[Condition]:
    """A search through a short list, such as an organization's groups."""
    return [sql.contains(folded, word) for word in _words_in(text or "")]


def named(member_ids: Sequence[str]) -> Iterator[Condition]:
    yield sql.among(Member.c.id, [ids.decode(Kind.MEMBER, each) for each in few(member_ids)])


def text(column: Expression, folded: Expression, test: Test) -> Iterator[Condition]:
    for wanted in _exactly(test):
        yield _one_of(column, wanted)
    yield from _loosely(column, folded, test)


def custom_field(key: str, test: Test) -> Iterator[Condition]:
    return _comparable(custom_text(key), test)


def custom_text(key: str) -> Expression:
    return sql.json_text(Member.c.other_keys, trimmed(key))


def address(tests: Test) -> Iterator[Condition]:
    """One address must meet them all. A member without any has one whose parts are all blank."""
    entry = sql.json_items(sa.func.coalesce(Member.c.address_keys, sa.literal_column("'[{}]'")))
    asked: list[Condition] = []
    for part, test in tests.items():
        with under(part):
            asked += _comparable(sql.json_text(entry.c.value, part), test or {})
    if asked:
        yield sa.exists().select_from(entry).where(*asked).correlate_except(entry)


def emails(organization_key: int, test: Test) -> Iterator[Condition]:
    for wanted in _exactly(test):
        addresses = [_normalised(email_address, each) for each in wanted]
        yield _any_entry(organization_key, Member.c.email_key, Member.c.email_keys, addresses)
    yield from _loosely(Member.c.email, Member.c.email_keys, test, line_start="\n")


def phones(organization_key: int, country: str | None, test: Test) -> Iterator[Condition]:
    for wanted in _exactly(test):
        numbers = [_normalised(lambda text: phone_number(text, country), each) for each in wanted]
        yield _any_entry(organization_key, Member.c.phone, Member.c.phone_keys, numbers)
    bare = {
        name: _PHONE_PUNCTUATION.sub("", value) or value if isinstance(value, str) else value
        for name, value in test.items()
    }
    yield from _loosely(Member.c.phone, Member.c.phone_keys, bare, line_start="\n")


def birth_date(test: Test, now: datetime) -> Iterator[Condition]:
    yield from within(Member.c.birth_date, ranges.of_days(test, now).mapped(date.fromisoformat))
    yield from _blank(Member.c.birth_date, test)


def weight(test: Test) -> Iterator[Condition]:
    yield from map(sql.row_by_row, within(Member.c.weight_key, ranges.of_numbers(test)))
    yield from _blank(Member.c.weight, test)


def within(column: Expression, bounds: Range) -> Iterator[Condition]:
    if bounds.low is not None:
        yield column >= bounds.low
    if bounds.high is not None:
        yield column <= bounds.high


def moments(key_column: Expression, test: Test) -> Iterator[Condition]:
    if test.get("gte") is not None:
        yield key_column >= keys.first_key_at(datetime.fromisoformat(test["gte"]))
    if test.get("lte") is not None:
        yield key_column <= keys.last_key_at(datetime.fromisoformat(test["lte"]))


def require_key_if(wanted: bool, key: str | None) -> None:
    """For a sort or a count, which names a custom field by its key."""
    if wanted and key is None:
        raise Refusal.of(MemberReason.KEY_MISSING, "key")
    if key is not None and not wanted:
        raise Refusal.of(MemberReason.KEY_UNWANTED, "key")


def few(values: Sequence[str]) -> Sequence[str]:
    if len(values) > MAX_LISTED:
        raise Refusal.of(MemberReason.TOO_MANY_VALUES, max=MAX_LISTED)
    return values


def _words_in(text: str) -> list[str]:
    found = list(dict.fromkeys(fold(_checked(text)).split()))
    if len(found) > MAX_WORDS:
        raise Refusal.of(MemberReason.TOO_MANY_WORDS, max=MAX_WORDS)
    return found


def _comparable(value: Expression, test: Test) -> Iterator[Condition]:
    for wanted in _exactly(test):
        yield _one_of(value, [comparable(each) for each in wanted])
    yield from _loosely(value, value, test)


def _exactly(test: Test) -> Iterator[list[str]]:
    """The lists of values, of each of which the field must equal one."""
    if test.get("eq") is not None:
        yield [trimmed(test["eq"])]
    if test.get("in") is not None:
        with under("in"):
            listed = few(test["in"])
        yield [trimmed(each) for each in listed]


def _loosely(
    column: Expression, folded: Expression, test: Test, line_start: str = ""
) -> Iterator[Condition]:
    part, start = (fold(_checked(test.get(name) or "")) for name in ("contains", "startsWith"))
    if part:
        yield sql.contains(folded, _within_a_line(part) if line_start else part)
    if start and line_start:
        yield sql.contains(folded, line_start + _within_a_line(start))
    elif start:
        yield sql.starts_with(folded, start)
    yield from _blank(column, test)


def _blank(column: Expression, test: Test) -> Iterator[Condition]:
    if test.get("isBlank") is not None:
        yield column.is_(None) if test["isBlank"] else column.is_not(None)


def _one_of(column: Expression, wanted: list[str]) -> Condition:
    return column == wanted[0] if len(wanted) == 1 else sql.among(column, wanted)


def _any_entry(
    organization_key: int, primary: Expression, entries: Expression, wanted: list[str]
) -> Condition:
    """Looks the primary entry up, and reads through the few members who have further ones."""
    members = sa.select(Member.c.id).where(Member.c.organization_id == organization_key)
    listed = sql.contains_any(entries, [lines([_within_a_line(each)]) for each in wanted])
    return Member.c.id.in_(
        sa.union_all(
            members.where(_one_of(primary, wanted)).correlate(None),
            members.where(Member.c.details.is_not(None), listed).correlate(None),
        )
    )


def _within_a_line(text: str) -> str:
    """Line breaks part a member's emails and phones, none of which holds one, or a space."""
    return text.replace("\n", " ")


def _normalised(rule: Callable[[str], str | None], text: str) -> str:
    """The text as it would be stored. What cannot be stored is left to match nothing."""
    with suppress(Refusal):
        return rule(text) or text
    return text


def _checked(text: str) -> str:
    if len(text) > MAX_TEXT:
        raise Refusal.of(MemberReason.FILTER_TEXT_TOO_LONG, max=MAX_TEXT)
    return storable(text)


def trimmed(text: str) -> str:
    return unicodedata.normalize("NFC", _checked(text).strip())
