"""No everyday statement reads a whole organization. SQLite's plans do not depend on its size."""

import re
import sqlite3
from contextlib import closing

import pytest

from app.db.backends.sqlite.connection import Connection
from app.members import probing
from app.members.sorting import MemberSortField
from tests.support.custom_fields import by_field, define, fields, typed, with_values
from tests.support.everything import populate
from tests.support.sqlite import sqlite_server

LARGE = "members|merged|listings|imported_rows|participants|audit_events|field_values|along"
READS_ALL = re.compile(
    rf"(SCAN|SEARCH) ({LARGE})\b(?! .*(=\? AND |\((id|member_id|merged_into_id|user_id)=))"
)
ONCE_A_JOB = "DELETE FROM imported_rows WHERE imported_rows.job_id = ?"
OF_FEW = re.compile("members_with_details|members_merged|members_user|imported_rows_renumbered")


def note_statements(monkeypatch, server, statements):
    """Other tests' servers may be running too."""

    def noting(run):
        def method(connection, text, arguments=(), *rest):
            if connection.path == server.db.path:
                statements.append((text, tuple(arguments)))
            return run(connection, text, arguments, *rest)

        return method

    for name in ("read", "change"):
        monkeypatch.setattr(Connection, name, noting(getattr(Connection, name)))


@pytest.fixture
def watched(tmp_path, monkeypatch):
    """A client, and a function that gives the plans of the statements since it was last called."""
    with (
        sqlite_server(tmp_path) as server,
        closing(sqlite3.connect(tmp_path / "rollbook.db")) as db,
    ):
        api, statements = server.customer(), []
        populate(api)
        note_statements(monkeypatch, server, statements)

        def plans():
            seen, statements[:] = statements[:], []
            assert seen
            return [
                (step[3], text)
                for text, values in seen
                if text.startswith(("SELECT", "UPDATE", "DELETE"))
                for step in db.execute(f"EXPLAIN QUERY PLAN {text}", values)
            ]

        yield api, plans


def wide(plans):
    return [
        (step, text)
        for step, text in plans
        if text != ONCE_A_JOB and READS_ALL.match(step) and not OF_FEW.search(step)
    ]


def test_lookups_and_imports_seek(watched):
    api, plans = watched
    group = api.add_group()
    for filter in (
        {"memberNumber": {"eq": "7"}},
        {"memberNumber": {"in": ["7", "8"]}},
        {"email": {"eq": "a@example.org"}},
        {"search": "munoz"},
    ):
        api.members("id groups { nodes { id } } relationships { totalCount }", filter=filter)
    for match_on in ("MEMBER_NUMBER", "EMAIL", "NATIONAL_ID"):
        rows = [
            {"memberNumber": "7", "email": "nuria@example.org", "nationalId": "00000001R"},
            {"name": "New"},
        ]
        api.imported(rows, matchOn=match_on, onExisting="UPDATE", groupId=group)
    id = api.add(memberNumber="99")["id"]
    api.ok("updateMember", id=id, input={"memberNumber": "98"})
    assert api("query($id: ID!) { member(id: $id) { id } }", id=id)["member"]
    assert [f"{step}: {text[-300:]}" for step, text in wide(plans())] == []


def test_a_page_is_read_in_its_order_from_its_cursor_on(watched):
    api, plans = watched
    for field in set(MemberSortField) - {MemberSortField.CUSTOM_FIELD}:
        sort = {"field": field.name}
        cursor = api.listed("members", "pageInfo { endCursor }", first=1, sort=sort)["pageInfo"][
            "endCursor"
        ]
        plans()
        api.listed("members", "nodes { id }", after=cursor, sort=sort)
        steps = [step for step, _ in plans()]
        assert any(re.search(r"SEARCH members .*id\)?>", step) for step in steps), steps
        assert not any("TEMP B-TREE" in step for step in steps), steps

    group = api.add_group(memberIds=[api.add(name="Ona")["id"]])
    plans()
    api.get(group, "Group", "members { nodes { id } }")
    steps = [step for step, text in plans() if "listings" in text]
    assert [step.split()[:2] for step in steps] == [["SEARCH", "listings"], ["SEARCH", "members"]]

    api.get(group, "Group", 'members(filter: {memberNumber: {eq: "7"}}) { nodes { id } }')
    steps = [step for step, text in plans() if "listings" in text]
    assert any("listings" in step and "member_id=" in step for step in steps), steps


def test_a_defined_field_is_read_along_its_index(watched, monkeypatch):
    api, plans = watched
    with_values(api, "Fee", *range(6))
    define(api, "Fee", "NUMBER")
    some = typed("Fee", number={"gte": "1", "lte": "4"})

    def steps(**asked):
        page = api.listed("members", "pageInfo { endCursor }", first=1, **asked)["pageInfo"]
        plans()
        api.listed("members", "nodes { id }", after=page["endCursor"], **asked)
        found = [step for step, text in plans() if "members." in text]
        assert not any("TEMP B-TREE" in step for step in found), found
        return " ".join(step for step in found if re.search(LARGE, step))

    in_order = r"SEARCH along .*field_values_sorted \(field_id=\? AND \(sort_key,member_id\)%s"
    for direction, bound in (("ASC", ">"), ("DESC", "<")):
        assert re.match(in_order % bound, steps(sort=by_field("Fee", direction)))
    assert re.match(in_order % r">.*\)<", steps(sort=by_field("Fee"), filter=some))
    assert "(field_id=? AND sort_key>? AND sort_key<?)" in steps(filter=some)
    monkeypatch.setattr(probing, "FEW", 2)
    assert steps(filter=some).startswith(
        "SEARCH along USING PRIMARY KEY (field_id=? AND member_id>?)"
    )

    ranged = {"sort": {"field": "WEIGHT"}, "filter": {"weight": {"gte": "1", "lte": "2"}}}
    assert re.search(r"members_by_weight .*id\)>.*id\)<", steps(**ranged))
    assert "members_in_order" in steps(filter=ranged["filter"])


def test_custom_fields_are_listed_and_kept_without_reading_the_roll(watched):
    api, plans = watched
    define(api, "Fee", "NUMBER")
    plans()
    assert len(fields(api)) == 3
    assert not any(re.search(LARGE, step) for step, _ in plans())
    id = api.add(name="Ona", other={"Fee": 1})["id"]
    api.ok("updateMember", id=id, input={"other": {"Fee": 2}})
    assert wide(plans()) == []


def test_inserts_come_in_few_sizes_since_the_driver_keeps_each(tmp_path, monkeypatch):
    with sqlite_server(tmp_path) as server:
        api, statements = server.customer(), []
        note_statements(monkeypatch, server, statements)
        for rows in (5, 6, 7, 8):
            api.imported([{"name": "Ona"}] * rows)
        assert api.count() == 26
    assert sum(text.startswith('INSERT INTO "members"') for text in dict(statements)) == 1
