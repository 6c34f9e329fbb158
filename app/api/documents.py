"""From a request's text to a valid document within the limits, once for each text."""

from collections.abc import Iterator
from functools import lru_cache

from graphql import (
    DocumentNode,
    GraphQLError,
    GraphQLSchema,
    NoUnusedFragmentsRule,
    UniqueFragmentNamesRule,
    get_operation_ast,
    parse,
    validate,
)
from strawberry.extensions import SchemaExtension
from strawberry.schema.exceptions import CannotGetOperationTypeError

from app.api import limits
from app.errors import LimitExceeded

_CACHED_DOCUMENTS = 256
_CACHED_LENGTH = 20_000


class Documents(SchemaExtension):
    """Only documents are cached here, never answers."""

    def on_parse(self) -> Iterator[None]:
        operation = self.execution_context
        assert operation.query
        if len(operation.query) > limits.MAX_ANONYMOUS_LENGTH:
            operation.context.require_caller()
        worth_keeping = len(operation.query) <= _CACHED_LENGTH
        check = _cached_check if worth_keeping else _check
        operation.graphql_document, self._errors = check(operation.schema._schema, operation.query)
        yield

    def on_validate(self) -> Iterator[None]:
        operation = self.execution_context
        operation.pre_execution_errors = list(self._errors)
        document = operation.graphql_document
        assert document
        # Strawberry's own `operation_name` falls back on the first of several operations.
        definition = get_operation_ast(document, operation._provided_operation_name)
        if definition is None and not self._errors:
            raise CannotGetOperationTypeError(None)
        if definition and not self._errors:
            limits.check_variables(operation.variables)
            operation.context.cost = limits.checked_cost(
                operation.schema._schema, document, definition, operation.variables
            )
        yield


def _check(schema: GraphQLSchema, text: str) -> tuple[DocumentNode, list[GraphQLError]]:
    try:
        document = parse(text, max_tokens=limits.MAX_TOKENS)
    except GraphQLError as error:
        if "tokens" in error.message and "Parsing aborted" in error.message:
            message = f"A request can have {limits.MAX_TOKENS:,} tokens. Send data as variables."
            raise LimitExceeded(message) from None
        if "nested too deeply" in error.message:
            raise LimitExceeded("The request is nested too deeply.") from None
        raise
    limits.check_shape(document)
    # The shape says nothing of fragments that no operation reaches, so they go no further.
    unreached = validate(schema, document, [NoUnusedFragmentsRule, UniqueFragmentNamesRule], 20)
    return document, unreached or validate(schema, document, max_errors=20)


_cached_check = lru_cache(_CACHED_DOCUMENTS)(_check)
