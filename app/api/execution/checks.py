"""The extension that every operation goes through: kept documents, the limits, and the cost."""

from collections.abc import Iterator
from typing import Any

from graphql import GraphQLError, get_operation_ast
from strawberry.extensions import SchemaExtension
from strawberry.schema.exceptions import CannotGetOperationTypeError

from app.api.context import Context
from app.api.execution import cost, limits
from app.api.execution.documents import Document
from app.errors import LimitExceeded


class Checks(SchemaExtension):
    _document: Document | None = None
    _cost = 0

    def on_parse(self) -> Iterator[None]:
        operation: Any = self.execution_context
        asked = operation.parse_options.get("max_tokens") or limits.MAX_TOKENS
        max_tokens = operation.parse_options["max_tokens"] = min(asked, limits.MAX_TOKENS)
        if operation.graphql_document is None:
            self._document = operation.schema.documents.parse(operation.query, max_tokens)
            operation.graphql_document = self._document and self._document.tree
        yield

    def on_validate(self) -> Iterator[None]:
        operation = self.execution_context
        try:
            operation.pre_execution_errors = operation.pre_execution_errors or self._errors()
        except LimitExceeded as error:
            operation.pre_execution_errors = [GraphQLError(str(error), original_error=error)]
        yield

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
        price = cost.of_operation(schema, tree, definition, operation.variables)
        if isinstance(context := operation.context, Context):
            context.spend(price.cost)
            context.most_fields = price.fields
            context.fields_named = document.fields_named
            context.operation_name = definition.name.value if definition.name else None
        self._cost = price.cost
        return []
