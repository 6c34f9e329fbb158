"""The schema, and what happens around each operation, whichever way it arrives."""

import importlib
import pkgutil
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Any

import strawberry
from graphql import GraphQLObjectType
from strawberry.schema.config import StrawberryConfig
from strawberry.types import ExecutionContext, ExecutionResult
from strawberry.types.execution import PreExecutionError

from app.api import types
from app.api.context import Context
from app.api.core import errors
from app.api.core.descriptions import describe
from app.api.core.fields import Mutation, Query, Subscription
from app.api.core.scalars import SCALARS
from app.api.execution import resolvers
from app.api.execution.documents import Checks
from app.api.execution.executor import ColumnExecutor


class Schema(strawberry.Schema):
    """Takes a `Client` as its context, and gives each operation a `Context` of its own."""

    async def execute(self, query: str | None, *_: Any, **options: Any) -> ExecutionResult:
        context = Context(options.pop("context_value"))
        try:
            result = await super().execute(query, context_value=context, **options)
        finally:
            await context.close()
        return _finished(result, context)

    async def stream(self, query: str | None, *_: Any, **options: Any) -> AsyncGenerator[Any]:
        return self._results(query, Context(options.pop("context_value")), options)

    async def _results(
        self, query: str | None, context: Context, options: dict[str, Any]
    ) -> AsyncGenerator[ExecutionResult]:
        try:
            if context.client.is_socket:
                # A socket outlives its credential, and is no way around the rate limit.
                await context.client.admit()
            results: Any = await super().stream(query, context_value=context, **options)
            async with aclosing(results):
                async for result in results:
                    await context.end_rehearsal()
                    yield _finished(result, context)
        except Exception as error:
            yield PreExecutionError(data=None, errors=[errors.from_exception(error)])
        finally:
            await context.close()

    def create_extensions_runner(self, execution_context: ExecutionContext, _: object) -> Checks:
        return Checks(execution_context)

    def process_errors(self, *_: Any, **__: Any) -> None:
        """Strawberry would log every error with its values. `errors.public` logs what matters."""


def _finished(result: ExecutionResult, context: Context) -> ExecutionResult:
    result.errors = result.errors and [errors.public(error) for error in result.errors]
    if context.cost:
        result.extensions = {"cost": context.cost}
    return result


def _build() -> Schema:
    for module in pkgutil.iter_modules(types.__path__):
        importlib.import_module(f"{types.__name__}.{module.name}")
    built = Schema(
        Query,
        Mutation,
        Subscription,
        execution_context_class=ColumnExecutor,
        config=StrawberryConfig(scalar_map=SCALARS),
    )
    describe(built._schema)
    resolvers.install_fast_resolvers(built)
    for named in built._schema.type_map.values():
        if isinstance(named, GraphQLObjectType):
            # Objects are database rows, never instances of the classes that describe them.
            named.is_type_of = None
    return built


schema = _build()
