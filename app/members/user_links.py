"""The tie between a `USER` member and its user, who has a membership in the organization."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from app.access.callers import Caller
from app.access.grants import holds
from app.db.enums import MemberType, Permission
from app.db.query.sql import among
from app.db.session import ReadSession
from app.db.tables.members import Member
from app.db.tables.users import Membership
from app.errors import Refusal
from app.members.filters import LIVE
from app.members.reasons import MemberReason
from app.members.values import Values

_RECORD = (
    (Member.c.organization_id == Membership.c.organization_id)
    & (Member.c.user_id == Membership.c.user_id)
    & LIVE
)


@dataclass(frozen=True, slots=True)
class Links:
    record_by_user: dict[int, int | None]
    """For each of some users who have a membership, their live member if they have one."""

    def checked(self, member: Member | None, changes: Values) -> Values:
        """The changes, with the type and the user made to agree where one implies the other."""
        user_key = changes.get("user_id", member and member.user_id)
        if "type" not in changes:
            was = member.type if member else MemberType.CONTACT
            unlinked = MemberType.CONTACT if was is MemberType.USER else was
            changes = changes | {"type": MemberType.USER if user_key is not None else unlinked}
        if changes["type"] is not MemberType.USER:
            if changes.get("user_id") is not None:
                raise Refusal.of(MemberReason.USER_NEEDS_USER_TYPE, "userId")
            return changes | {"user_id": None}
        if user_key is None:
            raise Refusal.of(MemberReason.USER_MISSING, "userId")
        if member and user_key == member.user_id:
            return changes
        if user_key not in self.record_by_user:
            raise Refusal.of(MemberReason.USER_HAS_NO_MEMBERSHIP, "userId")
        if self.record_by_user[user_key] is not None:
            raise Refusal.of(MemberReason.USER_HAS_A_RECORD, "userId")
        return changes


async def load(
    session: ReadSession, organization_key: int, user_keys: Iterable[int | None]
) -> Links:
    if not (wanted := [key for key in user_keys if key]):
        return Links({})
    rows = (
        sa.select(Membership.c.user_id, Member.c.id)
        .outerjoin_from(Membership.__table__, Member.__table__, _RECORD)
        .where(
            Membership.c.organization_id == organization_key, among(Membership.c.user_id, wanted)
        )
    )
    return Links(dict(await session.all(rows)))


async def member_by_membership(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, Member]:
    rows = (
        Member.select()
        .add_columns(Membership.c.id.label("membership_id"))
        .join(Membership.__table__, _RECORD)
        .where(among(Membership.c.id, keys))
        .where(holds(caller, Permission.MEMBERS_READ, Member.c.organization_id))
    )
    return {row.membership_id: row for row in await session.all(rows)}
