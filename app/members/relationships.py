"""Relationships: two members of one organization, joined once for each label."""

from collections.abc import Sequence

import sqlalchemy as sa

from app import text
from app.access import guard
from app.access.callers import Caller
from app.access.grants import holds
from app.changes import feed
from app.db.enums import MemberType, Permission
from app.db.keys import new_key
from app.db.query import paging, versions
from app.db.query.paging import Lists
from app.db.query.sql import Condition, among
from app.db.session import ReadSession, Session
from app.db.tables.members import Member, Relationship
from app.errors import Refusal, not_found, under
from app.ids import Kind
from app.members import records
from app.members.filters import LIVE
from app.members.reasons import MemberReason

MAX_LABEL = 100

_FROM, _TO = Relationship.c.member_id, Relationship.c.related_member_id

relationship_by_key = guard.readable(Relationship, Permission.MEMBERS_READ)


def of_member(key: int) -> Condition:
    return (Relationship.c.member_id == key) | (Relationship.c.related_member_id == key)


async def add(
    session: Session, caller: Caller, member_key: int, related_key: int, label: str | None
) -> Member:
    member = await records.claim_editable(session, caller, member_key, "memberId")
    if related_key == member_key:
        raise Refusal.of(MemberReason.RELATED_TO_ITSELF, "relatedMemberId")
    related = await session.first(
        Member.select().where(
            Member.c.id == related_key, Member.c.organization_id == member.organization_id, LIVE
        )
    )
    if related is None:
        raise not_found("member in this organization", "relatedMemberId")
    records.editable(related, "relatedMemberId")
    with under("label"):
        label = text.clean(label, MAX_LABEL)
    label_key = text.fold(label or "")
    same = Relationship.select().where(
        of_member(member_key), of_member(related_key), Relationship.c.label_key == label_key
    )
    if await session.first(same):
        raise Refusal.of(MemberReason.RELATIONSHIP_EXISTS, "relatedMemberId")
    await session.insert(
        Relationship,
        id=new_key(),
        organization_id=member.organization_id,
        member_id=member_key,
        related_member_id=related_key,
        label=label,
        label_key=label_key,
    )
    await records.touch(session, caller, "addRelationship", related_key, "relationships")
    return await records.touch(session, caller, "addRelationship", member_key, "relationships")


async def remove(session: Session, caller: Caller, key: int) -> None:
    relationship = await guard.claim(session, caller, Relationship, key, Permission.MEMBERS_WRITE)
    await session.execute(Relationship.delete().where(Relationship.c.id == key))
    for member_key in (relationship.member_id, relationship.related_member_id):
        await records.touch(session, caller, "removeRelationship", member_key, "relationships")


async def touch_far_ends(
    session: Session,
    actor_key: int | None,
    organization_key: int,
    keys: Sequence[int],
    but: int | None = None,
) -> None:
    """Comes before these members' relationships go or move, which changes the others in them."""
    ends = (sa.select(far).where(among(near, keys)) for near, far in ((_FROM, _TO), (_TO, _FROM)))
    if others := sorted(set(await session.scalars(sa.union_all(*ends))) - {*keys, but}):
        changed = Member.update().where(among(Member.c.id, others))
        await session.execute(changed.values(versions.revised(actor_key)))
        type, fields = "member.updated", ["relationships"]
        feed.add(session, organization_key, type, Kind.MEMBER, others, fields, actor_key=actor_key)


async def move(session: Session, from_key: int, to_key: int) -> None:
    """Give one member's relationships to another, dropping repeats and those between the two."""
    rows = await session.all(Relationship.select().where(of_member(from_key) | of_member(to_key)))

    def moved(row: Relationship) -> tuple[int, int]:
        ends = (row.member_id, row.related_member_id)
        first, second = (to_key if end == from_key else end for end in ends)
        return first, second

    kept: dict[tuple[frozenset[int], str], int] = {}
    for row in sorted(rows, key=lambda row: from_key in (row.member_id, row.related_member_id)):
        if len(pair := frozenset(moved(row))) == 2:
            kept.setdefault((pair, row.label_key), row.id)
    dropped = {row.id for row in rows}.difference(kept.values())
    await session.execute(Relationship.delete().where(among(Relationship.c.id, dropped)))
    for end in (_FROM, _TO):
        await session.execute(Relationship.update().where(end == from_key).values({end: to_key}))


async def relationships_by_member(
    session: ReadSession, caller: Caller, keys: Sequence[int], related_type: MemberType | None
) -> Lists:
    """Each is shown as it was made, from either end. One with an archived member is not shown."""
    directions = []
    for near, far in ((_FROM, _TO), (_TO, _FROM)):
        direction = (
            sa.select(Relationship.c.id, near.label("member_id"))
            .join(Member.__table__, Member.c.id == far)
            .where(among(near, keys), LIVE)
        )
        directions.append(
            direction.where(Member.c.type == related_type) if related_type else direction
        )
    ends = sa.union_all(*directions).subquery()
    rows = (
        Relationship.select()
        .join(ends, ends.c.id == Relationship.c.id)
        .where(holds(caller, Permission.MEMBERS_READ, Relationship.c.organization_id))
    )
    return paging.Together(rows, ends.c.member_id)
