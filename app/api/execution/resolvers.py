"""Calling a field's function directly. Strawberry would work out how on every call."""

import inspect
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

import strawberry
from graphql import GraphQLField, GraphQLObjectType, GraphQLScalarType, get_nullable_type
from strawberry.types.arguments import convert_arguments
from strawberry.types.field import StrawberryField

from app.api.core.descriptions import DEFINITION


class Unusual(Exception):
    """Something that only the stock executor knows how to handle."""


def install_fast_resolvers(schema: strawberry.Schema) -> None:
    """Give a `Resolver` to each field that needs nothing more of Strawberry."""
    for kind in schema._schema.type_map.values():
        if isinstance(kind, GraphQLObjectType) and kind is not schema._schema.subscription_type:
            for field in kind.fields.values():
                if _is_simple(field.extensions.get(DEFINITION)):
                    field.resolve = Resolver(schema, field)


def _is_simple(definition: Any) -> bool:
    if type(definition) is not StrawberryField or definition.extensions:
        return False
    resolver = definition.base_resolver
    return resolver is None or (
        isinstance(resolver.wrapped_func, staticmethod) or inspect.isfunction(resolver.wrapped_func)
    )


class _SharedInfo(strawberry.Info[Any, Any]):
    """Serves all the rows of a list, so it cannot say which of them a call is for."""

    @property
    def path(self) -> Any:
        raise Unusual


class Resolver:
    read: Callable[[Any], Any] | None = None
    """Gives the value, for a field that takes nothing but its object."""

    def __init__(self, schema: strawberry.Schema, field: GraphQLField) -> None:
        self._schema = schema
        self._definition = field.extensions[DEFINITION]
        resolver = self._definition.base_resolver
        self._is_default = resolver is None  # Strawberry's tracing skips such fields.
        if resolver is None:
            self.read = attrgetter(self._definition.python_name)
            return
        self._function = resolver.wrapped_func
        given = (resolver.self_parameter, resolver.root_parameter, resolver.parent_parameter)
        parents = [each for each in given if each]
        self._parents = [each.name for each in parents]
        self._info = resolver.info_parameter and resolver.info_parameter.name
        self._scalars = {
            name: argument.extensions[DEFINITION].python_name
            for name, argument in field.args.items()
            if isinstance(get_nullable_type(argument.type), GraphQLScalarType)
            and not argument.extensions[DEFINITION].is_maybe
        }
        takes_only_its_object = len(parents) == 1 and not (field.args or self._info)
        if takes_only_its_object and parents[0].kind is not parents[0].KEYWORD_ONLY:
            self.read = None if resolver.is_async else self._function

    def __call__(self, source: Any, info: Any, /, **given: Any) -> Any:
        if self.read:
            return self.read(source)
        return self._call([source], strawberry.Info(info, self._definition), given)[0]

    def each(self, sources: Sequence[Any], info: Any, given: dict[str, Any]) -> list[Any]:
        """The field's value for each of several objects, which share its arguments."""
        return self._call(sources, _SharedInfo(info, self._definition), given)

    def _call(self, sources: Sequence[Any], info: Any, given: dict[str, Any]) -> list[Any]:
        if given.keys() <= self._scalars.keys():
            arguments = {self._scalars[name]: value for name, value in given.items()}
        else:
            config, scalars = self._schema.config, self._schema.schema_converter.scalar_registry
            arguments = convert_arguments(given, self._definition.arguments, scalars, config, info)
        if self._info:
            arguments[self._info] = info
        values = []
        for source in sources:
            for name in self._parents:
                arguments[name] = source
            values.append(self._function(**arguments))
        return values
