"""Decorators that add a function to the schema as a field, like SDL's `extend type`.

Each noun's module adds its own fields to the others' types, so the modules form no circles.
The object that a field is resolved on is a database row, which its `Parent` parameter names.
"""

import dataclasses
import inspect
from collections.abc import Awaitable, Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar, get_args, get_origin

import strawberry
from strawberry.types import get_object_definition

from app.api.context import Info
from app.db.query.paging import PageArgs
from app.errors import Refusal

Function = TypeVar("Function", bound=Callable[..., Any])

_WINDOW = {"first": int | None, "after": str | None, "last": int | None, "before": str | None}
# Each row of a page asks for the same page_args on its nested list.
_window = lru_cache(maxsize=16)(PageArgs)


@strawberry.type
class Query:
    """Reading. What belongs to another tenant is null, exactly as if it did not exist."""


@strawberry.type
class Mutation:
    """Changing. What the user can fix comes back in `errors`, and then nothing was written."""


@strawberry.type
class Subscription:
    """Following, over WebSocket, server-sent events or multipart HTTP."""


def field_of(owner: type) -> Callable[[Function], Function]:
    """A parameter `page_args` becomes the paging arguments. The result may be a loader's future."""

    def add(function: Function) -> Function:
        signature = inspect.signature(function)
        returns = signature.return_annotation
        if get_origin(returns) is Awaitable:
            [returns] = get_args(returns)
        resolve: Callable[..., Any] = function
        if "page_args" in signature.parameters:
            resolve, signature = _paged(function, signature)
        _add(owner, strawberry.field, resolve, signature.replace(return_annotation=returns))
        return function

    return add


query = field_of(Query)


def subscription(function: Function) -> Function:
    _add(Subscription, strawberry.subscription, function, inspect.signature(function))
    return function


def mutation(payload: type) -> Callable[[Function], Function]:
    """The function returns the payload, or its first field. A `Refusal` becomes its `errors`."""
    first_field = next(each.name for each in dataclasses.fields(payload) if each.name != "errors")

    def add(function: Function) -> Function:
        @wraps(function)
        async def resolve(info: Info, **arguments: Any) -> Any:
            await info.context.end_rehearsal()
            client = info.context.client
            try:
                async with client.throttle.changing(client.caller and client.caller.customer_key):
                    await client.stay_authenticated()
                    result = await function(info, **arguments)
            except Refusal as refusal:
                return payload(errors=refusal.problems)
            return result if isinstance(result, payload) else payload(**{first_field: result})

        signature = inspect.signature(function).replace(return_annotation=payload)
        _add(Mutation, strawberry.mutation, resolve, signature)
        return function

    return add


def _paged(
    function: Callable[..., Any], signature: inspect.Signature
) -> tuple[Callable[..., Any], inspect.Signature]:
    @wraps(function)
    def resolve(
        first: int | None = None,
        after: str | None = None,
        last: int | None = None,
        before: str | None = None,
        **arguments: Any,
    ) -> Any:
        return function(page_args=_window(first, after, last, before), **arguments)

    own = [each for each in signature.parameters.values() if each.name != "page_args"]
    paging = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _WINDOW.items()
    ]
    return resolve, signature.replace(parameters=own + paging)


def _add(owner: type, make_field: Any, resolve: Any, signature: inspect.Signature) -> None:
    # A default of None means "optional": the schema should not show it as `= null`.
    parameters = [
        each.replace(default=strawberry.UNSET) if each.default is None else each
        for each in signature.parameters.values()
    ]
    resolve.__signature__ = signature.replace(parameters=parameters)
    field = make_field(resolver=resolve)
    field.python_name = resolve.__name__.rstrip("_")
    field.origin = owner
    fields = get_object_definition(owner, strict=True).fields
    names = [each.python_name for each in fields]
    if field.python_name in names:
        fields[names.index(field.python_name)] = field
    else:
        fields.append(field)
