"""The endpoint itself: methods, media types, uploads, persisted queries, sockets and origins."""

import email
import hashlib
import json
import logging

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from app.api.transport import persisted
from app.api.transport.sockets import MAX_ANONYMOUS_BYTES
from tests.support.client import eventually, http
from tests.support.sqlite import sqlite_server
from tests.support.tenants import own_key

ALLOWED = "http://localhost:5173"
MODERN = "application/graphql-response+json"
PARTS = "multipart/mixed;boundary=graphql;subscriptionSpec=1.0,application/json"
NAME = "{ organization { name } }"
IMPORT = """mutation($org: ID!, $file: Upload) {
    importMembers(organizationId: $org, file: $file) { job { id } } }"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with sqlite_server(tmp_path_factory.mktemp("data"), allowed_origins=[ALLOWED]) as running:
        yield running


@pytest.fixture(autouse=True)
def _nothing_is_an_internal_error(caplog):
    yield
    logged = caplog.get_records("call")
    assert [each.exc_info or each.msg for each in logged if each.levelno >= logging.ERROR] == []


def send(api, method="POST", headers=(), **request):
    return http.request(
        method, f"{api.url}/graphql", headers=api.headers | dict(headers), **request
    )


def outcome(response):
    return response.status_code, response.json()["errors"][0]["extensions"]["code"]


def socket_to(api, **options):
    address = api.url.replace("http", "ws", 1) + "/graphql"
    return connect(address, subprotocols=["graphql-transport-ws"], proxy=None, **options)


def close_code(ws, message):
    ws.send(json.dumps(message) if isinstance(message, dict) else message)
    with pytest.raises(ConnectionClosed) as closed:
        while True:
            ws.recv(30)
    return closed.value.rcvd.code


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("*/*", "application/json"),
        ("image/png", "application/json"),
        (f"{MODERN},application/json;q=0.9", MODERN),
        (f"{MODERN};q=0.5, application/json", "application/json"),
        (f"{MODERN};q=much", "application/json"),
        (f"{MODERN}, application/json, text/event-stream, multipart/mixed", MODERN),
        ("multipart/mixed;deferSpec=20220824,application/json", "application/json"),
        ("text/event-stream", "text/event-stream"),
        (PARTS, "multipart/mixed"),
    ],
)
def test_the_answer_comes_in_the_form_that_the_client_prefers(api, accept, media_type):
    response = send(api, json={"query": NAME}, headers={"Accept": accept})
    assert response.headers["content-type"].partition(";")[0] == media_type
    assert '{"name":"Test club"}' in response.text


@pytest.mark.parametrize(("accept", "status"), [("application/json", 200), (MODERN, 400)])
@pytest.mark.parametrize("query", ["{", "{ nothing }", "query($id: ID!) { node(id: $id) { id } }"])
def test_a_request_that_cannot_run_has_no_data(api, query, accept, status):
    response = send(api, json={"query": query}, headers={"Accept": accept})
    assert outcome(response) == (status, "BAD_USER_INPUT")
    assert "data" not in response.json()


def test_an_error_in_a_field_is_a_200(api):
    response = send(api.using(None), json={"query": NAME}, headers={"Accept": MODERN})
    assert outcome(response) == (200, "UNAUTHENTICATED")


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"\xff\xfe{",
        b"null",
        b"[]",
        b'[{"query": "{ __typename }"}, 1]',
        b"[" * 50_000,
        b"{}",
        b'{"query": ""}',
        b'{"query": 1}',
        b'{"query": "{ __typename }", "operationName": []}',
        b'{"query": "{ __typename }", "operationName": "\\ud800"}',
        b'{"query": "{ __typename }", "variables": "{}"}',
        b'{"query": "{ __typename }", "variables": {"a": NaN}}',
        b'{"query": "{ __typename }", "variables": {"a": %s}}' % (b"9" * 5000),
        b'{"query": "{ __typename }", "extensions": 0}',
        b'{"query": "fragment Alone on Query { __typename }"}',
        b'{"query": "subscription { jobProgress(jobId: 1) { id } }"}',
        b'{"extensions": {"persistedQuery": []}}',
        b'{"extensions": {"persistedQuery": {"version": 2, "sha256Hash": "a"}}}',
        b'{"query": "\\ud800", "extensions": {"persistedQuery": {"version": 1, "sha256Hash": ""}}}',
    ],
    ids=lambda body: repr(body[:70]),
)
def test_a_malformed_body_is_a_400(api, body):
    response = send(api, content=body, headers={"Content-Type": "application/json"})
    assert outcome(response) == (400, "BAD_USER_INPUT")


def test_other_methods_and_media_types_are_refused(api):
    put = send(api, "PUT", json={"query": NAME})
    assert (put.status_code, put.headers["allow"]) == (405, "GET, POST")
    for media_type in ("text/plain", "text/plain;application/json", ""):
        body = json.dumps({"query": NAME})
        assert send(api, content=body, headers={"Content-Type": media_type}).status_code == 415


def test_a_get_runs_queries_and_is_never_cached(api):
    query = "query($id: ID) { organization(id: $id) { name } }"
    response = send(api, "GET", params={"query": query, "variables": json.dumps({"id": api.org})})
    assert response.json()["data"] == {"organization": {"name": "Test club"}}
    assert response.headers["cache-control"] == "no-store"
    assert send(api, "GET", params={"query": query, "variables": "["}).status_code == 400


@pytest.mark.parametrize("accept", ["application/json", "text/event-stream", PARTS])
def test_a_get_never_mutates(api, accept):
    query = 'mutation { createMember(organizationId: "%s", input: {name: "A"}) { member { id } } }'
    response = send(api, "GET", params={"query": query % api.org}, headers={"Accept": accept})
    assert outcome(response) == (405, "BAD_USER_INPUT")
    assert api.count() == 0


@pytest.mark.parametrize("name", [None, "Other"])
def test_an_unclear_choice_of_operation_is_refused_on_every_transport(api, name):
    request = {"query": f"query A {NAME} query B {NAME}", "operationName": name}
    for accept in ("application/json", "text/event-stream", PARTS):
        assert outcome(send(api, json=request, headers={"Accept": accept}))[0] == 400
    with api.socket() as socket:
        socket.ws.send(json.dumps({"type": "subscribe", "id": "1", "payload": request}))
        assert socket.receive()["payload"][0]["extensions"]["code"] == "BAD_USER_INPUT"


def upload(api, **form):
    operations = {"query": IMPORT, "variables": {"org": api.org, "file": None}}
    form = {"operations": json.dumps(operations), "map": '{"0": ["variables.file"]}'} | form
    return {"data": form, "files": {"0": ("members.csv", b"name,surname\nOna,Puig\n")}}


@pytest.mark.parametrize(
    "form",
    [
        {"operations": "{"},
        {"operations": "[]"},
        {"operations": '{"query": "{ __typename }", "variables": 1}'},
        {"map": "[]"},
        {"map": '{"1": ["variables.file"]}'},
        {"map": '{"map": ["variables.file"]}'},
        {"map": '{"0": "variables.file"}'},
        {"map": '{"0": [7]}'},
        {"map": '{"0": ["query"]}'},
        {"map": '{"0": ["variables.org"]}'},
        {"map": '{"0": ["variables.file.0.deeper"]}'},
        {"map": '{"0": ["variables.file", "variables.file"]}'},
    ],
    ids=str,
)
def test_a_malformed_upload_is_a_400(api, form):
    assert outcome(send(api, **upload(api, **form))) == (400, "BAD_USER_INPUT")


def test_a_damaged_form_imports_nothing(api):
    whole = http.build_request("POST", api.url, **upload(api))
    body, media_type = whole.read(), whole.headers["content-type"]
    for content, content_type in [
        (body[: body.index(b"Puig")], media_type),
        (b"no form at all", media_type),
        (body.replace(b"Content-Disposition", b"Other"), media_type),
        (body, "multipart/form-data"),
    ]:
        response = send(api, content=content, headers={"Content-Type": content_type})
        assert outcome(response) == (400, "BAD_USER_INPUT")
    assert api.listed("jobs", "totalCount", first=1) == {"totalCount": 0}
    assert "errors" not in send(api, content=body, headers={"Content-Type": media_type}).json()


@pytest.mark.parametrize(
    ("kind", "member"), [("JSON", '{name: "A", other: $file}'), ("String", "{name: $file}")]
)
def test_a_file_where_a_value_belongs_is_refused(api, kind, member):
    query = """mutation($org: ID!, $file: %s) {
        createMember(organizationId: $org, input: %s) { errors { code } } }""" % (kind, member)
    operations = json.dumps({"query": query, "variables": {"org": api.org}})
    answer = send(api, **upload(api, operations=operations)).text
    assert "INVALID" in answer or "BAD_USER_INPUT" in answer
    assert api.count() == 0


def by_hash(api, query, *, with_text=False):
    digest = hashlib.sha256(query.encode()).hexdigest()
    extensions = {"persistedQuery": {"version": 1, "sha256Hash": digest}}
    return send(api, json={"query": query if with_text else None, "extensions": extensions})


def test_a_persisted_query_is_known_to_its_own_customer_only(api, server):
    assert outcome(by_hash(api, NAME)) == (200, "PERSISTED_QUERY_NOT_FOUND")
    by_hash(api, NAME, with_text=True)
    assert by_hash(api, NAME).json()["data"] == {"organization": {"name": "Test club"}}
    assert outcome(by_hash(server.customer(), NAME)) == (200, "PERSISTED_QUERY_NOT_FOUND")


def test_persisted_queries_are_bounded_in_number_and_length(tmp_path, monkeypatch):
    monkeypatch.setattr(persisted, "MAX_QUERIES", 2)
    used, unused, last = (f"{{ {alias}: __typename }}" for alias in "abc")
    long = NAME + " " * persisted.MAX_LENGTH
    with sqlite_server(tmp_path, with_worker=False) as server:
        api = server.customer()
        for query, with_text in [(used, 1), (unused, 1), (used, 0), (last, 1), (long, 1)]:
            assert "data" in by_hash(api, query, with_text=with_text).json()
        known = [each for each in (used, unused, last, long) if "data" in by_hash(api, each).json()]
    assert known == [used, last]


@pytest.mark.parametrize(
    "message",
    [
        "{",
        "[]",
        b'{"type": "ping"}',
        {},
        {"type": ["ping"]},
        {"type": "x" * 500},
        {"type": "complete", "id": []},
        {"type": "subscribe", "id": {}, "payload": {"query": NAME}},
        {"type": "subscribe", "id": "1", "payload": "query"},
        {"type": "subscribe", "id": "1", "payload": {"query": ""}},
        {"type": "subscribe", "id": "1", "payload": {"query": 1}},
        {"type": "subscribe", "id": "1", "payload": {"query": NAME, "variables": [1]}},
        {"type": "subscribe", "id": "1", "payload": {"query": NAME, "operationName": 1}},
    ],
    ids=lambda message: str(message)[:90],
)
def test_a_malformed_message_closes_the_socket_with_4400(api, message):
    with api.socket() as socket:
        assert close_code(socket.ws, message) == 4400


@pytest.mark.parametrize(
    ("payload", "code"),
    [([], 4400), ({"authorization": "Bearer no"}, 4403), ({"Authorization": "\ud800\0"}, 4403)],
    ids=ascii,
)
def test_a_bad_greeting_closes_the_socket(api, payload, code):
    with socket_to(api) as ws:
        assert close_code(ws, {"type": "connection_init", "payload": payload}) == code


def test_a_socket_without_a_credential_gets_text_frames_and_may_send_little(api):
    with socket_to(api) as ws:
        ws.send('{"type": "connection_init", "payload": null}')
        assert ws.recv(30) == '{"type":"connection_ack"}'
        assert close_code(ws, {"type": "ping", "payload": " " * MAX_ANONYMOUS_BYTES}) == 1009


def test_an_id_in_use_closes_the_socket_whatever_it_is_made_of(tmp_path):
    with sqlite_server(tmp_path, with_worker=False) as server:
        api = server.customer()
        query = 'subscription { jobProgress(jobId: "%s") { id } }' % api.start_import([])
        message = {"type": "subscribe", "id": "é\ud800" * 100, "payload": {"query": query}}
        with api.socket() as socket:
            socket.ws.send(json.dumps(message))
            assert socket.receive()["id"] == message["id"]
            assert close_code(socket.ws, message) == 4409


def lets_in(api, origin):
    """Whether a page there may (send a request, read its answer, open a socket)."""
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "x-any"}
    preflight = send(api, "OPTIONS", headers=asking | {"Origin": origin})
    answer = send(api, json={"query": NAME}, headers={"Origin": origin})
    granted = [each.headers.get("access-control-allow-origin") for each in (preflight, answer)]
    try:
        with api.socket(origin=origin):
            opened = True
    except InvalidStatus as refusal:
        assert refusal.response.status_code == 403
        opened = False
    return granted[0] == origin, granted[1] == origin, opened


def test_one_setting_names_the_origins_for_cors_and_sockets(api):
    assert lets_in(api, ALLOWED) == (True, True, True)
    for origin in ("http://localhost:5174", "https://localhost:5173", "null"):
        assert lets_in(api, origin) == (False, False, False)


def test_by_default_only_the_servers_own_pages_get_in(tmp_path):
    with sqlite_server(tmp_path, with_worker=False) as server:
        api = server.customer()
        assert lets_in(api, ALLOWED) == (False, False, False)
        assert lets_in(api, server.url)[2]


def test_a_page_on_an_allowed_origin_may_include_its_credentials(api):
    asking = {"Origin": ALLOWED, "Access-Control-Request-Method": "POST"}
    for response in (send(api, "OPTIONS", asking), send(api, json={"query": NAME}, headers=asking)):
        assert response.headers["access-control-allow-credentials"] == "true"


def test_a_part_without_a_filename_is_a_file(api):
    content = ("name,surname\n" + "Núria,Peña\n" * 100_000).encode("utf-16")
    operations = {"query": IMPORT.replace("$file)", "$file, options: {dryRun: true})")}
    operations["variables"] = {"org": api.org, "file": None}
    form = upload(api, operations=json.dumps(operations)) | {"files": {"0": (None, content)}}
    job = send(api, **form).json()["data"]["importMembers"]["job"]["id"]
    assert eventually(lambda: api.job(job)["total"]) == 100_000
    api.mutate("cancelJob", id=job)


def progress_of_a_job(api):
    return {"query": 'subscription { jobProgress(jobId: "%s") { total } }' % api.imported([])["id"]}


@pytest.mark.parametrize("accept", ["text/event-stream", "application/json, text/event-stream"])
def test_a_subscription_streams_in_lines_that_end_with_lf(api, accept):
    response = send(api, json=progress_of_a_job(api), headers={"Accept": accept})
    result = '{"data":{"jobProgress":{"total":0}},"extensions":{"cost":2}}'
    assert response.text == f"event: next\ndata: {result}\n\nevent: complete\ndata: \n\n"


def test_the_multipart_stream_is_well_formed(api):
    response = send(api, json=progress_of_a_job(api), headers={"Accept": PARTS})
    head = f"Content-Type: {response.headers['content-type']}\r\n\r\n"
    message = email.message_from_string(head + response.text)
    assert message.defects == []
    heartbeat, result = (json.loads(part.get_payload()) for part in message.get_payload())
    assert (heartbeat, result["payload"]["data"]) == ({}, {"jobProgress": {"total": 0}})
    assert response.text.endswith("}\r\n--graphql--\r\n")


def test_a_socket_whose_credential_has_ended_says_so_and_closes(api):
    other = own_key(api)
    with other.socket() as socket:
        api.ok("revokeApiKey", id=other.key)
        [answer] = socket.results(NAME)
        assert answer["errors"][0]["extensions"]["code"] == "UNAUTHENTICATED"
        with pytest.raises(ConnectionClosed) as closed:
            socket.receive()
    assert closed.value.rcvd.code == 4403


def test_a_forbidden_field_need_not_blank_its_parent(api, server):
    manager = server.key(api, "MEMBERS_READ")
    fields = "{ organization { name auditEvents { totalCount } } }"
    assert manager.send(fields)["data"] == {"organization": None}
    answer = manager.send(f"query @experimental_disableErrorPropagation {fields}")
    assert answer["data"] == {"organization": {"name": "Test club", "auditEvents": None}}
    assert [error["path"] for error in answer["errors"]] == [["organization", "auditEvents"]]


def test_a_requests_line_in_the_log_says_who_did_what(api, caplog):
    key = own_key(api, "AUDIT_READ")
    caplog.set_level(logging.INFO, "app")
    key.send('query Find { organization { members(filter: {search: "Ada"}) { totalCount } } }')
    assert caplog.records[-1].facts == {
        "customer": api.org,
        "credential": key.key,
        "operation": "Find",
        "error": "FORBIDDEN",
    }
