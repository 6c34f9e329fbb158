"""Reading the change feed, an entry for each subject of each row, and letting it expire."""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any

import sqlalchemy as sa

from app import ids
from app.access.callers import Caller
from app.access.grants import holds
from app.changes import types
from app.db.database import Database
from app.db.enums import Permission
from app.db.keys import first_key_at, now
from app.db.query import cursors, paging, sql
from app.db.query.paging import Lists, Order, Rows
from app.db.query.sql import Condition, among
from app.db.session import ReadSession, cached_statement
from app.db.tables.changes import Change, Feed
from app.db.tables.members import Member
from app.db.tables.organizations import Lineage
from app.errors import CursorExpired
from app.ids import Kind
from app.settings import Settings

KEPT_FOR = timedelta(days=30)

_EXPIRED_AT_ONCE = 2000
_AFTER_ALL_SUBJECTS = 2**63 - 1

_subjects = sql.json_items(Change.c.subjects)
_SUBJECT = sa.cast(sa.cast(_subjects.c.value, sa.Text), sa.BigInteger).label("subject_key")
ORDER = Order("changes", [Change.c.position, _SUBJECT])
_ENTRIES = sa.select(
    *(each for each in Change.c if each.name not in ("subjects", "lowest", "highest")), _SUBJECT
).join_from(Change.__table__, _subjects, sa.true())
_HEAD = sql.lookup(sa.select(Feed.c.position).where(Feed.c.customer_id == sa.bindparam("customer")))
_POSITION = sa.bindparam("position", type_=sa.BigInteger)
_SUBJECT_REACHED = sa.bindparam("subject", type_=sa.BigInteger)


def id_of(entry: Any) -> str:
    return ids.encode(Kind.CHANGE, entry.id) + ids.opaque(entry.subject_key)


def subject_id_of(entry: Any) -> str:
    return ids.encode(Kind(entry.kind), entry.subject_key)


def cursor_after(position: int) -> str:
    return cursors.encode(ORDER.label, [position, _AFTER_ALL_SUBJECTS])


def within(customer_key: int, organization_key: int, include_managed: bool) -> Condition:
    if not include_managed:
        return Change.c.organization_id == organization_key
    beneath = sa.exists().where(
        Lineage.c.ancestor_id == organization_key,
        Lineage.c.organization_id == Change.c.organization_id,
    )
    return (Change.c.customer_id == customer_key) & beneath


def readable(
    caller: Caller, organization_key: int, include_managed: bool, wanted: Iterable[str] | None
) -> Condition:
    """The entries of the wanted types, or of all, that the caller may read."""
    names = tuple(types.TO_READ if wanted is None else types.checked(wanted))
    return _readable(caller, organization_key, include_managed, names)


@cached_statement
def of_types(organization_key: int, names: frozenset[str]) -> Condition:
    """One organization's own. This checks no permission."""
    return (Change.c.organization_id == organization_key) & among(Change.c.type, names)


@cached_statement
def _readable(
    caller: Caller, organization_key: int, include_managed: bool, names: tuple[str, ...]
) -> Condition:
    by_permission: dict[Permission, list[str]] = {}
    for name in names:
        by_permission.setdefault(types.TO_READ[name], []).append(name)
    where = Change.c.organization_id if include_managed else organization_key
    permitted = (
        among(Change.c.type, opened) & holds(caller, permission, where)
        for permission, opened in by_permission.items()
    )
    scope = within(caller.customer_key, organization_key, include_managed)
    return scope & sa.or_(sa.false(), *permitted)


async def between(
    session: ReadSession, which: Condition, after: str | None, before: str | None = None
) -> Rows:
    """The entries for the pager. It would find the cursors' rows only by unpacking all of them."""
    rows = _ENTRIES.where(which)
    if before is not None:
        rows = rows.where(Change.c.position <= _place(before)[0])
    if after is not None:
        await _require_kept(session, which, *_place(after))
        rows = rows.where(Change.c.position >= _place(after)[0])
    return rows


async def read_on(
    session: ReadSession, customer_key: int, which: Condition, after: str, size: int
) -> tuple[Sequence[Any], str]:
    """The next entries, and the cursor to go on from, which also passes those that do not match."""
    position, (reached, subject_key) = await head(session, customer_key), _place(after)
    if position <= position_in(after):
        return [], after
    await _require_kept(session, which, reached, subject_key)
    asked = {"position": reached, "subject": subject_key, "head": position}
    found = await session.all(_next(which, size + 1), asked)
    if len(found) > size:
        return found[:size], ORDER.cursor(found[size - 1])
    return found, cursor_after(position)


@cached_statement
def _next(which: Condition, size: int) -> Rows:
    return (
        _ENTRIES.where(which, Change.c.position.between(_POSITION, sa.bindparam("head")))
        .where((Change.c.position > _POSITION) | (_SUBJECT > _SUBJECT_REACHED))
        .order_by(*ORDER.columns)
        .limit(size)
    )


async def head(session: ReadSession, customer_key: int) -> int:
    """The position of the customer's newest entry. All up to there are committed."""
    return await session.scalar(_HEAD, {"customer": customer_key}) or 0


def position_in(cursor: str) -> int:
    """The last position whose entries all lie before the cursor."""
    position, subject_key = _place(cursor)
    return position if subject_key == _AFTER_ALL_SUBJECTS else position - 1


def _place(cursor: str) -> list[int]:
    return cursors.decode(ORDER.label, [int, int], cursor)


async def _require_kept(
    session: ReadSession, which: Condition, position: int, subject_key: int
) -> None:
    if await session.scalar(_is_expired(which), {"position": position, "subject": subject_key}):
        raise CursorExpired(KEPT_FOR.days)


@cached_statement
def _is_expired(which: Condition) -> Rows:
    """Of the first row after a place."""
    is_later = (Change.c.position > _POSITION) | (Change.c.highest > _SUBJECT_REACHED)
    later = sa.select(Change.c.subjects.is_(None)).where(
        which, Change.c.position >= _POSITION, is_later
    )
    return later.order_by(Change.c.position).limit(1)


async def history_by_member(session: ReadSession, caller: Caller, keys: Sequence[int]) -> Lists:
    asked = sa.select(Change.c.id.label("change_id"), Member.c.id.label("member_id")).where(
        among(Member.c.id, keys), holds(caller, Permission.MEMBERS_READ, Member.c.organization_id)
    )
    of_one = asked.where(Change.c.lowest == Change.c.highest, Change.c.lowest == Member.c.id)
    of_many = asked.where(
        Change.c.lowest < Change.c.highest,
        Change.c.organization_id == Member.c.organization_id,
        Member.c.id.between(Change.c.lowest, Change.c.highest),
    )
    candidates = sa.union_all(of_one, of_many).cte().prefix_with("MATERIALIZED")
    rows = _ENTRIES.join(candidates, candidates.c.change_id == Change.c.id).where(
        candidates.c.member_id == _SUBJECT, Change.c.kind == Kind.MEMBER.value
    )
    return paging.Together(rows, candidates.c.member_id)


async def expire(db: Database, settings: Settings) -> None:
    """Delete old entries. The last of each type in each organization stays, without its subjects,
    so that a reader whose cursor lies before it can be told that it has missed something."""
    old = sa.select(Change.c.id).where(Change.c.id < first_key_at(now() - KEPT_FOR))
    whole = old.where(Change.c.subjects.is_not(None)).order_by(Change.c.id).limit(_EXPIRED_AT_ONCE)
    while True:
        async with db.write() as session:
            if not (keys := await session.scalars(whole)):
                return
            emptied = Change.update().where(among(Change.c.id, keys)).values(subjects=None)
            await session.execute(emptied)
            await session.delete_many(Change, await session.scalars(_superseded(max(keys))))


def _superseded(up_to: int) -> Rows:
    """The expired rows that are not the last of their type in their organization."""
    rank = sa.func.row_number().over(
        partition_by=[Change.c.organization_id, Change.c.type], order_by=Change.c.position.desc()
    )
    expired = sa.select(Change.c.id, rank.label("rank")).where(
        Change.c.id <= up_to, Change.c.subjects.is_(None)
    )
    ranked = expired.subquery()
    return sa.select(ranked.c.id).where(ranked.c.rank > 1)
