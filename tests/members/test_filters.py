from datetime import datetime

import pytest

from app.db.query.logic import MAX_CONDITIONS, MAX_DEPTH
from app.members import ranges
from app.members.conditions import MAX_LISTED, MAX_TEXT, MAX_WORDS
from tests.support.custom_fields import by_field, define
from tests.support.members import add_detail, add_named, change, group_titles, names_in

LIST = """query($org: ID!, $filter: MemberFilter) {
  organization(id: $org) { members(filter: $filter) { totalCount } }
}"""


@pytest.fixture(scope="module")
def pair(server):
    api = server.customer()
    api.add(
        name="Núria",
        surname="Peña Puig",
        memberNumber="S-0042",
        email="nuria@example.org",
        phone="600000101",
        nationalId="00000001R",
        description="treasurer",
    )
    pau = api.add(name="Pau", email="pau@example.org")["id"]
    add_detail(api, pau, email={"address": "work@example.com"})
    add_detail(api, pau, phone={"number": "+442079460958"})
    add_detail(api, pau, phone={"number": "600000102"})
    return api


def test_search_finds_each_word_in_any_order_and_field(pair):
    for search, names in {
        "puig NURIA pena": ["Núria"],
        "Nu\u0301ria": ["Núria"],
        "s-0042 00000001r": ["Núria"],
        "+34 600 000 101": ["Núria"],
        "600-000-102": ["Pau"],
        "02079460958": ["Pau"],
        "work@ p": ["Pau"],
        "example": ["Núria", "Pau"],
        "  ": ["Núria", "Pau"],
        "nuria pau": [],
        "treasurer": [],
        "nuria OR pau": [],
        "nur*": [],
    }.items():
        assert pair.names(filter={"search": search}) == names, search


def test_emails_and_phones_match_in_any_form_and_entry(pair):
    for filter, names in [
        ({"email": {"eq": " NURIA@example.org"}}, ["Núria"]),
        ({"email": {"in": ["work@example.com", "nonsense"]}}, ["Pau"]),
        ({"email": {"startsWith": "WORK"}}, ["Pau"]),
        ({"email": {"eq": "pau@example.org\nwork@example.com"}}, []),
        ({"email": {"contains": "\n"}}, []),
        ({"phone": {"eq": "600 000 102"}}, ["Pau"]),
        ({"phone": {"contains": "000 101"}}, ["Núria"]),
        ({"name": {"eq": "Nu\u0301ria "}}, ["Núria"]),
        ({"name": {"eq": "nuria"}}, []),
    ]:
        assert pair.names(filter=filter) == names, filter


def test_a_part_that_asks_nothing_is_ignored_and_an_empty_choice_finds_nobody(pair):
    for filter in (
        {"name": {}},
        {"name": None},
        {"and": []},
        {"not": {}},
        {"or": [{}, {"type": "VENUE"}]},
    ):
        assert pair.count(filter=filter) == 2, filter
    for filter in ({"or": []}, {"name": {"in": []}}, {"groupId": "nonsense"}):
        assert pair.count(filter=filter) == 0, filter


def test_search_follows_changes(api):
    [member] = add_named(api, "Montserrat")
    change(api, member, name="Meritxell")
    assert api.names(filter={"search": "montserrat"}) == []
    assert api.names(filter={"search": "meritxell"}) == ["Meritxell"]


def test_the_ends_of_time_are_moments_like_any_other(pair):
    always = {"gte": "0001-01-01T00:00:00Z", "lte": "9999-12-31T23:59:59Z"}
    assert pair.count(filter={"createdAt": always, "updatedAt": always}) == 2


def nested(filter, levels, wrap):
    for _ in range(levels):
        filter = wrap(filter)
    return filter


def test_bad_filters_are_refused(pair):
    for text in ("a\x00b", "a\ud800b"):
        for filter in (
            {"search": text},
            {"name": {"eq": text}},
            {"email": {"in": [text]}},
            {"phone": {"contains": text}},
            {"other": {"key": text, "value": {}}},
        ):
            assert pair.error(LIST, org=pair.org, filter=filter) == "BAD_USER_INPUT"
    for filter in (
        nested({"isActive": True}, MAX_DEPTH, lambda inner: {"not": inner}),
        {"or": [{"isActive": True}] * MAX_CONDITIONS},
        {"or": [{}] * MAX_CONDITIONS},
        {"search": " ".join(map(str, range(MAX_WORDS + 1)))},
        {"search": "x" * (MAX_TEXT + 1)},
        {"name": {"in": ["x"] * (MAX_LISTED + 1)}},
    ):
        assert pair.error(LIST, org=pair.org, filter=filter) == "LIMIT_EXCEEDED"


# The conditions whose SQL is deepest and has most parameters. All hold for the member below.
HEAVY = {
    "search": "600-000-101",
    "other": {"key": "k", "value": {"startsWith": "v"}},
    "email": {"in": ["ona@example.org", "pau@example.org"]},
}
ALSO_HEAVY = {
    "address": {"city": {"isBlank": True}},
    "customField": {"key": "m", "anyOf": ["a", "b"]},
}
ANY = {"search": "ona"}
ONA = {"name": "Ona", "email": "ona@example.org", "phone": "600000101"}
LARGEST = {"or": [{"email": HEAVY["email"]}] * (MAX_CONDITIONS - 1)}


def beside_another(inner):
    return ANY | {"or": [{"type": "VENUE"}, inner]}


def forked(inner):
    """Two equal branches, so that one has to come second."""
    return ANY | {"or": [inner, inner]}


DEEPEST = {
    "forks": nested(nested(HEAVY, 4, forked), MAX_DEPTH - 5, beside_another),
    "fields": nested(nested(ALSO_HEAVY, 4, forked), MAX_DEPTH - 5, beside_another),
    # An odd number of negations, so the innermost must not hold.
    "not": nested({"email": {"eq": "no"}}, MAX_DEPTH - 1, lambda inner: ANY | {"not": inner}),
}


@pytest.mark.parametrize("filter", [*DEEPEST.values(), LARGEST], ids=[*DEEPEST, "largest"])
def test_the_most_that_the_limits_allow_runs_everywhere(api, filter):
    define(api, "m", "MULTI_SELECT", options=["a", "b"])
    ona, _ = api.add(**ONA, other={"k": "v", "m": "a"})["id"], api.add(name="Pau")
    assert api.names(filter=filter) == ["Ona"]
    api.add_group("All", filter={})
    deep = api.add_group("Deep", filter=filter)
    assert names_in(api, deep) == ["Ona"]
    assert group_titles(api, ona) == ["All", "Deep"]
    assert api.names(filter=filter, sort=by_field("m")) == ["Ona"]
    assert len(api.listed("memberCounts", "count", by="GROUP", filter=filter)) == 2
    narrowed = """query($org: ID!, $filter: MemberFilter) { organization(id: $org) {
      groups { nodes { members(filter: $filter) { totalCount nodes { name } } } }
    } }"""
    groups = api(narrowed, org=api.org, filter=filter)["organization"]["groups"]["nodes"]
    assert groups == [{"members": {"totalCount": 1, "nodes": [{"name": "Ona"}]}}] * 2
    validate = """{ organization { groups { nodes { validation(authFields: [NAME]) {
      valid duplicates { totalCount nodes { id } }
    } } } } }"""
    groups = api(validate)["organization"]["groups"]["nodes"]
    assert [group["validation"]["valid"] for group in groups] == [True, True]
    api.ok("publishCensus", groupId=deep, input={"twoFaFields": ["EMAIL"]})
    api.ok("deleteMembers", organizationId=api.org, filter=filter)
    assert api.names() == ["Pau"]


def born_within(api, **test):
    return [each["birthDate"] for each in api.members("birthDate", filter={"birthDate": test})]


def test_bounds_from_today_follow_the_calendar_and_the_time_zone(api, monkeypatch):
    days = ["2006-02-28", "2006-03-01", "2024-01-29", "2024-02-28", "2024-02-29", "2024-03-01"]
    api.imported([{"birthDate": day} for day in days])
    adults = api.add_group("Adults", filter={"birthDate": {"lteFromToday": "-P18Y"}})

    def it_is(moment):
        monkeypatch.setattr(ranges, "now", lambda: datetime.fromisoformat(moment))

    it_is("2024-02-29T23:59:59Z")
    today = {"gteFromToday": "P0D", "lteFromToday": "P0D"}
    assert born_within(api, **today) == ["2024-02-29"]
    assert born_within(api, **today, timeZone="Asia/Kathmandu") == ["2024-03-01"]
    assert born_within(api, gteFromToday="-P1M", lteFromToday="-P1D") == days[2:4]
    assert born_within(api, gteFromToday="-P4W3D", gte="2000-01-01", lte="2024-02-01") == days[2:3]
    assert born_within(api, gteFromToday="+P1D") == days[5:]

    def adults_from_both_sides():
        members = api.members("birthDate groups { totalCount }")
        found = [each["birthDate"] for each in members if each["groups"]["totalCount"]]
        assert len(found) == api.count(filter={"groupId": adults})
        return found

    assert adults_from_both_sides() == days[:1]
    it_is("2024-03-01T00:00:00Z")
    assert adults_from_both_sides() == days[:2]


@pytest.mark.parametrize(
    ("field", "name", "value", "reason"),
    [
        *(
            ("birthDate", "gteFromToday", text, "DURATION_MALFORMED")
            for text in ("", "P", "18Y", "PT1H", "P1D1Y", "P-1D", "P1.5Y", "P1D\n")
        ),
        ("birthDate", "lteFromToday", "-P9999Y", "DURATION_TOO_LONG"),
        ("birthDate", "lteFromToday", "P9999999W", "DURATION_TOO_LONG"),
        ("birthDate", "timeZone", "Mars/Olympus", "TIME_ZONE_UNKNOWN"),
        *(("weight", "gte", text, "NUMBER_MALFORMED") for text in ("", "1,5", "NaN", "9" * 31)),
    ],
)
def test_a_bound_that_cannot_be_read_is_refused(api, field, name, value, reason):
    group = {"title": "G", "filter": {field: {name: value}}}
    payload = api.mutate("createGroup", "errors { reason }", organizationId=api.org, input=group)
    assert [(each["reason"], each["field"]) for each in payload["errors"]] == [
        (reason, ["input", "filter", field, name])
    ]


def test_a_decimal_may_be_given_as_a_number_and_an_id_may_be_anyones(server, api):
    mine, theirs = api.add(name="Ona", weight="2.5")["id"], server.customer().add(name="Pau")["id"]
    assert api.names(filter={"weight": {"gte": 2, "eq": 2.5}}) == ["Ona"]
    assert api.names(filter={"ids": [mine, theirs, "nonsense"]}) == ["Ona"]
    query = "query($f: MemberFilter) { organization { members(filter: $f) { totalCount } } }"
    assert api.error(query, f={"weight": {"eq": True}}) == "BAD_USER_INPUT"
    assert api.error(query, f={"ids": [mine] * 1001}) == "LIMIT_EXCEEDED"
