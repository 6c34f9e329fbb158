"""From a request's text to a valid document within the limits, once for each text."""

from contextlib import nullcontext
from functools import lru_cache
from typing import Any, NamedTuple

from graphql import (
    DocumentNode,
    FieldNode,
    GraphQLError,
    GraphQLSchema,
    NoUnusedFragmentsRule,
    UniqueFragmentNamesRule,
    Visitor,
    get_operation_ast,
    parse,
    validate,
    visit,
)
from strawberry.extensions.runner import SchemaExtensionsRunner
from strawberry.schema.exceptions import CannotGetOperationTypeError

from app.api.execution import limits
from app.errors import LimitExceeded

_CACHED_DOCUMENTS = 256
_CACHED_LENGTH = 20_000
_NOTHING: Any = nullcontext()


class Document(NamedTuple):
    tree: DocumentNode
    errors: list[GraphQLError]
    fields_named: frozenset[str]


class Checks(SchemaExtensionsRunner):
    """Stands where Strawberry runs extensions, at a fraction of what one of those costs."""

    def parsing(self) -> Any:
        operation = self.execution_context
        assert operation.query
        if len(operation.query) > limits.MAX_ANONYMOUS_LENGTH:
            operation.context.require_caller()
        worth_keeping = len(operation.query) <= _CACHED_LENGTH
        check = _cached_check if worth_keeping else _check
        self._document = check(operation.schema._schema, operation.query)
        operation.graphql_document = self._document.tree
        return _NOTHING

    def validation(self) -> Any:
        operation, (tree, errors, fields_named) = self.execution_context, self._document
        operation.pre_execution_errors = list(errors)
        # Strawberry's own `operation_name` falls back on the first of several operations.
        definition = get_operation_ast(tree, operation._provided_operation_name)
        if definition is None and not errors:
            raise CannotGetOperationTypeError(None)
        if definition and not errors:
            limits.check_variables(operation.variables)
            operation.context.fields_named = fields_named
            operation.context.cost = limits.checked_cost(
                operation.schema._schema, tree, definition, operation.variables
            )
        return _NOTHING

    def operation(self) -> Any:
        return _NOTHING

    executing = operation


def _check(schema: GraphQLSchema, text: str) -> Document:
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
    errors = unreached or validate(schema, document, max_errors=20)
    visit(document, fields := _FieldNames())
    return Document(document, errors, frozenset(fields.names))


class _FieldNames(Visitor):
    def __init__(self) -> None:
        super().__init__()
        self.names: set[str] = set()

    def enter_field(self, node: FieldNode, *_: object) -> None:
        self.names.add(node.name.value)


_cached_check = lru_cache(_CACHED_DOCUMENTS)(_check)
