"""Rollbook as an Apollo Federation 2 subgraph: `_service`, `_entities`, and the SDL with its keys.

Strawberry's own federation would need its directives on our types whether or not this is in use.
"""

import asyncio
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, NewType

import strawberry
from graphql import DirectiveDefinitionNode, DocumentNode, parse, print_ast
from strawberry.types import get_object_definition

from app import ids
from app.api.context import Info
from app.api.core.fields import Query
from app.api.core.nodes import load_node
from app.api.types.groups import Group
from app.api.types.members import Member
from app.api.types.memberships import Membership
from app.api.types.organizations import Organization
from app.api.types.users import User
from app.errors import BadUserInput
from app.ids import Kind

_ENTITIES = {
    "Group": Kind.GROUP,
    "Member": Kind.MEMBER,
    "Membership": Kind.MEMBERSHIP,
    "Organization": Kind.ORGANIZATION,
    "User": Kind.USER,
}
_LINK = (
    'extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", '
    'import: ["@key", "@shareable"])'
)

Representation = NewType("Representation", object)
Entity = Annotated[Group | Member | Membership | Organization | User, strawberry.union("_Entity")]
SCALARS: dict[object, Any] = {Representation: strawberry.scalar(name="_Any")}


@strawberry.type(name="_Service")
class Service:
    sdl: str


def query_type(plain_sdl: str) -> type:
    """`Query`, with the two fields that a gateway asks for."""

    def service_of() -> Service:
        return Service(sdl=sdl(plain_sdl))

    @strawberry.type(name="Query", description=Query.__doc__)
    class SubgraphQuery:
        service: Service = strawberry.field(resolver=service_of, name="_service")
        entities: list[Entity | None] = strawberry.field(
            resolver=_entities, name="_entities", metadata={"length": "representations"}
        )

    own = get_object_definition(Query, strict=True).fields
    get_object_definition(SubgraphQuery, strict=True).fields += own
    return SubgraphQuery


async def _entities(info: Info, representations: list[Representation]) -> list[Entity | None]:
    info.context.require_caller()
    named = [_named(each) for each in representations]
    found: list[Any] = await asyncio.gather(*(load_node(info, *each) for each in named))
    return found


@cache
def sdl(plain_sdl: str) -> str:
    """What the gateway composes, from the schema as it is printed without federation."""
    kept = [_federated(each) for each in parse(plain_sdl).definitions]
    return f"{_LINK}\n\n{print_ast(DocumentNode(definitions=tuple(filter(None, kept))))}"


def _federated(definition: Any) -> Any:
    if isinstance(definition, DirectiveDefinitionNode):
        # A gateway would pass no other on, and Apollo's does not know `@oneOf` by itself.
        return definition if definition.name.value == "oneOf" else None
    name = definition.name.value
    if name == "Query":
        # Only one subgraph can have `node`, and ours could not find the others' objects.
        fields = (field for field in definition.fields if field.name.value != "node")
        return replace(definition, fields=tuple(fields))
    if name in _ENTITIES or name == "PageInfo":
        directive = '@key(fields: "id")' if name in _ENTITIES else "@shareable"
        marked: Any = parse(f"type T {directive}").definitions[0]
        return replace(definition, directives=marked.directives)
    return definition


def _named(representation: Any) -> tuple[Kind, int]:
    match representation:
        case {"__typename": str(name), "id": str(id)} if name in _ENTITIES:
            return _ENTITIES[name], ids.decode(_ENTITIES[name], id)
    raise BadUserInput("A representation needs an `id`, and the `__typename` of an entity.")
