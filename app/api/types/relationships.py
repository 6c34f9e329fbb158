"""Relationships between members."""

from collections.abc import Awaitable

import strawberry
from strawberry import Parent

from app.api.context import Info
from app.api.core.connections import Connection, nested_connection
from app.api.core.fields import field_of, mutation
from app.api.core.inputs import key_of
from app.api.core.nodes import DeletePayload, Node, load_present, node
from app.api.types.members import Member, MemberPayload, readable
from app.db.enums import MemberType
from app.db.query.paging import PageArgs, oldest_first
from app.db.tables.base import Entity
from app.db.tables.members import Relationship as RelationshipRow
from app.ids import Kind
from app.members import relationships


@node(Kind.RELATIONSHIP, RelationshipRow, relationships.relationship_by_key)
@strawberry.type
class Relationship(Node):
    """A tie between two members. It reads the same from both ends: as it was made."""

    label: str | None
    """What the related member is to the member, such as "employer"."""


@field_of(Relationship)
def member(relationship: Parent[RelationshipRow], info: Info) -> Awaitable[Member]:
    """The member that it was added to."""
    return load_present(info, Member, relationship.member_id)


@field_of(Relationship)
def related_member(relationship: Parent[RelationshipRow], info: Info) -> Awaitable[Member]:
    """The member that it leads to."""
    return load_present(info, Member, relationship.related_member_id)


@field_of(Member, name="relationships")
def member_relationships(
    member: Parent[Entity], info: Info, page_args: PageArgs, related_type: MemberType | None = None
) -> Awaitable[Connection[Relationship]]:
    """Its relationships with unarchived members, in both directions.

    Args:
        related_type: Only those whose other end is of this type: a company's contacts, say.
    """
    lists, order = relationships.relationships_by_member, oldest_first(RelationshipRow)
    return nested_connection(info, Relationship, lists, member.id, order, page_args, related_type)


@mutation(MemberPayload)
async def add_relationship(
    info: Info, member_id: strawberry.ID, related_member_id: strawberry.ID, label: str | None = None
) -> Member | None:
    """Relate two members of one organization, once for each label. Needs MEMBERS_WRITE.

    Args:
        related_member_id: The other member's id.
        label: What that one is to this one, in up to 100 characters.
    """
    caller = info.context.caller
    keys = key_of(Kind.MEMBER, member_id), key_of(Kind.MEMBER, related_member_id)
    async with info.context.db.write() as session:
        return await readable(
            session, caller, await relationships.add(session, caller, *keys, label)
        )


@mutation(DeletePayload)
async def remove_relationship(info: Info, id: strawberry.ID) -> strawberry.ID:
    """Remove a relationship. Needs MEMBERS_WRITE."""
    caller = info.context.caller
    async with info.context.db.write() as session:
        await relationships.remove(session, caller, key_of(Kind.RELATIONSHIP, id))
    return id
