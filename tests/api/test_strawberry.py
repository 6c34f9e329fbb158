"""What Strawberry lets one write works here, or fails at start-up with a message."""

import pytest
import strawberry
from graphql import build_client_schema, get_introspection_query

from app.api.core.fields import field_of
from app.api.core.nodes import Node, node
from app.api.types.members import Member
from app.db.tables.members import Member as MemberRow
from app.ids import Kind
from tests.support import apps
from tests.support.client import Api
from tests.support.processes import Installation


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("extended")) as installation:
        customer = installation.init()
        with apps.in_a_process(installation, "tests.api.extended_app:app") as url:
            api = Api(url, customer["apiKey"], customer["organizationId"])
            api.ada = api.add(name="Ada", surname="Lind")["id"]
            api.add(name="Bo", surname="Ek", isActive=False)
            yield api


@pytest.mark.parametrize(
    ("field", "values"),
    [
        ("initials", ["AL", "BE"]),
        ("family", ["Lind", "Ek"]),
        ("colour", ["red", "red"]),
        ("greeting", ["Hi, Ada", "Hi, Bo"]),
        ("place", [0, 1]),
        ("given", ["nothing"] * 2),
        ("given(value: null)", ["None"] * 2),
        ("kind", ["Badge"] * 2),
        ("loud", ["ADA", "BO"]),
    ],
)
def test_an_ordinary_field_works_in_a_list(api, field, values):
    data = api("{ organization { badges { nodes { value: %s } } } }" % field)
    assert [badge["value"] for badge in data["organization"]["badges"]["nodes"]] == values


def test_descriptions_and_deprecations_are_kept(api):
    types = build_client_schema(api(get_introspection_query())).type_map
    badge = types["Badge"].fields
    assert types["Badge"].description == "A badge."
    assert badge["name"].description == "On the front."
    assert badge["initials"].description == "Both initials."
    assert badge["greeting"].args["word"].description == "Which."
    assert types["Member"].fields["secret"].deprecation_reason == "Use `home`."
    assert types["Mutation"].fields["knock"].deprecation_reason == "It does nothing."
    assert api("mutation { knock { errors { code } } }") == {"knock": {"errors": []}}


def test_a_fields_cost_stands_at_the_field(api):
    answer = api.send("{ organization { badges(first: 2) { nodes { loud } } } }")
    assert answer["extensions"]["cost"] == 3 + 2 * 40


def test_a_permission_class_forbids(api):
    answer = api.send("{ organization { members { nodes { home { name } } } } }")
    homes = [member["home"] for member in answer["data"]["organization"]["members"]["nodes"]]
    assert homes == [{"name": "Test club"}, None]
    [error] = answer["errors"]
    assert error["message"] == "Only of active members."
    assert error["extensions"] == {"code": "FORBIDDEN"}
    assert api.error('{ member(id: "%s") { secret { id } } }' % api.ada) == "NEVER"


def test_rows_resolve_in_unions_and_interfaces(api):
    query = """query($member: ID!, $group: ID!) {
        things(member: $member, group: $group) {
            __typename ... on Member { name } ... on Group { title } }
        versioned(member: $member) { __typename } }"""
    assert api(query, member=api.ada, group=api.add_group("Board")) == {
        "things": [
            {"__typename": "Member", "name": "Ada"},
            {"__typename": "Group", "title": "Board"},
        ],
        "versioned": [{"__typename": "Member"}],
    }


def test_a_second_field_of_one_name_is_refused():
    with pytest.raises(TypeError, match="Member has a field `displayName` already"):

        @field_of(Member, name="displayName")
        def another() -> str: ...


def test_an_attribute_without_a_column_is_refused():
    @strawberry.type
    class Card(Node):
        nickname: str

    with pytest.raises(TypeError, match=r"Card\.nickname is no column of the table `members`"):
        node(Kind.SESSION, MemberRow, None)(Card)
