"""Members that a caller names one by one."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.db.query.sql import among
from app.db.session import ReadSession
from app.db.tables.members import Member
from app.errors import Problem, Refusal
from app.members.filters import LIVE
from app.members.reasons import MemberReason

MAX_IDS = 10_000


async def require_all(
    session: ReadSession, organization_key: int, keys: Sequence[int], archived_too: bool = False
) -> None:
    """Refuse each key that is not one of the organization's members, by its place in the list."""
    if len(keys) > MAX_IDS:
        raise Refusal.of(MemberReason.TOO_MANY_IDS, max=MAX_IDS)
    rows = sa.select(Member.c.id).where(
        Member.c.organization_id == organization_key, among(Member.c.id, keys)
    )
    found = set(await session.scalars(rows if archived_too else rows.where(LIVE)))
    problems = [
        Problem.of(MemberReason.NO_SUCH_MEMBER, str(place))
        for place, key in enumerate(keys)
        if key not in found
    ]
    if problems:
        raise Refusal(problems)
