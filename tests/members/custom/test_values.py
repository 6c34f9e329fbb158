"""A defined field is checked and normalised on every way into a member."""

import pytest
import sqlalchemy as sa

from app.db.tables.custom_fields import FieldValue
from tests.support.client import row_errors
from tests.support.custom_fields import (
    by_field,
    define,
    reasons,
    try_defining,
    typed,
    undefine,
    update_all,
    values_of,
    with_values,
)
from tests.support.imports import exported
from tests.support.members import archive, change

TYPES = {
    "Fee": ("NUMBER", {}),
    "Until": ("DATE", {}),
    "Paid": ("BOOLEAN", {}),
    "Tier": ("SELECT", {"options": ["Gold", "Basic"]}),
    "Boats": ("MULTI_SELECT", {"options": ["Eight", "Four; coxed", "Single"]}),
    "Note": ("TEXT", {}),
}
GIVEN = {"Fee": "+01.2340", "Until": " 2051-04-03", "Paid": "TRUE", "Tier": "gold", "Note": 7}
GIVEN |= {"Boats": ["single", "Four; coxed", "Single"], "Free": 7}
STORED = {"Fee": "1.234", "Until": "2051-04-03", "Paid": True, "Tier": "Gold", "Note": "7"}
STORED |= {"Boats": ["Four; coxed", "Single"], "Free": 7}
BAD = {
    "Fee": ("£25", "NUMBER_MALFORMED"),
    "Until": ("2019-02-30", "NOT_A_DAY"),
    "Paid": ("perhaps", "NOT_A_BOOLEAN"),
    "Tier": (["Gold", "Basic"], "NOT_AN_OPTION"),
    "Boats": (["Eight", "Raft"], "NOT_AN_OPTION"),
    "Note": ({"a": 1}, "NOT_A_TEXT"),
}


def with_all_types(api):
    for key, (type, input) in TYPES.items():
        define(api, key, type, **input)
    return api


@pytest.fixture(scope="module")
def _defined(server):
    return with_all_types(server.customer())


@pytest.fixture
def club(_defined):
    yield _defined
    _defined.ok("deleteMembers", organizationId=_defined.org, all=True, permanent=True)


def test_every_way_in_normalises_alike(club):
    club.add(other=GIVEN)
    change(club, club.add(name="Ona")["id"], other=GIVEN)
    club.imported([{"other": GIVEN}])
    update_all(club, GIVEN, ids=[club.add(name="Pau")["id"]])
    everything = [typed("Fee", number={"eq": "1.234"}), typed("Boats", anyOf=["Single"])]
    assert club.members("other", filter={"and": everything}) == [{"other": STORED}] * 4


def test_every_way_in_refuses_alike(club):
    bad, id = {key: value for key, (value, _) in BAD.items()}, club.add(name="Ona")["id"]
    here = {"organizationId": club.org}

    def expected(path):
        return [(reason, f"{path}other.{key}") for key, (_, reason) in BAD.items()]

    assert reasons(club, "createMember", **here, input={"other": bad}) == expected("input.")
    assert reasons(club, "updateMember", id=id, input={"other": bad}) == expected("input.")
    bulk = {"all": True, "input": {"set": {"other": bad}}}
    assert reasons(club, "updateMembers", **here, **bulk) == expected("input.set.")
    job = club.imported([{"other": bad}])
    assert row_errors(job) == [(1, field, "INVALID") for _, field in expected("")]


def test_an_empty_list_or_a_blank_is_no_value(club):
    id = club.add(name="Ona", other=GIVEN)["id"]
    change(club, id, other={"Boats": [], "Fee": " ", "Paid": None})
    assert club.member(id)["other"].keys() == {"Until", "Tier", "Note", "Free"}
    assert club.names(filter=typed("Fee", number={"isBlank": True})) == ["Ona"]
    assert club.add(name="Pau", other={"Boats": []})["other"] == {}


@pytest.mark.parametrize("format", ["CSV", "XLSX"])
def test_an_export_imports_again_with_the_same_values(club, format):
    others = [STORED, {"Fee": "-1000", "Paid": False, "Boats": ["Eight"], "Note": "=1+1"}, {}]
    club.imported([{"memberNumber": str(n), "other": other} for n, other in enumerate(others)])
    content = exported(club, format=format, sort=by_field("Fee"))
    some = exported(club, format=format, filter=typed("Fee", number={"lte": "5"}))
    for each, rows in ((content, 3), (some, 2)):
        assert club.imported(each, onExisting="UPDATE")["skipped"] == rows
    club.ok("deleteMembers", organizationId=club.org, all=True)
    club.imported(content)
    assert [each["other"] for each in club.members("other")] == [others[1], others[0], {}]


def test_a_merge_moves_values_in_the_index(club):
    one, other = (club.add(name="Ona", other=each)["id"] for each in ({"Fee": 5}, GIVEN))
    club.ok("mergeMembers", primaryId=one, secondaryId=other)
    both = {"and": [typed("Fee", number={"eq": "5"}), typed("Paid", boolean=True)]}
    assert club.members("id", filter=both) == [{"id": one}]


def test_an_import_from_before_a_definition_is_undone_in_its_terms(api):
    first = api.imported("memberNumber,Fee,Tier\n1,1.234,Au\n2,free,Au\n3,7,Tin\n")
    second = api.imported(
        'memberNumber,Fee,Tier\n1,"2,5",Au\n2,"3,5",Au\n3,7,Au\n4,"€ 9,00",Au\n',
        onExisting="UPDATE",
    )
    define(api, "Fee", "NUMBER")
    define(api, "Tier", "SELECT", renameOptions={"Au": "Gold"})
    undone = api.undo(second["id"])
    assert row_errors(undone) == [(3, "other.Fee", "INVALID"), (4, "other.Tier", "INVALID")]
    assert values_of(api, "Fee", sort=by_field("Fee")) == ["3.5", "7", "1234"]
    assert values_of(api, "Tier") == ["Gold"] * 3
    assert api.undo(first["id"])["removed"] == 1


@pytest.mark.parametrize("then", ["reorder", "rename", "delete"])
def test_undo_follows_each_later_renaming_in_turn(api, then):
    api.imported("memberNumber,Tier\n1,Basic\n2,Standard\n")
    define(api, "Tier", "SELECT")
    job = api.imported("memberNumber,Tier\n1,Standard\n2,Basic\n", onExisting="UPDATE")
    define(api, "Tier", "SELECT", renameOptions={"Basic": "Standard", "Standard": "Premium"})
    # Neither of these takes effect.
    define(api, "Tier", "SELECT", renameOptions={"Standard": "Tin"}, dry_run=True)
    assert try_defining(api, "Tier", "SELECT", options=["A"], renameOptions={"Standard": "A"})[
        "failed"
    ]
    if then == "reorder":
        define(api, "Tier", "SELECT", options=["Premium", "Standard"])
    elif then == "rename":
        define(api, "Tier", "SELECT", renameOptions={"Premium": "Gold"})
    else:
        undefine(api, "Tier")
    assert api.undo(job["id"])["updated"] == 2
    assert values_of(api, "Tier") == ["Standard", "Gold" if then == "rename" else "Premium"]


def test_undo_follows_each_later_change_of_type_in_turn(api):
    api.imported("memberNumber,Fee,Boats\n1,1.000,a; b\n")
    job = api.imported('memberNumber,Fee,Boats\n1,"2,5",b; a; c\n', onExisting="UPDATE")
    define(api, "Fee", "NUMBER")
    define(api, "Fee", "TEXT")
    define(api, "Boats", "MULTI_SELECT")
    define(api, "Boats", "MULTI_SELECT", renameOptions={"a": "Four; coxed"})
    define(api, "Boats", "MULTI_SELECT", options=["c", "b", "Four; coxed"])
    api.undo(job["id"])
    assert api.members("other") == [{"other": {"Fee": "1000", "Boats": ["b", "Four; coxed"]}}]


def test_a_conversion_makes_no_edit_undoable(api):
    ids = with_values(api, "Fee", "£1", "£2")
    job = update_all(api, {"Note": "x"})
    change(api, ids[0], surname="Edited")
    define(api, "Fee", "NUMBER")
    api.finished(api.ok("undoJob", "job { id }", id=job["id"])["job"]["id"])
    assert [each["other"] for each in api.members()] == [{"Fee": "1", "Note": "x"}, {"Fee": "2"}]


def test_a_later_change_is_undone_exactly(api):
    with_values(api, "Fee", "2,5", "1,234")
    define(api, "Fee", "NUMBER")
    job = update_all(api, {"Fee": 1})
    api.finished(api.ok("undoJob", "job { id }", id=job["id"])["job"]["id"])
    assert values_of(api, "Fee", sort=by_field("Fee")) == ["1.234", "2.5"]


def test_erasure_reaches_every_index(server, api):
    secrets = ["Quokka one", "Quokka two", "Quokka three", "Quokka four"]
    ids = with_values(api, "Note", *secrets, "7", "not a number")

    def entries():
        rows = sa.select(FieldValue.c.sort_key, sa.cast(FieldValue.c.converted, sa.Text))
        return str(server.write(lambda session: session.all(rows))).lower().count("quokka")

    define(api, "Note", "TEXT")
    api.ok("mergeMembers", primaryId=ids[0], secondaryId=ids[1])
    api.ok("mergeMembers", primaryId=ids[2], secondaryId=ids[3])
    assert try_defining(api, "Note", "NUMBER")["status"] == "FAILED"
    define(api, "Note", "MULTI_SELECT", options=[*secrets, "7", "not a number"])
    assert entries() >= 4
    api.ok("anonymiseMember", id=ids[0])
    archive(api, ids[2], permanent=True)
    assert entries() == 0
    assert api.names(sort=by_field("Note")) == ["4", "5", "Anonymised member"]

    api.add(other={"Note": "Quokka one"})
    define(api, "Note", "TEXT")
    assert entries() > 0
    undefine(api, "Note", keepValues=False)
    assert entries() == 0
