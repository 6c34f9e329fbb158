"""Strawberry's schema, fitted with our checks, descriptions and fast paths."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import strawberry
from graphql import GraphQLError, GraphQLObjectType, GraphQLSchema
from graphql.type.directives import GraphQLDisableErrorPropagationDirective
from strawberry.extensions import SchemaExtension
from strawberry.extensions.runner import SchemaExtensionsRunner
from strawberry.permission import PermissionExtension
from strawberry.types import ExecutionContext

from app.api.core import errors
from app.api.core.descriptions import DEFINITION, describe
from app.api.execution.checks import Checks, ChecksAlone
from app.api.execution.documents import Documents
from app.api.execution.executor import ColumnExecutor
from app.api.execution.resolvers import install_fast_resolvers
from app.errors import Forbidden


class Schema(strawberry.Schema):
    def __init__(self, extensions: Iterable[Any] = (), **options: Any) -> None:
        # Ours comes last, so that it sees the options and rules that the others have set.
        extensions = [*extensions, Checks]
        super().__init__(extensions=extensions, execution_context_class=ColumnExecutor, **options)
        self.core.directives = (*self.core.directives, GraphQLDisableErrorPropagationDirective)
        self.documents = Documents(self.core)
        describe(self.core)
        install_fast_resolvers(self)
        for kind in self._object_types():
            # Strawberry would insist on instances; here, the right attributes are enough.
            kind.is_type_of = kind.extensions[DEFINITION].is_type_of
            for permission in _permissions_in(kind):
                permission.on_unauthorized = _forbidding(permission.on_unauthorized)

    @property
    def core(self) -> GraphQLSchema:
        """The same schema, as graphql-core has it."""
        return self._schema

    def create_extensions_runner(
        self, execution_context: ExecutionContext, extensions: list[SchemaExtension]
    ) -> SchemaExtensionsRunner:
        match extensions:
            case [Checks() as checks]:
                return ChecksAlone(checks)
        return super().create_extensions_runner(execution_context, extensions)

    def process_errors(self, found: list[GraphQLError], *_: Any, **__: Any) -> None:  # type: ignore[override]
        """Strawberry would log every error, with values that may be personal data."""
        for error in found:
            errors.log_if_internal(error)

    def _object_types(self) -> Iterator[GraphQLObjectType]:
        for kind in self.core.type_map.values():
            if isinstance(kind, GraphQLObjectType) and DEFINITION in kind.extensions:
                yield kind


def _permissions_in(kind: GraphQLObjectType) -> Iterator[Any]:
    for field in kind.fields.values():
        for extension in field.extensions[DEFINITION].extensions:
            if isinstance(extension, PermissionExtension):
                yield from extension.permissions


def _forbidding(refuse: Callable[[], None]) -> Callable[[], None]:
    """A permission class's refusal is FORBIDDEN, unless it has a code of its own."""

    def on_unauthorized() -> None:
        try:
            refuse()
        except Exception as error:
            own = getattr(error, "extensions", None) or {}
            error.extensions = {"code": Forbidden.code} | own  # type: ignore[attr-defined]
            raise

    return on_unauthorized
