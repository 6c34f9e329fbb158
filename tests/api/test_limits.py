import socket
import time
from urllib.parse import urlsplit

import pytest
import sqlalchemy as sa
from graphql import get_introspection_query

from app.api.execution import limits
from app.api.transport import http as endpoint
from app.api.transport.operations import MAX_ANONYMOUS_LENGTH
from app.db.tables.members import Member
from app.members import listing
from app.settings import Settings
from tests.support.client import Api, http
from tests.support.server import Server
from tests.support.sqlite import sqlite_server
from tests.support.tenants import own_key


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """These limits are judged before the database is asked anything, so one kind will do."""
    with sqlite_server(tmp_path_factory.mktemp("data")) as running:
        yield running


def over_post(api, query, **variables):
    return api.send(query, **variables)


def over_sse(api, query, **variables):
    return next(api.events(query, **variables))


def over_websocket(api, query, **variables):
    with api.socket() as ws:
        return next(ws.results(query, **variables))


each_transport = pytest.mark.parametrize("send", [over_post, over_sse, over_websocket])


def nested(wrap, depth, value):
    for _ in range(depth):
        value = wrap(value)
    return value


FILTERED = (
    "query($filter: MemberFilter) { organization { members(filter: $filter) { totalCount } } }"
)
NESTED_PAGES = """query($size: Int%s) { organization { members(first: $size) { nodes {
    groups(last: $size) { edges { node { members(first: $size) { nodes { id } } } } } } } } }"""
DOUBLING = "".join(f"fragment F{n} on Query {{ ...F{n + 1} ...F{n + 1} }}" for n in range(40))

TOO_MUCH = {
    "tokens": (
        "{ organization { members(filter: {name: {in: [%s]}}) { totalCount } } }"
        % ('"a" ' * 20_000),
        {},
    ),
    "depth": (
        "{ organization { %s } }" % nested("parent {{ {} }}".format, limits.MAX_DEPTH, "id"),
        {},
    ),
    "depth beyond the parser's stack": ("{ %s }" % nested("a {{ {} }}".format, 3000, "id"), {}),
    "aliases": ("{ %s }" % " ".join(f"a{n}: __typename" for n in range(101)), {}),
    "repeats": ("{ %s }" % ('node(id: "x") { id } ' * 600), {}),
    "passwords": (
        "mutation { %s }"
        % " ".join(f'a{n}: signIn(email: "", password: "") {{ token }}' for n in range(5)),
        {},
    ),
    "fragments": ("{ ...F0 } %s fragment F40 on Query { __typename }" % DOUBLING, {}),
    "introspection": (
        "{ %s }" % " ".join(f"a{n}: __schema {{ description }}" for n in range(9)),
        {},
    ),
    "nested variables": (FILTERED, {"filter": nested(lambda inner: {"not": inner}, 40, {})}),
    "many variables": (
        FILTERED,
        {"filter": {"name": {"in": [0] * (limits.MAX_VARIABLE_VALUES + 1)}}},
    ),
    "nested filter": (
        FILTERED,
        {"filter": nested(lambda inner: {"not": inner}, 12, {"search": "a"})},
    ),
    "wide filter": (FILTERED, {"filter": {"or": [{"isActive": True}] * 200}}),
    "page size": ("{ organization { members(first: 501) { totalCount } } }", {}),
    "cost by variable": (NESTED_PAGES % "", {"size": 500}),
    "cost by default value": (NESTED_PAGES % " = 500", {}),
}


@each_transport
@pytest.mark.parametrize("name", TOO_MUCH)
def test_too_much_is_refused_with_a_code(api, send, name):
    query, variables = TOO_MUCH[name]
    assert send(api, query, **variables)["errors"][0]["extensions"]["code"] == "LIMIT_EXCEEDED"


def test_a_refused_operation_does_no_work(api):
    query = """mutation($org: ID!) { createMember(organizationId: $org, input: {name: "Ona"}) {
      member { groups(first: 500) { nodes { members(first: 500) { nodes {
        groups(first: 500) { nodes { id } } } } } } } } }"""
    assert api.error(query, org=api.org) == "LIMIT_EXCEEDED"
    assert api.count() == 0


@each_transport
def test_the_cost_is_the_most_fields_that_the_answer_could_hold(api, send):
    query = """query($size: Int) { organization { members(first: $size) {
      totalCount nodes { ...Named groups { nodes { id } } } } } }
      fragment Named on Member { name surname }"""
    per_member = 2 + 1 + 1 + 25
    assert send(api, query, size=10)["extensions"] == {"cost": 4 + 10 * per_member}


def test_introspection_passes_without_a_credential_and_nothing_else_does(server):
    nobody = Api(server.url)
    everything = dict.fromkeys(
        (
            "specified_by_url",
            "directive_is_repeatable",
            "schema_description",
            "input_value_deprecation",
        ),
        True,
    )
    assert nobody(get_introspection_query(**everything))["__schema"]["queryType"]["name"] == "Query"
    for client in (nobody, nobody.using("rbk_unknown"), nobody.using("a b c")):
        assert client.error("{ organization { id } }") == "UNAUTHENTICATED"
        assert client.error('{ node(id: "nonsense") { id } }') == "UNAUTHENTICATED"


def test_a_long_query_needs_a_credential(api):
    query = "{ __typename }" + " " * MAX_ANONYMOUS_LENGTH
    assert api(query) == {"__typename": "Query"}
    assert api.using(None).error(query) == "UNAUTHENTICATED"


def test_a_fragment_that_no_operation_reaches_is_not_validated_further(api):
    query = "{ __typename } fragment Unused on Query { %s }" % ("nonsense " * 3000)
    assert [error["message"] for error in api.send(query)["errors"]] == [
        "Fragment 'Unused' is never used."
    ]


def test_an_answer_that_repeats_a_long_value_has_a_limit(api):
    for _ in range(20):
        api.add_group(includeAllMembers=True)
    api.add(other={str(n): "x" * 10_000 for n in range(6)})
    around = "groups { nodes { members(first: 1) { nodes { %s } } } }"
    assert "errors" not in api.send("{ organization { %s } }" % nested(around.__mod__, 2, "other"))
    [error] = api.send("{ organization { %s } }" % nested(around.__mod__, 3, "other"))["errors"]
    assert (error["extensions"]["code"], "128 MB" in error["message"]) == ("LIMIT_EXCEEDED", True)


def test_a_slow_body_does_not_outlast_its_credential(api):
    revoked = own_key(api)

    def body():
        yield b'{"query": '
        time.sleep(0.3)  # The headers are judged meanwhile.
        api.ok("revokeApiKey", id=revoked.key)
        yield b'"{ organization { name } }"}'

    headers = revoked.headers | {"Content-Type": "application/json"}
    answer = http.post(f"{api.url}/graphql", content=body(), headers=headers).json()
    assert answer["errors"][0]["extensions"]["code"] == "UNAUTHENTICATED"


def test_a_typo_is_explained(api):
    [error] = api.send("{ organization { nmae } }")["errors"]
    assert "Did you mean 'name'" in error["message"]
    assert (error["extensions"], error["locations"]) == (
        {"code": "BAD_USER_INPUT"},
        [{"line": 1, "column": 18}],
    )


def status_before_any_body(api, content_type, length):
    """Announce a body and send none of it: the refusal must not wait for it."""
    address = urlsplit(api.url)
    headers = api.headers | {
        "Host": "rollbook",
        "Content-Type": content_type,
        "Content-Length": length,
    }
    lines = [
        "POST /graphql HTTP/1.1",
        *(f"{name}: {value}" for name, value in headers.items()),
        "",
        "",
    ]
    with socket.create_connection((address.hostname, address.port), timeout=30) as connection:
        connection.sendall("\r\n".join(lines).encode())
        return int(connection.recv(4096).split()[1])


def test_a_large_body_is_refused_before_it_is_read(api):
    upload = "multipart/form-data; boundary=x"
    assert status_before_any_body(api, "application/json", endpoint.MAX_BODY_BYTES + 1) == 413
    assert status_before_any_body(api, upload, endpoint.MAX_UPLOAD_BYTES + 1) == 413
    assert status_before_any_body(api.using("rbk_unknown"), upload, 100) == 401
    assert status_before_any_body(api.using(None), "application/json", 1_000_000) == 401


def test_a_body_of_unstated_length_is_cut_off(api, monkeypatch):
    monkeypatch.setattr(endpoint, "MAX_BODY_BYTES", 2 * 1024**2)
    headers = api.headers | {"Content-Type": "application/json"}
    response = http.post(f"{api.url}/graphql", content=iter([b" " * 1024**2] * 3), headers=headers)
    assert (response.status_code, response.json()["errors"][0]["extensions"]["code"]) == (
        413,
        "LIMIT_EXCEEDED",
    )


def test_the_rate_limit_is_per_credential_and_holds_on_every_transport(tmp_path):
    with Server(Settings(data_dir=tmp_path, rate_limit=3)) as server:
        api, query = server.customer(), "{ __typename }"
        for send in (over_post, over_sse, over_websocket):
            assert "errors" not in send(api, query)
        response = api.post(query)
        assert (response.status_code, response.json()["errors"][0]["extensions"]["code"]) == (
            429,
            "RATE_LIMITED",
        )
        assert 0 < int(response.headers["Retry-After"]) <= 20
        stream = api.headers | {"Accept": "text/event-stream"}
        assert (
            http.post(f"{api.url}/graphql", json={"query": query}, headers=stream).status_code
            == 429
        )
        assert over_websocket(api, query)["errors"][0]["extensions"]["code"] == "RATE_LIMITED"
        assert "errors" not in over_post(server.key(api), query)


def test_the_same_query_is_priced_anew_for_other_sizes(api):
    query = "query($size: Int = 2) { organization { members(first: $size) { nodes { id } } } }"
    sizes = [{"size": 1}, {"size": 500}, {}, {"size": None}, {"size": 1}]
    costs = [api.send(query, **each)["extensions"]["cost"] for each in sizes]
    assert costs == [4, 503, 5, 28, 4]


def test_a_slow_statement_is_stopped(settings, monkeypatch):
    endless = """(WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n)
        SELECT count(*) FROM n) > 0"""
    with Server(settings.model_copy(update={"statement_timeout": 1})) as server:
        api = server.customer()
        api.add(name="Ona")
        with monkeypatch.context() as patch:
            patch.setattr(listing, "members_in", lambda *_: Member.shown().where(sa.text(endless)))
            [error] = api.send(FILTERED, filter={"isActive": True})["errors"]
        assert error["extensions"]["code"] == "LIMIT_EXCEEDED"
        assert "took too long" in error["message"]
        assert api.names() == ["Ona"]


@pytest.mark.parametrize(
    "call",
    [
        'createUser(input: {email: "a@example.org", password: "a long password"})',
        'signIn(email: "a@example.org", password: "a long password")',
    ],
)
def test_hashing_a_password_is_costly(api, call):
    calls = " ".join(f"a{n}: {call} {{ errors {{ code }} }}" for n in range(4))
    assert api.error("mutation { %s }" % calls) == "LIMIT_EXCEEDED"
