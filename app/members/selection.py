"""Members that a caller names: one by one, by a filter, or all."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.db.query.logic import Filter
from app.db.query.sql import among
from app.db.session import ReadSession
from app.db.tables.members import Member
from app.errors import Problem, Refusal, under
from app.members import filters
from app.members.custom import definitions
from app.members.filters import LIVE
from app.members.reasons import MemberReason

MAX_IDS = 10_000


async def meant(
    session: ReadSession,
    organization_key: int,
    keys: Sequence[int] | None,
    filter: Filter | None,
    everyone: bool,
    archived_too: bool = False,
) -> sa.Select[int]:
    """The keys of those that a mutation's `ids`, `filter` or `all` means."""
    if (keys is not None) + (filter is not None) + everyone != 1:
        raise Refusal.of(MemberReason.SELECTION_UNCLEAR)
    rows = sa.select(Member.c.id).where(Member.c.organization_id == organization_key)
    if keys is not None:
        with under("ids"):
            await require_all(session, organization_key, keys, archived_too)
        rows = rows.where(among(Member.c.id, keys))
    if filter is not None:
        with under("filter"):
            await definitions.require_converted(session, organization_key)
            condition = await filters.checked(session, organization_key, filter)
            if condition is None:
                raise Refusal.of(MemberReason.FILTER_EMPTY)
        rows = rows.where(condition)
    return rows if archived_too else rows.where(LIVE)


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
