"""Strawberry's schema extensions, its own and hand-written ones, on a running app."""

import inspect
import logging

import pytest
from graphql import ExecutionResult, GraphQLError, ValidationRule, parse
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter
from strawberry import extensions
from strawberry.extensions import SchemaExtension
from strawberry.extensions.tracing import ApolloTracingExtension, OpenTelemetryExtension

from app.api.schema import schema
from app.main import build_app
from app.members import records
from app.settings import Settings
from tests.support import apps
from tests.support.client import Api, http
from tests.support.jobs import PROGRESS
from tests.support.processes import Installation

EMAILS = "query Emails { organization { members { nodes { email groups { totalCount } } } } }"
NAME = "{ organization { name } }"


class Slot:
    """A factory of extensions, so that one server can try a different one in each test."""

    make = SchemaExtension

    def __call__(self):
        return Slot.make()


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("extended")) as installation:
        customer = installation.init()
        app = build_app(Settings(data_dir=installation.data_dir), extensions=[Slot()])
        with apps.in_a_thread(app) as url:
            api = Api(url, customer["apiKey"], customer["organizationId"])
            api.ada = api.add(name="Ada", email="ada@example.org")["id"]
            api.add(name="Bo", email="bo@example.org", isActive=False)
            yield api


@pytest.fixture
def use(monkeypatch):
    return lambda make: monkeypatch.setattr(Slot, "make", make)


def emails(data):
    return [member["email"] for member in data["organization"]["members"]["nodes"]]


def test_the_schema_introspects_itself():
    assert schema.introspect()["__schema"]["queryType"]["name"] == "Query"


def test_open_telemetry_traces_an_operation(api, use):
    spans, provider = InMemorySpanExporter(), TracerProvider()
    provider.add_span_processor(SimpleSpanProcessor(spans))
    use(lambda: OpenTelemetryExtension(tracer_provider=provider))
    assert emails(api(EMAILS)) == ["ada@example.org", "bo@example.org"]
    traced = [span.attributes.get("graphql.path", span.name) for span in spans.get_finished_spans()]
    assert {"GraphQL Query: Emails", "GraphQL Parsing", "GraphQL Validation"} < set(traced)
    assert "organization.members.nodes.1.groups" in traced
    assert "organization.members.nodes.1.email" not in traced

    spans.clear()
    assert api.error("{ organization {") == "BAD_USER_INPUT"
    assert [span.name for span in spans.get_finished_spans()] == [
        "GraphQL Parsing",
        "GraphQL Query",
    ]


def test_results_join_the_cost(api, use):
    use(lambda: ApolloTracingExtension(execution_context=None))
    assert api.send(NAME)["extensions"].keys() == {"tracing", "cost"}


class NoNames(ValidationRule):
    def enter_field(self, node, *_):
        if node.name.value == "name":
            self.report_error(GraphQLError("No names.", node, extensions={"code": "SHY"}))


@pytest.mark.parametrize(
    ("make", "query", "code"),
    [
        (extensions.DisableIntrospection, "{ __schema { description } }", "BAD_USER_INPUT"),
        (lambda: extensions.QueryDepthLimiter(2), EMAILS, "BAD_USER_INPUT"),
        (
            lambda: extensions.MaxAliasesLimiter(1),
            "{ a: __typename b: __typename }",
            "BAD_USER_INPUT",
        ),
        (lambda: extensions.MaxTokensLimiter(5), NAME, "LIMIT_EXCEEDED"),
        (lambda: extensions.AddValidationRules([NoNames]), NAME, "SHY"),
    ],
)
def test_a_limit_holds_on_every_transport_even_for_a_known_query(api, use, make, query, code):
    assert api(query)
    use(make)
    with api.socket() as socket:
        answers = [api.send(query), *api.events(query), *socket.results(query)]
    assert [answer["errors"][0]["extensions"]["code"] for answer in answers] == [code] * 3
    assert api("{ __typename }")


@pytest.mark.parametrize(
    "make", [extensions.ParserCache, extensions.ValidationCache, extensions.DisableValidation]
)
def test_our_limits_hold_when_an_extension_parses_or_validates(api, use, make):
    use(make)
    assert len(emails(api(EMAILS))) == 2
    page = "(first: 500) { nodes { %s } }"
    costly = "{ organization { members%s } }" % (page % f"groups{page % f'members{page % 1}'}")
    assert api.error(costly.replace("{ 1 }", "{ id }")) == "LIMIT_EXCEEDED"
    assert (
        api.error("{ %s }" % " ".join(f"a{n}: __typename" for n in range(101))) == "LIMIT_EXCEEDED"
    )
    is_validated = make is not extensions.DisableValidation
    assert ("errors" in api.send("{ __typename nothing }")) is is_validated


@pytest.mark.parametrize("is_async", [False, True])
def test_a_resolve_hook_sees_every_field_and_the_whole_row(api, use, is_async):
    def masked(value, row, info):
        is_email = (info.parent_type.name, info.field_name) == ("Member", "email")
        return f"hidden from {row.name}" if is_email else value

    class Masking(SchemaExtension):
        def resolve(self, next_, root, info, **arguments):
            return masked(next_(root, info, **arguments), root, info)

    class MaskingLater(SchemaExtension):
        async def resolve(self, next_, root, info, **arguments):
            value = next_(root, info, **arguments)
            return masked(await value if inspect.isawaitable(value) else value, root, info)

    use(MaskingLater if is_async else Masking)
    assert emails(api(EMAILS)) == ["hidden from Ada", "hidden from Bo"]
    assert api.member(api.ada, "email") == {"email": "hidden from Ada"}
    changed = api.ok("updateMember", "member { email }", id=api.ada, input={})
    assert changed["member"] == {"email": "hidden from Ada"}


def test_each_hook_runs_once_and_in_order(api, use):
    heard = []

    def hook(name):
        async def around(self, *_):
            heard.append(name)
            yield
            heard.append(f"/{name}")

        return around

    names = ("operation", "parse", "validate", "execute", "stream_result")
    job = api.imported([])["id"]
    use(type("Hooks", (SchemaExtension,), {f"on_{name}": hook(name) for name in names}))
    before = "operation parse /parse validate /validate execute /execute"
    api(NAME)
    assert " ".join(heard) == f"{before} /operation"
    heard.clear()
    assert len(list(api.events(PROGRESS, id=job))) == 1
    assert " ".join(heard) == f"{before} stream_result /stream_result /operation"


def test_a_hook_can_replace_the_document_or_the_result(api, use):
    class Rewriting(SchemaExtension):
        def on_parse(self):
            yield
            self.execution_context.graphql_document = parse(EMAILS)

    class Answering(SchemaExtension):
        def on_execute(self):
            asked = self.execution_context.operation_extensions
            self.execution_context.result = ExecutionResult({"echo": asked})
            yield

    use(Rewriting)
    assert emails(api(NAME)) == ["ada@example.org", "bo@example.org"]
    use(Answering)
    request = {"query": NAME, "extensions": {"hello": 1}}
    assert http.post(f"{api.url}/graphql", json=request).json()["data"] == {"echo": {"hello": 1}}


def test_a_masked_error_is_still_logged(api, use, monkeypatch, caplog):
    monkeypatch.setattr(records, "display_name", lambda _: 1 / 0)
    use(lambda: extensions.MaskErrors(error_message="Oops."))
    [error] = api.send("{ organization { members(first: 1) { nodes { displayName } } } }")["errors"]
    assert (error["message"], error["extensions"]["code"]) == ("Oops.", "INTERNAL")
    [logged] = [each for each in caplog.records if each.levelno >= logging.ERROR]
    assert logged.exc_info[0] is ZeroDivisionError
