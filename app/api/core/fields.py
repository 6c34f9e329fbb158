"""Decorators that add a function to the schema as a field, like SDL's `extend type`.

Each noun's module adds its own fields to the others' types, so the modules form no circles.
The object that a field is resolved on is a database row, which its `Parent` parameter names.
"""

import dataclasses
import inspect
from collections.abc import Awaitable, Callable, Mapping
from functools import lru_cache, partial, wraps
from typing import Any, TypedDict, TypeVar, Unpack, get_args, get_origin, overload

import strawberry
from strawberry.types import get_object_definition
from strawberry.types.field import StrawberryField

from app.api.context import Client, Info
from app.api.core.rows import shown_as
from app.db import places
from app.db.query.paging import PageArgs
from app.errors import Refusal
from app.text import camel

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

ADDED: list[StrawberryField] = []
"""Every field that these decorators have added."""

_PAGE_ARGS = {"first": int | None, "after": str | None, "last": int | None, "before": str | None}
# Each row of a page passes the same arguments to its nested list.
_page_args = lru_cache(maxsize=16)(PageArgs)


class Options(TypedDict, total=False):
    """All but the cost and the length mean what they mean to `strawberry.field`."""

    name: str
    cost: int
    """What the field counts towards an operation's cost, instead of 1."""
    length: int
    """For the cost of a list without pages: the most that it holds, instead of 5."""
    description: str
    deprecation_reason: str
    permission_classes: list[type[strawberry.BasePermission]]
    extensions: list[Any]
    directives: list[object]
    metadata: dict[str, Any]


@strawberry.type
class Query:
    """Reading. What belongs to another tenant is null, exactly as if it did not exist."""


@strawberry.type
class Mutation:
    """Changing. What the user can fix comes back in `errors`, and then nothing was written."""


@strawberry.type
class Subscription:
    """Following, over WebSocket, server-sent events or multipart HTTP."""


def field_of(owner: type, **options: Unpack[Options]) -> Callable[[Function], Function]:
    """A parameter `page_args` becomes the paging arguments. The result may be a loader's future."""

    def add(function: Function) -> Function:
        signature = inspect.signature(function, eval_str=True)
        resolve: Callable[..., Any] = function
        if "page_args" in signature.parameters:
            resolve, signature = _paged(resolve, signature)
        if get_origin(signature.return_annotation) is Awaitable:
            [returns] = get_args(signature.return_annotation)
            signature = signature.replace(return_annotation=returns)
            if options.keys() & {"permission_classes", "extensions"}:
                resolve = _awaited(resolve)
        _add(owner, resolve, signature, options)
        return function

    return add


@overload
def query(function: Function, /) -> Function: ...
@overload
def query(**options: Unpack[Options]) -> Callable[[Function], Function]: ...
def query(function: Any = None, /, **options: Unpack[Options]) -> Any:
    add = field_of(Query, **options)
    return add(function) if function else add


@overload
def subscription(function: Function, /) -> Function: ...
@overload
def subscription(**options: Unpack[Options]) -> Callable[[Function], Function]: ...
def subscription(function: Any = None, /, **options: Unpack[Options]) -> Any:
    add = field_of(Subscription, **options)
    return add(function) if function else add


def mutation(payload: type, **options: Unpack[Options]) -> Callable[[Function], Function]:
    """The function returns the payload, or its first field. A `Refusal` becomes its `errors`."""
    first = next((each for each in dataclasses.fields(payload) if each.name != "errors"), None)

    def as_payload(result: Any) -> Any:
        if isinstance(result, payload):
            return result
        if first is None:
            return payload()
        kind: Any = next(iter(get_args(first.type)), first.type)  # `Member`, of `Member | None`
        return payload(**{first.name: shown_as(kind, result)})

    def add(function: Function) -> Function:
        @wraps(function)
        async def resolve(info: Info, **arguments: Any) -> Any:
            await info.context.end_rehearsal()
            client = info.context.client
            turn = client.throttle.changing(client.caller and client.caller.customer_key)
            try:
                async with places.hold(turn, after_waiting=partial(_check_again, client)):
                    return as_payload(await function(info, **arguments))
            except Refusal as refusal:
                return payload(errors=refusal.problems)

        signature = inspect.signature(function, eval_str=True)
        _add(Mutation, resolve, signature.replace(return_annotation=payload), options)
        return function

    return add


async def _check_again(client: Client) -> None:
    """A mutation may have waited for longer than its credential has lasted."""
    if client.caller:
        await client.stay_authenticated()
        if client.caller is None:
            raise client.unauthenticated()


def with_attributes(attributes: Mapping[str, tuple[Any, Any]]) -> Callable[[Class], Class]:
    """Goes beneath `@strawberry.type`, and adds fields by name: each a type and its declaration."""

    def add(cls: Class) -> Class:
        added = {name: kind for name, (kind, _) in attributes.items()}
        cls.__annotations__ = added | cls.__annotations__
        for name, (_, declaration) in attributes.items():
            setattr(cls, name, declaration)
        return cls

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
        return function(page_args=_page_args(first, after, last, before), **arguments)

    own = [each for each in signature.parameters.values() if each.name != "page_args"]
    paging = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _PAGE_ARGS.items()
    ]
    if inspect.iscoroutinefunction(function):
        return _awaited(resolve), signature.replace(parameters=own + paging)
    return resolve, signature.replace(parameters=own + paging)


def _awaited(function: Callable[..., Any]) -> Callable[..., Any]:
    """Strawberry's field extensions await a result only if its resolver is `async`."""

    @wraps(function)
    async def resolve(**arguments: Any) -> Any:
        return await function(**arguments)

    return resolve


def _add(owner: type, resolve: Any, signature: inspect.Signature, options: Options) -> None:
    # A default of None means "optional": the schema should not show it as `= null`.
    parameters = [
        each.replace(default=strawberry.UNSET) if each.default is None else each
        for each in signature.parameters.values()
    ]
    resolve.__signature__ = signature.replace(parameters=parameters)
    given: dict[str, Any] = dict(options)
    price = {name: given.pop(name) for name in ("cost", "length") if name in given}
    given["metadata"] = options.get("metadata", {}) | price
    field = strawberry.field(resolver=resolve, is_subscription=owner is Subscription, **given)
    field.python_name = resolve.__name__
    field.origin = owner
    fields = get_object_definition(owner, strict=True).fields
    if (name := graphql_name(field)) in map(graphql_name, fields):
        raise TypeError(f"{owner.__name__} has a field `{name}` already. Give this one a `name=`.")
    fields.append(field)
    ADDED.append(field)


def graphql_name(field: StrawberryField) -> str:
    return field.graphql_name or camel(field.python_name)
