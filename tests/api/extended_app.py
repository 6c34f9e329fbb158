"""Rollbook with what Strawberry lets one write. It has a process of its own: fields are global."""

from collections.abc import Awaitable
from typing import Annotated

import strawberry
from strawberry import Parent
from strawberry.extensions import FieldExtension

from app.access import guard
from app.api.context import Info
from app.api.core.connections import Connection, organization_connection
from app.api.core.fields import field_of, mutation, query
from app.api.core.inputs import key_of
from app.api.core.nodes import Node, Payload, Versioned, load, node
from app.api.types.groups import Group
from app.api.types.members import Member
from app.api.types.organizations import Organization
from app.db.enums import Permission
from app.db.query.paging import PageArgs, oldest_first
from app.db.tables.base import Entity, Owned
from app.db.tables.members import Member as MemberRow
from app.ids import Kind
from app.main import build_app


class OnlyActive(strawberry.BasePermission):
    message = "Only of active members."

    def has_permission(self, source, info, **_):
        return source.is_active


class NeverLater(strawberry.BasePermission):
    error_extensions = {"code": "NEVER"}  # noqa: RUF012

    async def has_permission(self, source, info, **_):
        return False


class Shouted(FieldExtension):
    def resolve(self, next_, source, info, **arguments):
        return next_(source, info, **arguments).upper()


@node(Kind.SESSION, MemberRow, guard.readable(MemberRow, Permission.MEMBERS_READ))
@strawberry.type(description="A badge.")
class Badge(Node):
    """Not this."""

    name: str = strawberry.field(description="On the front.")
    family: str = strawberry.field(resolver=lambda root: root.surname)
    surname: strawberry.Private[str]
    colour: str = "red"

    def _initial(self):
        return self.name[0]

    @strawberry.field(description="Both initials.")
    def initials(self) -> str:
        return self._initial() + self.surname[0]

    @strawberry.field
    async def greeting(
        self, word: Annotated[str, strawberry.argument(description="Which.")] = "Hi"
    ) -> str:
        return f"{word}, {self.name}"

    @strawberry.field
    def place(self, info: strawberry.Info) -> int:
        return info.path.prev.key

    @strawberry.field
    def given(self, value: strawberry.Maybe[int | None] = None) -> str:
        return "nothing" if value is None else repr(value.value)

    @strawberry.field
    @classmethod
    def kind(cls) -> str:
        return cls.__name__

    @strawberry.field(extensions=[Shouted()], metadata={"cost": 40})
    def loud(self) -> str:
        return self.name


@field_of(Organization)
async def badges(row: Parent[Entity], info: Info, page_args: PageArgs) -> Connection[Badge]:
    rows, order = MemberRow.of(row.id), oldest_first(MemberRow)
    return await organization_connection(
        info, Badge, row.id, Permission.MEMBERS_READ, rows, order, page_args
    )


@field_of(Member, permission_classes=[OnlyActive])
def home(member: Parent[Owned], info: Info) -> Awaitable[Organization | None]:
    return load(info, Organization, member.organization_id)


@field_of(Member, permission_classes=[NeverLater], deprecation_reason="Use `home`.")
def secret(member: Parent[Owned], info: Info) -> Awaitable[Organization | None]:
    return load(info, Organization, member.organization_id)


Thing = Annotated[Member | Group, strawberry.union("Thing")]


@query
async def things(info: Info, member: strawberry.ID, group: strawberry.ID) -> list[Thing]:
    return [
        await load(info, Member, key_of(Kind.MEMBER, member)),
        await load(info, Group, key_of(Kind.GROUP, group)),
    ]


@query
async def versioned(info: Info, member: strawberry.ID) -> list[Versioned]:
    return [await load(info, Member, key_of(Kind.MEMBER, member))]


@strawberry.type
class PingPayload(Payload):
    pass


@mutation(PingPayload, deprecation_reason="It does nothing.", name="knock")
async def ping(info: Info) -> None:
    pass


app = build_app()
