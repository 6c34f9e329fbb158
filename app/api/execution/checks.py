"""The extension that every operation goes through: kept documents, the limits, and the cost."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

from graphql import GraphQLError, get_operation_ast
from strawberry.extensions import SchemaExtension
from strawberry.extensions.runner import SchemaExtensionsRunner
from strawberry.schema.exceptions import CannotGetOperationTypeError

from app.api.context import Context
from app.api.execution import limits
from app.api.execution.documents import Document
from app.errors import LimitExceeded

_NOTHING = nullcontext()


class Checks(SchemaExtension):
    _document: Document | None = None
    _cost = 0

    def on_parse(self) -> Iterator[None]:
        self.before_parsing()
        yield

    def on_validate(self) -> Iterator[None]:
        self.before_validating()
        yield

    def before_parsing(self) -> None:
        operation: Any = self.execution_context
        asked = operation.parse_options.get("max_tokens") or limits.MAX_TOKENS
        max_tokens = operation.parse_options["max_tokens"] = min(asked, limits.MAX_TOKENS)
        if operation.graphql_document is None:
            self._document = operation.schema.documents.parse(operation.query, max_tokens)
            operation.graphql_document = self._document and self._document.tree

    def before_validating(self) -> None:
        operation = self.execution_context
        try:
            operation.pre_execution_errors = operation.pre_execution_errors or self._errors()
        except LimitExceeded as error:
            operation.pre_execution_errors = [GraphQLError(str(error), original_error=error)]

    def get_results(self) -> dict[str, Any]:
        return {"cost": self._cost} if self._cost else {}

    def _errors(self) -> list[GraphQLError]:
        operation, document = self.execution_context, self._document
        schema, tree = operation.schema._schema, operation.graphql_document
        assert tree
        if document is None or document.tree is not tree:
            document = Document(schema, tree)  # Another extension has parsed or replaced it.
        if errors := document.errors(operation.validation_rules):
            return errors
        # Strawberry's own `operation_name` falls back on the first of several operations.
        definition = get_operation_ast(tree, operation._provided_operation_name)
        if definition is None:
            raise CannotGetOperationTypeError(None)
        limits.check_variables(operation.variables)
        price = document.price(definition, operation.variables or {})
        if isinstance(context := operation.context, Context):
            context.spend(price.cost)
            context.most_fields = price.fields
            context.document = document
            context.fields_named = document.fields_named
            context.operation_name = definition.name.value if definition.name else None
        self._cost = price.cost
        return []


class ChecksAlone(SchemaExtensionsRunner):
    """For a schema with no other extension. Looking for hooks costs a small query a tenth."""

    def __init__(self, checks: Checks) -> None:
        super().__init__(checks.execution_context, [checks])
        self._checks = checks

    def operation(self) -> Any:
        return _NOTHING

    executing = operation

    def parsing(self) -> Any:
        self._checks.before_parsing()
        return _NOTHING

    def validation(self) -> Any:
        self._checks.before_validating()
        return _NOTHING
