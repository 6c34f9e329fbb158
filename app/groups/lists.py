"""Who is in which group, for many groups or many members at once."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from app.access.callers import Caller
from app.access.grants import holds
from app.db import paging
from app.db.enums import Permission
from app.db.paging import Lists, Rows
from app.db.session import Session
from app.db.sql import Condition, among
from app.db.tables.groups import Group, Listing
from app.db.tables.members import Member
from app.groups.records import group_by_key
from app.members.filters import CONDITIONS_PER_STATEMENT, LIVE, Compiler, Filter


async def members_of(session: Session, group: Group) -> Rows:
    """One group's members. This checks no permission."""
    compiler = await Compiler.load(session, [group.organization_id], [], [group])
    return _members(compiler, group, None)


async def members_by_group(
    session: Session, caller: Caller, keys: Sequence[int], filter: Filter | None
) -> Lists:
    groups = (await group_by_key(session, caller, keys)).values()
    organization_keys = {group.organization_id for group in groups}
    compiler = await Compiler.load(session, organization_keys, [filter], groups)
    lists = {group.id: _members(compiler, group, filter) for group in groups}
    return paging.Separate(lists, CONDITIONS_PER_STATEMENT // max(compiler.sizes, default=1))


async def groups_by_member(session: Session, caller: Caller, keys: Sequence[int]) -> Lists:
    members = sa.select(Member.c.id.label("member_id")).where(among(Member.c.id, keys), LIVE)
    pairs = members.add_columns(Listing.c.group_id).join(Listing.__table__)
    homes = sa.select(Member.c.organization_id).where(among(Member.c.id, keys))
    filtered = await session.all(
        Group.select().where(Group.c.organization_id.in_(homes), Group.c.filter.is_not(None))
    )
    follows: sa.ColumnElement[Any] = Group.c.include_all_members
    if filtered:
        tests = await _tests_by_group(session, members, filtered)
        follows = sa.case(tests, value=Group.c.id, else_=follows)
    ruled = (
        members.add_columns(Group.c.id)
        .join(Group.__table__, Group.c.organization_id == Member.c.organization_id)
        .where(Group.c.include_all_members | Group.c.filter.is_not(None), follows)
    )
    every = sa.union_all(pairs, ruled).subquery()
    rows = (
        Group.select()
        .join(every, every.c.group_id == Group.c.id)
        .where(holds(caller, Permission.MEMBERS_READ, Group.c.organization_id))
    )
    return paging.Together(rows, every.c.member_id)


async def _tests_by_group(
    session: Session, members: Rows, groups: Sequence[Group]
) -> dict[int, Condition]:
    """Conditions that fit into one statement together. Those that might not are run beforehand."""
    compiler = await Compiler.load(session, {group.organization_id for group in groups}, [], groups)
    tests = {group.id: compiler.belongs_to(group) for group in groups}
    for group, size in zip(groups, compiler.sizes, strict=True):
        if size * len(groups) > CONDITIONS_PER_STATEMENT:
            found = await session.scalars(members.where(tests[group.id]))
            tests[group.id] = among(Member.c.id, found)
    return tests


def _members(compiler: Compiler, group: Group, filter: Filter | None) -> Rows:
    return Member.select().where(
        Member.c.organization_id == group.organization_id,
        LIVE,
        compiler.belongs_to(group),
        compiler.condition(group.organization_id, filter),
    )
