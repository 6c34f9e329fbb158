"""How many live members each organization has, and each group lists.

They are kept exact in the transaction of each change, so a list's length costs the same at any
size. `upkeep` tells of members who come and go. Listings are added and removed here alone.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app.db.query import sql
from app.db.query.sql import among, list_parameter, lookup
from app.db.session import Session, cached_statement
from app.db.tables.groups import Group, Listing
from app.db.tables.members import Member, RollSize

_MORE = sa.bindparam("more", type_=sa.Integer)
_SHIFT_GROUP = (
    lookup(Group.update())
    .where(Group.c.id == sa.bindparam("key"))
    .values(listed=Group.c.listed + _MORE)
)
_LISTED_BY_GROUP = (
    lookup(sa.select(Listing.c.group_id, sa.func.count()))
    .where(among(Listing.c.member_id, list_parameter("keys")))
    .group_by(Listing.c.group_id)
)
_ARCHIVED = sa.select(sa.func.count()).where(
    Member.c.organization_id == sa.bindparam("organization"),
    Member.c.archived_at.is_not(None),
    among(Member.c.id, list_parameter("keys")),
)


@cached_statement
def of_roll(organization_key: int) -> sa.Select[Any]:
    """This checks no permission."""
    members = sa.func.coalesce(sa.func.max(RollSize.c.members), 0)
    return lookup(sa.select(members).where(RollSize.c.organization_id == organization_key))


async def shift_roll(session: Session, organization_key: int, more: int) -> None:
    """Enough for new members, who are in no group yet."""
    if more:
        asked = {"organization_id": organization_key, "members": more}
        await session.execute(_shift_roll(session.dialect), asked)


async def shift(session: Session, organization_key: int, keys: Sequence[int], sign: int) -> None:
    """These members become live (1), or cease to be (-1), and so do their listings."""
    await shift_roll(session, organization_key, sign * len(keys))
    listed = await session.all(_LISTED_BY_GROUP, {"keys": keys})
    await session.execute_each(_SHIFT_GROUP, [{"key": k, "more": sign * n} for k, n in listed])


async def list_in(
    session: Session, organization_key: int, joining: Mapping[int, Collection[int]]
) -> None:
    """List members in groups that they are not in yet. `joining` has each group's."""
    rows = [{"group_id": key, "member_id": each} for key in joining for each in joining[key]]
    await session.insert_many(Listing, rows)
    for group_key, keys in joining.items():
        await _shift_group(session, organization_key, group_key, keys, 1)


async def unlist(
    session: Session, organization_key: int, group_key: int, keys: Collection[int]
) -> list[int]:
    """Take members out of a group, and say which of them were in it."""
    if not keys:
        return []
    left = Listing.delete().where(Listing.c.group_id == group_key, among(Listing.c.member_id, keys))
    gone = [key for (key,) in await session.returned(left.returning(Listing.c.member_id))]
    await _shift_group(session, organization_key, group_key, gone, -1)
    return gone


async def _shift_group(
    session: Session, organization_key: int, group_key: int, keys: Collection[int], sign: int
) -> None:
    archived = await session.scalar(_ARCHIVED, {"organization": organization_key, "keys": [*keys]})
    await session.execute(_SHIFT_GROUP, {"key": group_key, "more": sign * (len(keys) - archived)})


@cached_statement
def _shift_roll(dialect: str) -> sa.Executable:
    insert = sql.insert_in(dialect, RollSize.__table__)
    upsert: sa.Insert = insert.on_conflict_do_update(
        index_elements=["organization_id"],
        set_={"members": RollSize.c.members + insert.excluded.members},
    )
    return lookup(upsert)
