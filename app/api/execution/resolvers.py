"""Calling a field's function directly. Strawberry would work out how on every call."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import strawberry
from graphql import GraphQLField, GraphQLObjectType, GraphQLScalarType, get_nullable_type
from strawberry.types.arguments import convert_arguments

_DEFINITION = "strawberry-definition"


def install_fast_resolvers(schema: strawberry.Schema) -> None:
    """Give a `Resolver` to each field that needs nothing more of Strawberry."""
    for kind in schema._schema.type_map.values():
        if isinstance(kind, GraphQLObjectType) and kind is not schema._schema.subscription_type:
            for field in kind.fields.values():
                if (definition := field.extensions.get(_DEFINITION)) and not definition.extensions:
                    field.resolve = Resolver(schema, field)


class Resolver:
    read: Callable[[Any], Any] | None = None
    """Gives the value, for a field that takes nothing but its object."""

    def __init__(self, schema: strawberry.Schema, field: GraphQLField) -> None:
        self._schema = schema
        self._definition = field.extensions[_DEFINITION]
        resolver = self._definition.base_resolver
        if resolver is None:
            self.read = attrgetter(self._definition.python_name)
            return
        self._function = resolver.wrapped_func
        parent = resolver.self_parameter or resolver.parent_parameter
        self._parent = parent and parent.name
        self._info = resolver.info_parameter and resolver.info_parameter.name
        self._scalars = {
            name: argument.extensions[_DEFINITION].python_name
            for name, argument in field.args.items()
            if isinstance(get_nullable_type(argument.type), GraphQLScalarType)
        }
        if parent and not (field.args or self._info or resolver.is_async):
            self.read = self._function

    def __call__(self, source: Any, info: Any, /, **given: Any) -> Any:
        return self.read(source) if self.read else self.each([source], info, given)[0]

    def each(self, sources: Any, raw_info: Any, given: dict[str, Any]) -> list[Any]:
        """The field's value for each of several objects, which share its arguments."""
        config = self._schema.config
        info = config.info_class(_raw_info=raw_info, _field=self._definition)
        if given.keys() <= self._scalars.keys():
            arguments = {self._scalars[name]: value for name, value in given.items()}
        else:
            scalars = self._schema.schema_converter.scalar_registry
            arguments = convert_arguments(given, self._definition.arguments, scalars, config, info)
        if self._info:
            arguments[self._info] = info
        values = []
        for source in sources:
            if self._parent:
                arguments[self._parent] = source
            values.append(self._function(**arguments))
        return values
