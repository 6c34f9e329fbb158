"""Defining, changing and deleting a custom field, and what that does to its values."""

import pytest

from app.members.custom import changes
from tests.support.custom_fields import (
    by_field,
    define,
    field,
    fields,
    reasons,
    try_defining,
    typed,
    undefine,
    values_of,
    with_values,
)
from tests.support.members import add_view, archive, names_in
from tests.support.tenants import own_key

CONVERSIONS = {
    "NUMBER": {
        "£25.00": "25",
        "1,250.50 €": "1250.5",
        "1,000": "1000",
        "-$3.10": "-3.1",
        "CHF 1'200": "1200",
        "\N{MINUS SIGN}0": "0",
        7: "7",
        0.1: "0.1",
        "12345678901234567890.000000000000000001": "12345678901234567890.000000000000000001",
    },
    "DATE": {
        "23/04/2019": "2019-04-23",
        "03/04/2019": "2019-04-03",
        "31.12.29": "2029-12-31",
        "1 March 2051": "2051-03-01",
        "2019-04-23": "2019-04-23",
    },
    "BOOLEAN": {"ja": True, "No": False, "x": True, 0: False, True: True},
    "SELECT": {"North": "North", "north": "North", 7: "7", "a; b": "a; b"},
    "MULTI_SELECT": {"b; a": ["a", "b"], "A": ["a"], '"x; y"; a; a': ["a", "x; y"]},
    "TEXT": {"£25.00": "£25.00", 7: "7", False: "false"},
}


@pytest.mark.parametrize("type", CONVERSIONS)
def test_stored_values_are_read_as_an_import_would(api, type):
    stored, expected = list(CONVERSIONS[type]), list(CONVERSIONS[type].values())
    with_values(api, "X", *stored, None)
    changed = sum(repr(old) != repr(new) for old, new in CONVERSIONS[type].items())
    rehearsed = define(api, "X", type, dry_run=True)
    assert (values_of(api, "X"), field(api, "X", "type")) == ([*stored, None], None)

    job = define(api, "X", type)
    assert values_of(api, "X") == [*expected, None]
    assert (job["total"], job["updated"], job["progress"]) == (len(stored) + 1, changed, 100)
    assert job == rehearsed


def test_a_column_shows_its_decimal_mark_and_its_order_of_day_and_month(api):
    api.imported(
        [
            {"other": {"Comma": "1.234", "US": "03/04/2019", "Open": "03/04/2019", "N": "1,000"}},
            {"other": {"Comma": "2,5", "US": "04/23/2019"}},
        ]
    )
    define(api, "Comma", "NUMBER")
    define(api, "US", "DATE")
    for key, type, reason in (
        ("Open", "DATE", "DAY_AMBIGUOUS"),
        ("N", "NUMBER", "SEPARATOR_AMBIGUOUS"),
    ):
        assert [each["reason"] for each in try_defining(api, key, type)["errors"]["nodes"]] == [
            reason
        ]
    define(api, "Open", "DATE", dateOrder="MONTH_FIRST")
    assert [member["other"] for member in api.members("other")] == [
        {"Comma": "1234", "US": "2019-03-04", "Open": "2019-03-04", "N": "1,000"},
        {"Comma": "2.5", "US": "2019-04-23"},
    ]


def test_a_point_that_may_mark_thousands_is_not_guessed(api):
    with_values(api, "Fee", "1.000", "€1.234", "1.234", "25")
    errors = try_defining(api, "Fee", "NUMBER")["errors"]["nodes"]
    assert [(each["member"]["name"], each["reason"]) for each in errors] == [
        ("0", "SEPARATOR_AMBIGUOUS"),
        ("1", "SEPARATOR_AMBIGUOUS"),
    ]


@pytest.mark.parametrize("dry_run", [False, True])
def test_one_value_that_does_not_fit_changes_nothing(api, dry_run):
    ids = with_values(api, "Fee", "£25.00", "waived", "15%", "5")
    archive(api, ids[2])
    before = api.members()
    job = try_defining(api, "Fee", "NUMBER", dry_run=dry_run)
    assert (job["status"], job["failed"], job["updated"]) == ("FAILED", 2, 0)
    assert job["failure"]["details"] == {"failed": 2}
    assert job["errors"]["nodes"] == [
        {"field": "other.Fee", "reason": "NUMBER_MALFORMED", "member": {"name": name}}
        for name in "12"
    ]
    assert (api.members(), field(api, "Fee", "type")) == (before, None)
    api.add(other={"Fee": "anything goes still"})


def test_a_merged_away_record_holds_nothing_up(api):
    kept, merged = with_values(api, "Fee", "5", "waived")
    api.ok("mergeMembers", primaryId=kept, secondaryId=merged)
    define(api, "Fee", "NUMBER")
    assert values_of(api, "Fee", archived=True, sort=by_field("Fee")) == ["waived"]


def test_a_type_can_change_and_change_back(api):
    with_values(api, "X", "10", "9", None)
    for type, expected in [
        ("NUMBER", ["9", "10"]),
        ("TEXT", ["10", "9"]),
        ("SELECT", ["9", "10"]),
        ("MULTI_SELECT", [["9"], ["10"]]),
        ("SELECT", ["9", "10"]),
        ("MULTI_SELECT", [["9"], ["10"]]),
        ("NUMBER", ["9", "10"]),
    ]:
        define(api, "X", type)
        assert values_of(api, "X", sort=by_field("X")) == [*expected, None], type
    define(api, "X", "MULTI_SELECT")
    api.add(other={"X": ["10", "9"]})
    assert try_defining(api, "X", "SELECT")["failed"] == 1
    define(api, "X", "TEXT")
    assert values_of(api, "X") == ["10", "9", None, "9; 10"]


def test_a_label_and_further_options_touch_no_member(api):
    with_values(api, "Tier", "Gold", "Basic", "gold", "Gold")
    define(api, "Tier", "SELECT", label=" Level ")
    cursor = api.listed("members", "pageInfo { endCursor }", first=1, sort=by_field("Tier"))
    after = {"after": cursor["pageInfo"]["endCursor"], "sort": by_field("Tier")}
    assert define(api, "Tier", "SELECT", options=["Basic", "Gold", "Life"])["total"] == 0
    assert fields(api) == [
        {
            "key": "Tier",
            "label": "Level",
            "type": "SELECT",
            "options": ["Basic", "Gold", "Life"],
            "memberCount": 4,
        }
    ]
    assert len(api.listed("members", "nodes { id }", **after)["nodes"]) == 3

    define(api, "Tier", "SELECT", label=None, options=["Gold", "Basic"])
    assert field(api, "Tier", "label") == "Tier"
    assert values_of(api, "Tier", sort=by_field("Tier")) == ["Gold", "Gold", "Gold", "Basic"]
    stale = """query($after: String, $sort: MemberSort) {
        organization { members(after: $after, sort: $sort) { nodes { id } } } }"""
    assert api.error(stale, **after) == "BAD_USER_INPUT"
    assert try_defining(api, "Tier", "SELECT", options=["Gold"])["failed"] == 1


def test_members_groups_and_views_follow_renamed_options(api):
    with_values(api, "Side", "Left", "Right", "Centre")
    define(api, "Side", "SELECT")
    by_type = api.add_group(filter={"not": typed("Side", anyOf=["left"])})
    by_text = api.add_group(filter={"other": {"key": "Side", "value": {"in": ["Left"]}}})
    view = add_view(api, filter=typed("Side", anyOf=["Right"]), sort=by_field("Side"))

    define(api, "Side", "SELECT", renameOptions={"Left": "Right", "Right": "Left"})
    assert values_of(api, "Side") == ["Right", "Left", "Centre"]
    assert field(api, "Side", "options") == ["Centre", "Right", "Left"]
    assert (names_in(api, by_type), names_in(api, by_text)) == (["1", "2"], ["0"])
    assert api.names(viewId=view) == ["1"]


def test_options_that_become_one_may_not_widen_a_group(api):
    with_values(api, "Side", "Left", "Right", "Centre")
    define(api, "Side", "MULTI_SELECT")
    group = api.add_group(filter=typed("Side", anyOf=["Left"]))
    merging = {"type": "MULTI_SELECT", "renameOptions": {"Centre": "Left"}}
    assert reasons(api, "defineCustomField", organizationId=api.org, key="Side", input=merging) == [
        ("FIELD_USED_BY_GROUP", "key")
    ]
    api.ok("updateGroup", id=group, input={"filter": typed("Side", anyOf=["Left", "Centre"])})
    define(api, "Side", **merging)
    assert values_of(api, "Side") == [["Left"], ["Right"], ["Left"]]
    assert (field(api, "Side", "options"), names_in(api, group)) == (["Left", "Right"], ["0", "2"])


def test_no_change_may_take_a_saved_filters_meaning(api):
    with_values(api, "Tier", "Gold")
    define(api, "Tier", "SELECT", options=["Gold", "Life"])
    here = {"organizationId": api.org, "key": "Tier"}
    filter = {"or": [typed("Tier", anyOf=["Life"])]}
    someone_else = own_key(api, "MEMBERS_READ")
    for make, delete, reason in (
        (lambda: api.add_group(filter=filter), lambda id: api.ok("deleteGroup", id=id), "GROUP"),
        (
            lambda: add_view(someone_else, filter=filter),
            lambda id: someone_else.ok("deleteView", id=id),
            "VIEW",
        ),
    ):
        id, refused = make(), [(f"FIELD_USED_BY_{reason}", "key")]
        assert reasons(api, "deleteCustomField", **here) == refused
        for input in ({"type": "TEXT"}, {"type": "SELECT", "options": ["Gold"]}):
            assert reasons(api, "defineCustomField", **here, input=input) == refused
        define(api, "Tier", "MULTI_SELECT")
        delete(id)
    undefine(api, "Tier")


def test_nor_may_it_change_whom_a_filter_on_the_text_finds(api):
    with_values(api, "Paid", "yes", "no")
    group = api.add_group(filter={"other": {"key": "Paid", "value": {"eq": "yes"}}})
    assert try_defining(api, "Paid", "BOOLEAN")["failure"]["reason"] == "FIELD_USED_BY_GROUP"
    assert names_in(api, group) == ["0"]
    here = {"organizationId": api.org, "key": "Paid"}
    assert reasons(api, "deleteCustomField", **here, keepValues=False) == [
        ("FIELD_USED_BY_GROUP", "key")
    ]
    filled = {"other": {"key": "Paid", "value": {"isBlank": False}}}
    api.ok("updateGroup", id=group, input={"filter": filled})
    define(api, "Paid", "BOOLEAN")


def test_deleting_keeps_the_values_unless_told_otherwise(api):
    ids = with_values(api, "Fee", "£5", "£6", None)
    define(api, "Fee", "NUMBER")
    view = add_view(api, sort=by_field("Fee", "DESC"))
    assert api.names(viewId=view) == ["2", "1", "0"]
    undefine(own_key(api, "MEMBERS_WRITE"), "Fee")
    assert (values_of(api, "Fee"), field(api, "Fee", "type")) == (["5", "6", None], None)
    assert api.names(viewId=view) == ["0", "1", "2"]
    assert reasons(api, "deleteCustomField", organizationId=api.org, key="Fee") == [
        ("FIELD_NOT_DEFINED", "key")
    ]

    archive(api, ids[1])
    assert undefine(api, "Fee", keepValues=False)["updated"] == 2
    assert values_of(api, "Fee") + values_of(api, "Fee", archived=True) == [None] * 3
    assert fields(api) == []


def test_bad_definitions_are_refused(api, monkeypatch):
    define(api, "Tier", "SELECT", options=["Gold"])
    select = {"type": "SELECT"}
    for key, input, expected in [
        (" ", select, ("BLANK", "key")),
        ("X", {"type": "DATE", "options": ["a"]}, ("OPTIONS_UNWANTED", "input.options")),
        ("X", select | {"options": ["a", "A "]}, ("OPTION_REPEATED", "input.options.1")),
        ("X", select | {"options": [""]}, ("BLANK", "input.options.0")),
        (
            "X",
            select | {"options": list(map(str, range(501)))},
            ("TOO_MANY_OPTIONS", "input.options"),
        ),
        ("X", select | {"label": "x" * 201}, ("TOO_LONG", "input.label")),
        ("X", select | {"renameOptions": ["a"]}, ("RENAMES_MALFORMED", "input.renameOptions")),
        (
            "Tier",
            select | {"renameOptions": {"Tin": "a"}},
            ("NOT_AN_OPTION", "input.renameOptions"),
        ),
        (
            "Tier",
            select | {"options": ["a"], "renameOptions": {"Gold": "b"}},
            ("NOT_AN_OPTION", "input.renameOptions.Gold"),
        ),
    ]:
        here = {"organizationId": api.org, "key": key}
        assert reasons(api, "defineCustomField", **here, input=input) == [expected]

    with_values(api, "Code", *map(str, range(501)))
    assert try_defining(api, "Code", "SELECT")["failure"]["reason"] == "TOO_MANY_OPTIONS"
    monkeypatch.setattr(changes, "MAX_DEFINED", 1)
    assert reasons(api, "defineCustomField", organizationId=api.org, key="X", input=select) == [
        ("TOO_MANY_DEFINED_FIELDS", "key")
    ]
    define(api, "Tier", "TEXT")
