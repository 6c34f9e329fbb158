"""No everyday request reads a whole organization, its own or another's.

PostgreSQL's plans follow its statistics, so these tests have three sizeable tenants, one after the
other in every table, and count the rows that the database reads for the one in the middle.
"""

import io
from datetime import date

import pytest

from app.cli import sample
from app.members import probing
from app.members.sorting import MemberSortField
from app.settings import Settings
from tests.support import postgres
from tests.support.custom_fields import by_field, define, fields, typed
from tests.support.jobs import sql
from tests.support.server import Server

MEMBERS = 6000
FEW = MEMBERS // 10
GROUP_PAGE = """query($id: ID!, $filter: MemberFilter) {
    group(id: $id) { members(filter: $filter) { nodes { id } } } }"""

# A connection reports its counts when it ends. The server connects again by itself.
REPORT = """SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'rollbook'"""
ROWS_READ = """SELECT sum(pg_stat_get_tuples_returned(oid)) FROM pg_class
    WHERE relname ~ '^(member(s|_search)|listings|field_val|imported_rows|audit_events|particip)'
      AND relname !~ '^memberships'"""
AUDIT_TRAIL = """INSERT INTO audit_events (id, organization_id, action, subject_id, fields)
    SELECT id + 1, organization_id, 'createMember', id, '[]' FROM members"""


@pytest.fixture(scope="module")
def database_url(postgres_server):
    with postgres.database(postgres_server) as url:
        yield url


@pytest.fixture(scope="module")
def api(database_url, tmp_path_factory):
    content = io.StringIO()
    sample.write_csv(content, MEMBERS, prefix="S", start=1, dues_around=date(2030, 1, 1))
    folder = tmp_path_factory.mktemp("plans")
    with Server(Settings(data_dir=folder, database_url=database_url, rate_limit=0)) as server:
        clients = [server.customer() for _ in range(3)]
        for client in clients:
            define(client, "Fee", "NUMBER")
            client.everyone = client.add_group()
            client.imported(content.getvalue().encode(), groupId=client.everyone)
        sql(database_url, AUDIT_TRAIL)
        sql(database_url, "VACUUM ANALYZE")
        yield clients[1]


@pytest.fixture
def rows_read(api, database_url):
    """A function that gives the count since it was last called."""
    totals = [0]

    def since():
        sql(database_url, REPORT)
        totals.append(int(sql(database_url, ROWS_READ)[0][0]))
        return totals[-1] - totals[-2]

    since()
    return since


@pytest.mark.parametrize("field", [field.name for field in MemberSortField])
def test_a_page_reads_little_more_than_itself(api, rows_read, field):
    sort = by_field("Fee") if field == "CUSTOM_FIELD" else {"field": field}
    for ends in ({"first": 20}, {"last": 20}):
        page = api.listed("members", "pageInfo { endCursor }", sort=sort, **ends)
        for cursor in ("after", "before"):
            place = {cursor: page["pageInfo"]["endCursor"]}
            api.listed("members", "nodes { id }", sort=sort, **place)
    assert 40 < rows_read() < FEW


@pytest.mark.parametrize("highest", ["51", "100"])
@pytest.mark.parametrize("sort", [None, by_field("Fee"), by_field("Fee", "DESC")])
def test_so_does_a_page_of_a_range(api, rows_read, monkeypatch, highest, sort):
    monkeypatch.setattr(probing, "FEW", 100)
    filter = typed("Fee", number={"gte": "50", "lte": highest})
    assert len(api.listed("members", "nodes { id }", filter=filter, sort=sort)["nodes"]) == 25
    assert 25 < rows_read() < FEW


def test_listing_custom_fields_reads_no_member(api, rows_read):
    assert fields(api)[0]["memberCount"] == MEMBERS
    assert rows_read() == 0


def test_so_do_nested_lists_and_the_audit_trail(api, rows_read):
    api.listed("members", "nodes { groups { nodes { id } } relationships { totalCount } }")
    assert 25 < rows_read() < FEW
    for group in (api.everyone, api.add_group(includeAllMembers=True)):
        for filter in (None, {"isActive": True}):
            api(GROUP_PAGE, id=group, filter=filter)
            assert 25 < rows_read() < FEW
    api.listed("auditEvents", "nodes { id }")
    assert 25 < rows_read() < FEW


def test_lookups_seek(api, rows_read):
    [member] = api.listed("members", "nodes { id memberNumber email }", last=1)["nodes"]
    rows_read()
    assert api("query($id: ID!) { member(id: $id) { id } }", id=member["id"])["member"]
    assert 0 < rows_read() < FEW
    for filter in (
        {"memberNumber": {"eq": member["memberNumber"]}},
        {"email": {"eq": member["email"]}},
        {"search": member["email"]},
        {"or": [{"search": member["email"]}, {"search": "zabaleta"}]},
        {"or": [{"search": "zabaleta"}, {"memberNumber": {"eq": member["memberNumber"]}}]},
    ):
        assert api.members("id", filter=filter) == [{"id": member["id"]}]
        assert 0 < rows_read() < FEW, filter
        assert api(GROUP_PAGE, id=api.everyone, filter=filter)["group"]["members"]["nodes"]
        assert 0 < rows_read() < FEW, filter


@pytest.mark.parametrize("match_on", ["MEMBER_NUMBER", "EMAIL", "NATIONAL_ID"])
def test_a_small_import_seeks(api, rows_read, match_on):
    [known] = api.listed("members", "nodes { memberNumber email nationalId }", first=1)["nodes"]
    rows = [known | {"name": match_on}, {"name": "New"}]
    job = api.imported(rows, matchOn=match_on, onExisting="UPDATE", groupId=api.everyone)
    assert (job["added"], job["updated"]) == (1, 1)
    api.undo(job["id"])
    assert 0 < rows_read() < FEW
