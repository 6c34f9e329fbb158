"""Which keys an organization's live members use, counted as they change.

A key's count is the sum of its rows. A writer replaces the rows that nobody else has locked with
one of its own, so there are few of them, and no writer ever waits for another.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.db.keys import new_keys
from app.db.query import sql
from app.db.query.sql import among, list_parameter
from app.db.session import ReadSession, Session
from app.db.tables.custom_fields import CustomFieldType, KeyUse
from app.db.tables.members import Member
from app.members.custom import definitions

MAX_LISTED = 2000

_SAMPLED_MEMBERS = 1000
_SAMPLED_STRETCHES = 10
_ENOUGH_VALUES = 20
_NOBODY = 2**63 - 1

_UNLOCKED = (
    sa.select(KeyUse.c.id)
    .where(KeyUse.c.organization_id == sa.bindparam("organization"))
    .where(among(KeyUse.c.key, list_parameter("keys")))
    .with_for_update(skip_locked=True)
)
_TAKE = KeyUse.delete().where(KeyUse.c.id.in_(_UNLOCKED.correlate(None))).returning(*KeyUse.c)


class Listed(NamedTuple):
    """A key that is in use or defined."""

    organization_id: int
    key: str
    label: str
    type: CustomFieldType | None
    options: tuple[str, ...]
    member_count: int
    first_member_id: int


async def note(
    session: Session,
    organization_key: int,
    gained: Sequence[tuple[int, Collection[str]]] = (),
    lost: Iterable[Collection[str]] = (),
) -> None:
    """`gained` pairs members with their new keys. `lost` has the keys that each no longer has."""
    counts = Counter(chain.from_iterable(keys for _, keys in gained))
    counts.subtract(chain.from_iterable(lost))
    if not counts:
        return
    firsts = {key: member for member, keys in sorted(gained, reverse=True) for key in keys}
    row_keys = dict(zip(counts, new_keys(len(counts)), strict=True))
    for row in await session.returned(_TAKE, {"organization": organization_key, "keys": [*counts]}):
        counts[row.key] += row.members
        firsts[row.key] = min(row.first_member_id, firsts.get(row.key, _NOBODY))
        row_keys[row.key] = min(row.id, row_keys[row.key])
    rows = [
        {
            "id": row_keys[key],
            "organization_id": organization_key,
            "key": key,
            "members": members,
            "first_member_id": firsts.get(key, _NOBODY),
        }
        for key, members in counts.items()
        if members
    ]
    await session.insert_many(KeyUse, rows)


async def listed(session: ReadSession, organization_key: int) -> list[Listed]:
    """In the order of their first use. Of too many, the defined and the most used ones."""
    defined = await definitions.of(session, organization_key)
    members, oldest = sa.func.sum(KeyUse.c.members), sa.func.min(KeyUse.c.id)
    rows = (
        sa.select(oldest, KeyUse.c.key, members, sa.func.min(KeyUse.c.first_member_id))
        .where(KeyUse.c.organization_id == organization_key)
        .group_by(KeyUse.c.key)
        .having(members > 0)
        .order_by(among(KeyUse.c.key, defined).desc(), members.desc(), oldest)
    )
    uses = {key: use for _, key, *use in sorted(await session.all(rows.limit(MAX_LISTED)))}
    fields = []
    for key in dict.fromkeys([*uses, *defined]):
        each = defined.get(key)
        described = (each.label, each.type, each.options) if each else (key, None, ())
        fields.append(Listed(organization_key, key, *described, *uses.get(key, (0, _NOBODY))))
    return fields


async def samples(
    session: ReadSession, organization_key: int, uses: Iterable[Listed]
) -> dict[str, list[Any]]:
    """Some values of each key, from a few stretches of the roll that begin where keys do."""
    live = sa.select(Member.c.id, Member.c.other).where(
        Member.c.organization_id == organization_key, Member.c.archived_at.is_(None)
    )
    uses = sorted(uses, key=lambda use: use.first_member_id)
    found: dict[str, list[Any]] = {use.key: [] for use in uses}
    reached = 0
    for _ in range(_SAMPLED_STRETCHES):
        wanting = [
            use for use in uses if len(found[use.key]) < min(use.member_count, _ENOUGH_VALUES)
        ]
        if not wanting:
            break
        # A key with no value yet comes first, or a rare one would use up all the stretches.
        start = min(wanting, key=lambda use: (bool(found[use.key]), use.first_member_id < reached))
        stretch = live.where(Member.c.id >= max(start.first_member_id, reached))
        members = await session.all(
            sql.ordered(stretch, [Member.c.id], falling=False).limit(_SAMPLED_MEMBERS)
        )
        for member in members:
            for key in member.other.keys() & found.keys():
                found[key].append(member.other[key])
        if len(members) < _SAMPLED_MEMBERS:
            break
        reached = members[-1].id + 1
    return found
