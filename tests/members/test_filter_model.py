"""Random filters against a plain model: both databases must give its answers, in its order."""

import json
import unicodedata
from decimal import Decimal
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.members import probing
from tests.support.members import add_detail, change

TEXTS = [
    *("Núria", "NURIA", "nuria", "Peña Puig", "100%", "1000", "a_b", "axb", "a\\b", "a\\%b"),
    *("O'Neil", 'say "hi"', "李小龙", "true", "42", "0042"),
]
KEYS = ["Branch", "branch", "a.b", "q\"uo'te", "$[0]", "back\\slash", "0", "año 😀", "%_"]
EMAILS = ["a_b@example.org", "axb@example.org", "o'neil@example.org", "núria@example.com"]
PHONES = ["+34600000101", "+34600000102", "+442079460958"]
DAYS = ["0999-01-01", "1980-11-23", "2001-02-03"]
TYPES = ["CONTACT", "ORGANIZATION", "VENUE"]
WEIGHTS = ["0", "0.5", "1", "9", "10", "10.25"]
SELECT = """id weight addresses { city country } type isActive memberNumber name surname nationalId
    birthDate other createdAt updatedAt emails { address } phones { number }"""


@pytest.fixture(scope="module")
def club(server):
    api, random = server.customer(), Random(1)

    def maybe(choices):
        return random.choice(choices) if random.random() < 0.7 else None

    people = [
        {
            "description": "-",
            "memberNumber": number,
            "type": random.choice(TYPES),
            "isActive": random.random() < 0.6,
            "email": maybe(EMAILS[:2]),
            "phone": maybe(PHONES[:1]),
            "birthDate": maybe(DAYS),
            "weight": maybe(WEIGHTS),
            "other": {key: maybe([*TEXTS, True, 42]) for key in KEYS},
            **{field: maybe(TEXTS) for field in ("name", "surname", "nationalId")},
        }
        for number in [*TEXTS, *[None] * 24]
    ]
    assert api.imported(people)["added"] == len(people)
    ids = [member["id"] for member in api.members("id")]
    for id in random.sample(ids, 6):
        add_detail(api, id, email={"address": random.choice(EMAILS[2:])})
    for id in random.sample(ids, 6):
        add_detail(api, id, phone={"number": random.choice(PHONES[1:])})
    for place, id in enumerate(random.choices(ids[:10], k=14)):
        parts = {"street": f"{place} High St", "city": maybe(TEXTS), "country": maybe(TEXTS[:3])}
        add_detail(api, id, address=parts)
    change(api, ids[0], name="Núria")
    listed = api.add_group(memberIds=ids[::3])
    rule = {"not": {"groupId": listed}, "isActive": True}
    api.groups = {listed: ids[::3], api.add_group(filter=rule): rule}
    api.everyone = api.members(SELECT)
    server.customer().imported(people)
    return api


def plain(text):
    return "".join(
        c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c)
    ).lower()


def texts_of(member, field):
    if field in ("email", "phone"):
        return [text for entry in member[f"{field}s"] for text in entry.values()]
    return [] if member[field] is None else [member[field]]


def passes(texts, test):
    rules = {
        "eq": lambda wanted: wanted in texts,
        "in": lambda wanted: any(text in wanted for text in texts),
        "contains": lambda part: any(plain(part) in plain(text) for text in texts),
        "startsWith": lambda part: any(plain(text).startswith(plain(part)) for text in texts),
        "gte": lambda bound: any(text >= bound for text in texts),
        "lte": lambda bound: any(text <= bound for text in texts),
        "isBlank": lambda blank: blank == (not texts),
    }
    return all(rules[name](argument) for name, argument in test.items())


def matches(member, filter, groups):
    def holds(field, test):
        match field:
            case "and" | "or":
                return (all if field == "and" else any)(matches(member, f, groups) for f in test)
            case "not":
                return not matches(member, test, groups)
            case "type" | "isActive":
                return member[field] == test
            case "groupId" if isinstance(groups[test], list):
                return member["id"] in groups[test]
            case "groupId":
                return matches(member, groups[test], groups)
            case "search":
                fields = ("name", "surname", "memberNumber", "nationalId", "email", "phone")
                texts = [text for each in fields for text in texts_of(member, each)]
                return all(passes(texts, {"contains": word}) for word in test.split())
            case "ids":
                return member["id"] in test
            case "weight":
                bounds = {name: Decimal(bound) for name, bound in test.items()}
                return passes([Decimal(member["weight"])], bounds)
            case "address":
                return any(
                    all(passes(texts_of(address, part), each) for part, each in test.items())
                    for address in member["addresses"] or [{"city": None, "country": None}]
                )
            case "other":
                found = [value for key, value in member["other"].items() if key == test["key"]]
                texts = [each if isinstance(each, str) else json.dumps(each) for each in found]
                return passes(texts, test["value"])
        return passes(texts_of(member, field), test)

    return all(holds(field, test) for field, test in filter.items())


def some_of(strategies):
    """An object with one or two of these fields."""
    fields = st.one_of(*(st.tuples(st.just(name), each) for name, each in strategies.items()))
    return st.lists(fields, min_size=1, max_size=2).map(dict)


def pieces(texts):
    found = {t[start : start + size] for t in texts for start in (0, 1, 2) for size in (1, 3, 9)}
    found = {piece.strip() for piece in found} - {""}
    return st.sampled_from(sorted(found | {piece.upper() for piece in found}))


def string_tests(texts):
    whole = st.sampled_from(texts)
    return some_of(
        {
            "eq": whole,
            "in": st.lists(whole, max_size=3),
            "contains": pieces(texts),
            "startsWith": pieces(texts),
            "isBlank": st.booleans(),
        }
    )


def filters_for(club):
    weight = st.sampled_from([*WEIGHTS, "-1", "-0", "09.50", "100"])
    day = st.sampled_from(DAYS)
    moment = st.sampled_from([member["updatedAt"] for member in club.everyone])
    moments = some_of({"gte": moment, "lte": moment})
    leaves = some_of(
        {
            "search": st.lists(pieces(TEXTS + EMAILS + PHONES), min_size=1, max_size=2).map(
                " ".join
            ),
            "other": st.fixed_dictionaries(
                {"key": st.sampled_from(KEYS), "value": string_tests(TEXTS)}
            ),
            "email": string_tests(EMAILS),
            "phone": string_tests(PHONES),
            **dict.fromkeys(("name", "surname", "memberNumber", "nationalId"), string_tests(TEXTS)),
            "birthDate": some_of({"eq": day, "gte": day, "lte": day, "isBlank": st.booleans()}),
            "weight": some_of(dict.fromkeys(("eq", "gte", "lte"), weight)),
            "address": some_of(dict.fromkeys(("city", "country"), string_tests(TEXTS))),
            "ids": st.lists(st.sampled_from([member["id"] for member in club.everyone])),
            "createdAt": moments,
            "updatedAt": moments,
            "type": st.sampled_from(TYPES),
            "isActive": st.booleans(),
            "groupId": st.sampled_from(list(club.groups)),
        }
    )
    return st.recursive(
        leaves,
        lambda inner: some_of(
            {
                "not": inner,
                "or": st.lists(inner, max_size=3),
                "and": st.lists(inner, min_size=1, max_size=2),
            }
        ),
        max_leaves=4,
    )


def check(club, filter):
    expected = [member["id"] for member in club.everyone if matches(member, filter, club.groups)]
    assert [member["id"] for member in club.members("id", filter=filter)] == expected, filter
    return expected


def test_random_filters(club, monkeypatch):
    @settings(max_examples=90)
    @given(filters_for(club), st.sampled_from([0, probing.FEW]))
    def agrees(filter, few):
        monkeypatch.setattr(probing, "FEW", few)
        check(club, filter)

    agrees()


@pytest.mark.parametrize(
    "text", ["%", "_", "\\", "\\%", "a_b", "a\\b", "00%", "'", '"hi"', "ÚRI", "李小龙"]
)
def test_no_character_is_special(club, text):
    for filter in ({"search": text}, {"memberNumber": {"contains": text}}):
        assert 0 < len(check(club, filter)) < len(club.everyone)
    check(club, {"not": {"nationalId": {"startsWith": text}}})


def test_any_key_names_a_custom_field(club):
    for key in KEYS:
        assert check(club, {"other": {"key": key, "value": {"isBlank": True}}})
        assert check(club, {"not": {"other": {"key": key, "value": {"in": ["Núria", "true"]}}}})
        assert check(club, {"other": {"key": key, "value": {"in": TEXTS}}})
