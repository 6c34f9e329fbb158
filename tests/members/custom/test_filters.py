"""Filters, sorts and counts by defined fields. `test_model` tries their combinations."""

import pytest

from tests.support.client import http
from tests.support.custom_fields import (
    by_field,
    define,
    reasons,
    typed,
    undefine,
    values_of,
    with_values,
)
from tests.support.imports import export_url
from tests.support.members import group_titles, names_in
from tests.support.tenants import managed, own_key

LIST = """query($filter: MemberFilter, $sort: MemberSort) {
  organization { members(filter: $filter, sort: $sort) { totalCount } } }"""


@pytest.fixture(scope="module")
def club(server):
    api = server.customer()
    people = [
        {"name": "Ona", "other": {"Until": "2999-01-01", "Boats": "Eight; Single", "Free": "1"}},
        {"name": "Pau", "other": {"Until": "2001-01-01", "Boats": "Eight"}},
        {"name": "Mei"},
    ]
    api.imported(people)
    define(api, "Until", "DATE")
    define(api, "Boats", "MULTI_SELECT")
    return api


def test_a_group_of_the_paid_up(club):
    group = club.add_group("Paid up", filter=typed("Until", date={"gteFromToday": "P0D"}))
    assert names_in(club, group) == ["Ona"]
    assert [group_titles(club, each["id"]) for each in club.members("id")] == [["Paid up"], [], []]
    assert club.names(filter={"not": {"groupId": group}}) == ["Pau", "Mei"]


def test_each_option_of_a_list_is_counted(club):
    found = club.listed("memberCounts", "value count", by="CUSTOM_FIELD", key="Boats")
    assert [tuple(each.values()) for each in found] == [("Eight", 2), ("Single", 1), (None, 1)]


@pytest.mark.parametrize(
    ("given", "reason", "path"),
    [
        ({"filter": typed("Free", number={"eq": "1"})}, "FIELD_NOT_DEFINED", "customField.key"),
        ({"filter": {"or": [{}, typed("until")]}}, "FIELD_NOT_DEFINED", "or.customField.key"),
        ({"filter": typed("Until", boolean=False)}, "FIELD_OF_OTHER_TYPE", "customField.boolean"),
        ({"filter": typed("Boats", anyOf=["Raft"])}, "NOT_AN_OPTION", "customField.anyOf"),
        ({"sort": by_field("Free")}, "FIELD_NOT_DEFINED", "key"),
        ({"sort": {"field": "CUSTOM_FIELD"}}, "KEY_MISSING", "key"),
        ({"sort": {"field": "NAME", "key": "Until"}}, "KEY_UNWANTED", "key"),
    ],
)
def test_nothing_that_is_asked_is_ignored(club, given, reason, path):
    [name] = given
    here = {"organizationId": club.org}
    assert club.error(LIST, **given) == "BAD_USER_INPUT"
    assert reasons(club, "exportMembers", **here, **given) == [(reason, f"{name}.{path}")]
    view = given | {"name": "V"}
    assert reasons(club, "createView", **here, input=view) == [(reason, f"input.{name}.{path}")]


def test_an_export_link_ends_with_the_field_that_it_names(api):
    define(api, "Fee", "NUMBER")
    url = export_url(api, filter=typed("Fee", number={"gte": "1"}))
    assert http.get(url).status_code == 200
    undefine(api, "Fee")
    assert http.get(url).status_code == 404


def test_a_refusal_tells_only_readers_what_is_defined(club):
    writer = own_key(club, "MEMBERS_WRITE")
    for key in ("Boats", "Free"):
        assert writer.error(LIST, filter=typed(key, anyOf=["Raft"])) == "FORBIDDEN"


def test_each_organization_has_its_own_definitions(api):
    branch = managed(api)
    for each, type in ((api, "NUMBER"), (branch, "TEXT")):
        with_values(each, "X", "10", "9")
        define(each, "X", type)
        each.add_group(includeAllMembers=True)
    groups = (
        'groups { nodes { members(sort: {field: CUSTOM_FIELD, key: "X"}) { nodes { name } } } }'
    )
    top = api("{ organization { %s managedOrganizations { nodes { %s } } } }" % (groups, groups))
    found = [top["organization"], *top["organization"]["managedOrganizations"]["nodes"]]
    assert [
        [member["name"] for member in each["groups"]["nodes"][0]["members"]["nodes"]]
        for each in found
    ] == [["1", "0"], ["0", "1"]]


def test_a_long_text_is_sorted_by_its_start_and_found_exactly(api):
    texts = ["é" * 400 + "b", "É" * 400 + "a", "\N{COMBINING ACUTE ACCENT}", "李" * 10_000]
    with_values(api, "X", *texts)
    define(api, "X", "TEXT")
    assert values_of(api, "X", sort=by_field("X")) == [texts[2], *texts[:2], texts[3]]
    assert api.names(filter=typed("X", anyOf=[texts[1]])) == ["1"]
