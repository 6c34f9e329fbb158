import io
import json
import time
from datetime import date, timedelta
from unittest import mock

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from itsdangerous import TimestampSigner

from app import ids
from app.db.keys import now
from app.db.tables.jobs import Export
from app.db.tables.users import ApiKey
from app.imports import exports
from app.imports.reading import json_columns
from app.spreadsheets.writing import WorkbookWriter
from tests.imports.reading.test_round_trip import AWKWARD, AWKWARD_KEYS, texts, weights
from tests.support.client import counts, http, numbered_csv, row_errors
from tests.support.imports import NO_SHRINKING, VALUES, as_csv, csv_rows, export_url, exported

each_format = pytest.mark.parametrize("format", ["CSV", "XLSX"])

KEYS = [*AWKWARD_KEYS, *json_columns.HEADERS, json_columns.MORE.lower()]
scalars = (
    st.booleans()
    | st.integers(-(2**63), 2**63 - 1)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.sampled_from(["true", "TRUE", "5", "null", "[]", '"x"'])
    | texts
)
custom_values = (
    scalars | st.lists(scalars, max_size=2) | st.dictionaries(texts, scalars, max_size=2)
)
members = st.fixed_dictionaries(
    {"name": texts},
    optional={
        **dict.fromkeys(["memberNumber", "surname", "description", "nationalId"], texts),
        "type": st.sampled_from(["CONTACT", "ORGANIZATION", "VENUE"]),
        "email": st.sampled_from(["ona@example.org", "+a@example.org", "=é'@exámple.org"]),
        "phone": st.sampled_from(["600000101", "+12025550123", "+390212345678"]),
        "birthDate": st.dates(max_value=date(2020, 1, 1)).map(str),
        "weight": weights,
        "isActive": st.booleans(),
        "other": st.dictionaries(st.sampled_from(KEYS) | texts, custom_values, max_size=4),
    },
)


def exactly(api):
    """As JSON, since to Python `True` is `1`."""
    return json.dumps(api.members(VALUES), sort_keys=True, indent=0)


def assert_round_trip(server, source, format):
    copy = server.customer(country="DE")
    job = copy.imported(exported(source, format=format))
    assert (job["status"], row_errors(job)) == ("COMPLETED", [])
    assert exactly(copy) == exactly(source)


@settings(max_examples=8, phases=NO_SHRINKING)
@given(members=st.lists(members, max_size=8, unique_by=lambda each: each.get("memberNumber")))
@example(
    members=[
        {"memberNumber": text, "name": text, "other": dict.fromkeys([*KEYS, *AWKWARD], text)}
        for text in AWKWARD
    ]
    + [{"other": dict.fromkeys(KEYS, value)} for value in (-5, 1e300, True, ["x" * 1000], {})]
)
def test_an_export_imports_with_the_same_values(server, members):
    source = server.customer()
    assert source.imported(members)["added"] == len(members)
    for format in ("CSV", "XLSX"):
        assert_round_trip(server, source, format)


@each_format
def test_more_custom_fields_than_a_file_has_columns_come_back_too(server, api, format):
    for start in (0, 300, 600):
        api.add(other={f"Key {n}": n if n % 2 else "x" for n in range(start, start + 400)})
    assert_round_trip(server, api, format)


def test_an_edited_export_updates_what_was_edited(api):
    for number in "123":
        api.add(memberNumber=number, other={"Age": 5, "Paid": True})
    headers, same, edited, spoilt = csv_rows(exported(api))
    assert headers[-3:] == ["Age", "Paid", "Custom fields that are JSON"]
    same[-2], edited[-3:-1], spoilt[-1] = "TRUE", ["6", "in part"], "oops"
    job = api.imported(as_csv([headers, same, edited, spoilt]), onExisting="UPDATE")
    assert counts(job) == {"skipped": 1, "updated": 1, "failed": 1}
    assert api.members("other")[1] == {"other": {"Age": 6, "Paid": "in part"}}


def test_no_cell_runs_as_a_formula(api):
    api.add(name="=1+1", surname="@SUM(A1)", phone="600000101", other={"=Key": "-2+3"})
    headers, row = csv_rows(exported(api))
    assert headers[-1] == "'=Key"
    assert [cell for cell in row if cell] == [
        *("CONTACT", "'=1+1", "'@SUM(A1)", "'+34600000101", "1", "true", "'-2+3")
    ]
    sheet = openpyxl.load_workbook(io.BytesIO(exported(api, format="XLSX"))).active
    assert {cell.data_type for row in sheet.rows for cell in row if cell.value} == {"s"}
    assert sheet["C2"].value == "'=1+1"


def test_an_export_has_the_members_that_the_same_arguments_list(server, api):
    server.customer().add(name="Name 1 of someone else")
    api.imported(numbered_csv(1100))
    first = api.listed("members", "nodes { id }", first=20)["nodes"]
    group = api.add_group(memberIds=[member["id"] for member in first])
    api.ok("deleteMembers", organizationId=api.org, ids=[first[1]["id"]])
    by_name = {"field": "NAME", "direction": "DESC"}
    saved = {"name": "Ones", "filter": {"name": {"startsWith": "name 1"}}, "sort": by_name}
    view = api.ok("createView", "view { id }", organizationId=api.org, input=saved)["view"]["id"]
    for arguments, count in [
        ({"sort": by_name}, 1099),
        ({"filter": {"groupId": group}}, 19),
        ({"filter": {"search": "m109"}, "sort": {"field": "MEMBER_NUMBER"}}, 11),
        ({"filter": {"not": {"createdAt": {"gte": "2000-01-01T00:00:00Z"}}}}, 0),
        ({"viewId": view}, 210),
        ({"viewId": view, "filter": {"groupId": group}, "sort": {"field": "UPDATED_AT"}}, 10),
    ]:
        headers, *rows = csv_rows(exported(api, **arguments))
        assert [row[headers.index("name")] for row in rows] == api.names(**arguments)
        assert len(rows) == count


def test_only_a_reader_of_the_organization_exports(server, api):
    writer, stranger = server.key(api, "MEMBERS_WRITE"), server.customer()
    assert writer.denied("exportMembers", organizationId=api.org) == "FORBIDDEN"
    refused = stranger.refused("exportMembers", organizationId=api.org)
    assert refused == [("NOT_FOUND", "organizationId")]
    assert len(csv_rows(exported(server.key(api, "MEMBERS_READ")))) == 1


def links(api):
    return export_url(api), api.imported("email\nbad\n")["errorReportUrl"]


def statuses(urls):
    return [http.get(url).status_code for url in urls]


def test_links_are_good_for_fifteen_minutes(api):
    urls = links(api)
    for minutes, status in ((10, 200), (15.1, 404)):
        later = int(time.time() + minutes * 60)
        with mock.patch.object(TimestampSigner, "get_timestamp", return_value=later):
            assert statuses(urls) == [status, status]


def test_links_die_with_their_credential(server, api):
    urls = links(api)
    theirs = ApiKey.c.organization_id == ids.decode(ids.Kind.ORGANIZATION, api.org)
    revoke = ApiKey.update().where(theirs).values(revoked_at=now())
    server.write(lambda session: session.execute(revoke))
    assert statuses(urls) == [404, 404]


def test_a_link_that_was_altered_opens_nothing(api):
    export, report = links(api)
    altered = export[:-5], export.replace("/export/", "/errors/"), report + "x"
    assert statuses(altered) == [404, 404, 404]


def test_the_filter_behind_a_link_is_deleted_once_the_link_is_dead(server, api):
    assert "puig" not in export_url(api, filter={"search": "puig"})
    ours = Export.select().where(
        Export.c.organization_id == ids.decode(ids.Kind.ORGANIZATION, api.org)
    )
    for minutes, left in ((0, 1), (16, 0)):
        with mock.patch.object(exports, "now", return_value=now() + timedelta(minutes=minutes)):
            server.run(exports.expire(server.db, server.settings))
        assert len(server.write(lambda session: session.all(ours))) == left


def test_what_a_workbook_cannot_hold_is_refused_with_the_reason(api):
    api.add(other={"List": ["x" * 1000] * 40})
    response = http.get(export_url(api, format="XLSX"))
    assert (response.status_code, "Use CSV" in response.text) == (409, True)
    api.add(name="Second")
    with mock.patch.object(WorkbookWriter, "max_rows", 1):
        refused = api.refused("exportMembers", organizationId=api.org, format="XLSX")
    assert refused == [("LIMIT_EXCEEDED", "format")]
