from graphql import GraphQLEnumType

from app.api.schema import schema
from tests.support.client import ROOT


def test_the_committed_schema_is_up_to_date():
    assert (ROOT / "schema.graphql").read_text() == schema.as_str() + "\n", "run `make schema`"


def test_everything_has_a_description():
    parts = {}
    for name, named in schema._schema.type_map.items():
        if name.startswith("__"):
            continue
        parts[name] = named
        members = (
            named.values if isinstance(named, GraphQLEnumType) else getattr(named, "fields", {})
        )
        for member_name, member in members.items():
            parts[f"{name}.{member_name}"] = member
            for argument_name, argument in getattr(member, "args", {}).items():
                parts[f"{name}.{member_name}({argument_name})"] = argument
    assert [name for name, part in parts.items() if not part.description] == []
