"""What most types share: a global id, an etag and its authors, and a payload's errors."""

import asyncio
import dataclasses
from collections.abc import Awaitable, Callable
from datetime import datetime
from typing import Any, TypeVar, cast

import strawberry
from strawberry import Parent
from strawberry.types import get_object_definition

from app import ids
from app.access import actors
from app.access.callers import Caller
from app.access.guard import ByKey
from app.api.context import Info
from app.api.core.fields import field_of, query
from app.api.core.rows import each_shown_as
from app.api.core.scalars import JSON
from app.db.keys import moment_of
from app.db.query import versions
from app.db.session import ReadSession
from app.db.tables import base
from app.errors import ErrorCode
from app.ids import Kind

T = TypeVar("T")


@strawberry.interface
class Node:
    """An object that `node` can fetch by its id."""

    id: strawberry.ID
    """Opaque, and unique among all types."""


@strawberry.interface
class Versioned:
    """An object that knows when it changed, and by whom."""


@strawberry.type
class Actor:
    """The user or API key that did something."""

    id: strawberry.ID
    """The id of the user or of the API key."""
    name: str
    """The user's name or email, or the key's name; "A user" or "An API key" if out of reach.

    A user who has been erased is "A deleted user".
    """


@strawberry.type
class UserError:
    """Something that the user can fix."""

    code: ErrorCode
    """What kind of problem it is."""
    field: list[str] | None
    """The path to the value at fault, from the mutation's arguments: `["input", "email"]`."""
    message: str
    """What to do about it, in English."""
    reason: str
    """Which problem exactly, such as EMAIL_MALFORMED or TOO_LONG: stable, and in the manual."""
    details: JSON
    """The figures and names in `message`, such as `{"max": 200}`."""


@strawberry.type
class Payload:
    errors: list[UserError] = strawberry.field(default_factory=list)
    """All that must be fixed. If there is anything here, nothing was written."""


@strawberry.type
class DeletePayload(Payload):
    """The result of deleting one object."""

    deleted_id: strawberry.ID | None = None
    """The id that the object had."""


_BY_KEY: dict[type, ByKey] = {}
_TYPES: dict[Kind | None, type] = {}


def node(kind: Kind, table: type[base.Entity], by_key: ByKey) -> Callable[[type[T]], type[T]]:
    """Tie a `Node` type to its ids, its table, and the loader of what a caller may read."""

    def register(cls: type[T]) -> type[T]:
        _require_columns(cls, table)
        _BY_KEY[cls], _TYPES[kind] = by_key, cls
        fields = get_object_definition(cls, strict=True).fields
        fields[:] = [field for field in fields if field.python_name != "id"]

        prefix = ids.prefix(kind)

        @field_of(cls)
        def id(row: Parent[base.Entity]) -> strawberry.ID:
            return prefix + ids.opaque(row.id)  # type: ignore[return-value]

        fields.insert(0, fields.pop())
        return cls

    return register


def node_types() -> list[type]:
    return list(_BY_KEY)


def _require_columns(cls: Any, table: type[base.Entity]) -> None:
    """A row is never passed to the class's `__init__`, so it has only its table's columns."""
    for field in dataclasses.fields(cls):
        is_attribute = getattr(field, "base_resolver", None) is None
        if is_attribute and field.name not in table.c and not hasattr(cls, field.name):
            raise TypeError(
                f"{cls.__name__}.{field.name} is no column of the table `{table.__table__.name}`. "
                "Add the column, or give the field a resolver."
            )


def load(info: Info, cls: type[T], key: int | None) -> Awaitable[T | None]:
    """An object by its key; null if there is no key, or the caller may not read it."""
    return load_with(info, cls, _BY_KEY[cls], key) if key else _nothing()


def load_present(info: Info, cls: type[T], key: int) -> Awaitable[T]:
    """Like `load`, for an object that whoever reached it can always read."""
    return load_with(info, cls, _BY_KEY[cls], key)


def load_node(info: Info, kind: Kind, key: int) -> Awaitable[Node | None]:
    return load(info, _TYPES[kind], key) if kind in _TYPES else _nothing()


def load_with(info: Info, cls: type[T], by_key: ByKey, key: int) -> Awaitable[T]:
    """An object through another loader than its type's own. It is null if that finds none."""
    return cast("Awaitable[T]", info.context.load(_objects, key, cls, by_key))


async def _objects(
    session: ReadSession, caller: Caller, keys: list[int], cls: type, by_key: ByKey
) -> dict[int, object]:
    rows = await by_key(session, caller, keys)
    return dict(zip(rows, each_shown_as(cls, list(rows.values())), strict=True))


def load_actor(info: Info, key: int | None) -> Awaitable[Actor | None]:
    found = info.context.load(actors.actor_by_key, key) if key else _nothing()
    return cast("Awaitable[Actor | None]", found)


def _nothing() -> Awaitable[None]:
    done = asyncio.get_running_loop().create_future()
    done.set_result(None)
    return done


@field_of(Versioned)
def etag(row: Parent[base.Versioned]) -> str:
    """Changes with every change. Pass it to a mutation to be sure that you overwrite nothing."""
    return versions.etag(row)


@field_of(Versioned)
def created_at(row: Parent[base.Entity]) -> datetime:
    """When it was created."""
    return moment_of(row.id)


@field_of(Versioned)
def updated_at(row: Parent[base.Versioned]) -> datetime:
    """When it last changed."""
    return moment_of(row.revision)


@field_of(Versioned)
def created_by(row: Parent[base.Versioned], info: Info) -> Awaitable[Actor | None]:
    """Who created it; null for the operator."""
    return load_actor(info, row.created_by)


@field_of(Versioned)
def updated_by(row: Parent[base.Versioned], info: Info) -> Awaitable[Actor | None]:
    """Who last changed it; null for the operator."""
    return load_actor(info, row.updated_by)


@query(name="node")
async def any_node(info: Info, id: strawberry.ID) -> Node | None:
    """Any object by its id; null if there is none that the caller may read."""
    info.context.require_caller()
    kind = ids.kind_of(id)
    return await load_node(info, kind, ids.decode(kind, id)) if kind else None
