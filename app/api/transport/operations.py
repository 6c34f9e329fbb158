"""What happens around each operation, whichever way it arrives."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Any

from graphql import get_operation_ast
from strawberry.types import ExecutionResult
from strawberry.types.execution import PreExecutionError
from strawberry.types.graphql import OperationType

from app import logs
from app.api.context import Client, Context
from app.api.core import errors
from app.api.execution.schema import Schema
from app.api.transport.persisted import PersistedQueries
from app.api.transport.wire import Operation
from app.db import memory
from app.errors import BadUserInput

MAX_ANONYMOUS_LENGTH = 8000


class Operations:
    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._persisted = PersistedQueries()

    def with_text(self, client: Client, operation: Operation) -> Operation:
        """The operation with its query, which may have come as a hash."""
        customer_key = client.caller.customer_key if client.caller else None
        if not (query := self._persisted.text_of(operation, customer_key)):
            raise BadUserInput("The request has no `query`.")
        return operation if query is operation.query else operation._replace(query=query)

    def type_of(self, client: Client, operation: Operation) -> OperationType | None:
        """None for an operation that cannot run. Executing it says why."""
        if _needs_a_credential(client, operation):
            return None
        document = self._schema.documents.parse(operation.query or "")
        definition = get_operation_ast(document.tree, operation.name) if document else None
        if definition is None:
            return None
        # A stream's line in the log is written before its operation runs.
        logs.note(operation=definition.name.value if definition.name else None)
        return OperationType(definition.operation.value)

    async def execute(
        self, context: Context, operation: Operation, allowed: set[OperationType]
    ) -> ExecutionResult:
        if _needs_a_credential(context.client, operation):
            return refused(context.client.unauthenticated())
        try:
            result = await self._schema.execute(
                **_arguments(context, operation), allowed_operation_types=allowed
            )
        finally:
            await context.close()
        return _finished(result, context)

    async def stream(self, client: Client, operation: Operation) -> AsyncGenerator[ExecutionResult]:
        context = Context(client)
        try:
            if _needs_a_credential(client, operation):
                raise client.unauthenticated()
            is_subscription = self.type_of(client, operation) is OperationType.SUBSCRIPTION
            results: Any = await self._schema.stream(**_arguments(context, operation))
            async with aclosing(results):
                async for result in results:
                    await context.end_rehearsal()
                    yield _finished(result, context)
                    if is_subscription and (share := memory.current.get()):
                        share.give_back()
        except Exception as error:
            yield refused(error)
        finally:
            await context.close()


def refused(error: Exception) -> ExecutionResult:
    result = PreExecutionError(data=None, errors=[errors.from_exception(error)])
    logs.note(error=code_of(result))
    return result


def code_of(result: ExecutionResult) -> str | None:
    """The code of the first error."""
    return (result.errors[0].extensions or {}).get("code") if result.errors else None


def _needs_a_credential(client: Client, operation: Operation) -> bool:
    return client.caller is None and len(operation.query or "") > MAX_ANONYMOUS_LENGTH


def _arguments(context: Context, operation: Operation) -> dict[str, Any]:
    return {
        "query": operation.query,
        "context_value": context,
        "variable_values": operation.variables,
        "operation_name": operation.name,
        "operation_extensions": operation.extensions,
    }


def _finished(result: ExecutionResult, context: Context) -> ExecutionResult:
    if result.errors:
        # An extension may keep its result for the next request, so that one is left as it is.
        result = type(result)(
            result.data, list(map(errors.public, result.errors)), result.extensions
        )
    logs.note(operation=context.operation_name, error=code_of(result))
    return result
