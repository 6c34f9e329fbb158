"""What most types share: a global id, an etag and its authors, and a payload's errors."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar, cast

import strawberry
from strawberry import Parent

from app import ids
from app.access import actors
from app.access.guard import ByKey
from app.api.context import Info
from app.api.core.fields import field_of, query
from app.db.keys import moment_of
from app.db.query import versions
from app.db.tables import base
from app.errors import ErrorCode
from app.ids import Kind

T = TypeVar("T")


@strawberry.interface
class Node:
    """An object that `node` can fetch by its id."""

    id: strawberry.ID
    """Opaque, and unique among all types."""

    @classmethod
    def resolve_type(cls, found: "_Found", *_: object) -> str:
        return found.type_name


@strawberry.interface
class Versioned:
    """An object that knows when it changed, and by whom."""


@strawberry.type
class Actor:
    """The user or API key that did something."""

    id: strawberry.ID
    """The id of the user or of the API key."""
    name: str
    """The user's name or email, or the key's name; "A user" or "An API key" if out of reach."""


@strawberry.type
class UserError:
    """Something that the user can fix."""

    code: ErrorCode
    """What kind of problem it is."""
    field: list[str] | None
    """The path to the value at fault, from the mutation's arguments: `["input", "email"]`."""
    message: str
    """What to do about it, in English."""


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


def node(kind: Kind, by_key: ByKey) -> Callable[[type[T]], type[T]]:
    """Give a `Node` type its ids, and the loader that finds the rows that a caller may read."""

    def register(cls: type[T]) -> type[T]:
        _BY_KEY[cls], _TYPES[kind] = by_key, cls

        @field_of(cls)
        def id(row: Parent[base.Entity]) -> strawberry.ID:
            return strawberry.ID(ids.encode(kind, row.id))

        return cls

    return register


def load(info: Info, cls: type[T], key: int | None) -> Awaitable[T | None]:
    """An object by its key; null if there is no key, or the caller may not read it."""
    return cast("Awaitable[T | None]", info.context.load(_BY_KEY[cls], key) if key else _nothing())


def load_present(info: Info, cls: type[T], key: int) -> Awaitable[T]:
    """Like `load`, for an object that whoever reached it can always read."""
    return cast("Awaitable[T]", load(info, cls, key))


def shown_as(cls: type[T], row: object) -> T:
    """A row as the type whose fields read it."""
    return cast(T, row)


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


@dataclass
class _Found:
    """A row, with the type that it is to be shown as."""

    type_name: str
    row: Any

    def __getattr__(self, name: str) -> Any:
        return getattr(self.row, name)


@query
async def node_(info: Info, id: strawberry.ID) -> Node | None:
    """Any object by its id; null if there is none that the caller may read."""
    info.context.require_caller()
    kind = ids.kind_of(id)
    if kind is None or kind not in _TYPES:
        return None
    row: object = await load(info, _TYPES[kind], ids.decode(kind, id))
    return shown_as(Node, _Found(_TYPES[kind].__name__, row)) if row else None
