"""Who is in which group, for many groups or many members at once."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.access.callers import Caller
from app.access.grants import holds
from app.db.enums import Permission
from app.db.query import paging
from app.db.query.logic import Filter
from app.db.query.paging import Lists, Order, Rows
from app.db.query.sql import Condition, Expression, Parameters, among, list_parameter, lookup
from app.db.session import ReadSession, cached_statement
from app.db.tables.groups import Group, Listing
from app.db.tables.members import Member
from app.groups.records import group_by_key
from app.members import sizes
from app.members.conditions import words_within
from app.members.custom import definitions
from app.members.custom.definitions import Definitions
from app.members.filters import (
    CONDITIONS_PER_STATEMENT,
    LIVE,
    Compiler,
    is_listed,
    members_in,
)

Tests = tuple[tuple[int, Condition], ...]
"""For each group with a filter, whether a member is in it."""

_ASKED = lookup(sa.select(Member.c.id.label("member_id"))).where(
    among(Member.c.id, list_parameter("keys")), LIVE
)
_FILTER_GROUPS = lookup(Group.select()).where(
    Group.c.organization_id.in_(_ASKED.with_only_columns(Member.c.organization_id)),
    Group.c.filter.is_not(None),
)


def groups_in(organization_key: int, search: str | None) -> Rows:
    return Group.of(organization_key).where(*words_within(Group.c.title_key, search))


async def members_of(session: ReadSession, group: Group) -> Rows:
    """One group's members. This checks no permission."""
    compiler = await Compiler.load(session, [group.organization_id], [], [group])
    await compiler.probe(session, group.organization_id, None)
    return _members(compiler, group, None)


async def members_by_group(
    session: ReadSession,
    caller: Caller,
    keys: Sequence[int],
    filter: Filter | None,
    order: Order | None = None,
) -> paging.Separate:
    """Knowing the `order` in which they will be read allows a faster query."""
    groups = (await group_by_key(session, caller, keys)).values()
    organization_keys = {group.organization_id for group in groups}
    compiler = await Compiler.load(session, organization_keys, [filter], groups)
    if len(groups) == 1:
        await compiler.probe(session, min(organization_keys), filter)
    by_key = order is not None and order.columns[0] is Member.c.id
    lists = {
        group.id: (_listed if by_key and is_listed(group) else _members)(compiler, group, filter)
        for group in groups
    }
    kept = {
        group.id: group.listed if is_listed(group) else sizes.of_roll(group.organization_id)
        for group in groups
        if not filter and group.filter is None
    }
    return paging.Separate(lists, CONDITIONS_PER_STATEMENT // max(compiler.sizes, default=1), kept)


async def definitions_by_organization(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, Definitions]:
    """For sorting the members of groups that the caller has been shown already."""
    return await definitions.by_organization(session, keys)


async def groups_by_member(session: ReadSession, caller: Caller, keys: Sequence[int]) -> Lists:
    asked = {"keys": keys}
    groups = await session.all(_FILTER_GROUPS, asked)
    tests = await _tests_by_group(session, asked, groups) if groups else ()
    return paging.Together(*_groups_of_members(caller, tests), asked)


@cached_statement
def _groups_of_members(caller: Caller, tests: Tests) -> tuple[Rows, Expression]:
    """Each member's groups, and the column that says whose they are."""
    listed = _ASKED.add_columns(Listing.c.group_id).join(Listing.__table__)
    follows: Condition = Group.c.include_all_members
    if tests:
        follows = sa.case(dict(tests), value=Group.c.id, else_=follows)
    ruled = (
        _ASKED.add_columns(Group.c.id)
        .join(Group.__table__, Group.c.organization_id == Member.c.organization_id)
        .where(Group.c.include_all_members | Group.c.filter.is_not(None), follows)
    )
    # Worked out first, or a planner may start from the groups and read all that they list.
    pairs = sa.union_all(listed, ruled).cte().prefix_with("MATERIALIZED")
    rows = (
        Group.select()
        .join(pairs, pairs.c.group_id == Group.c.id)
        .where(holds(caller, Permission.MEMBERS_READ, Group.c.organization_id))
    )
    return lookup(rows), pairs.c.member_id


async def _tests_by_group(
    session: ReadSession, asked: Parameters, groups: Sequence[Group]
) -> Tests:
    """Conditions that fit into one statement together. Those that might not are run beforehand."""
    compiler = await Compiler.load(session, {group.organization_id for group in groups}, [], groups)
    tests = []
    for key, test, size in _compiled(compiler, tuple(group.id for group in groups)):
        if size * len(groups) > CONDITIONS_PER_STATEMENT:
            test = among(Member.c.id, await session.scalars(_ASKED.where(test), asked))
        tests.append((key, test))
    return tuple(tests)


@cached_statement
def _compiled(compiler: Compiler, keys: tuple[int, ...]) -> list[tuple[int, Condition, int]]:
    tests = [compiler.belongs_to(compiler.groups[key]) for key in keys]
    return list(zip(keys, tests, compiler.sizes, strict=True))


def _members(compiler: Compiler, group: Group, filter: Filter | None) -> Rows:
    return members_in(group.organization_id).where(
        compiler.belongs_to(group),
        compiler.condition(group.organization_id, filter),
    )


def _listed(compiler: Compiler, group: Group, filter: Filter | None) -> Rows:
    """Like `_members`, but read along the list: a page is as quick whatever the group's size."""
    rows = members_in(group.organization_id)
    columns = (each for each in rows.selected_columns if each is not Member.c.id)
    return (
        rows.with_only_columns(Listing.c.member_id.label("id"), *columns)
        .join_from(Listing.__table__, Member.__table__)
        .where(Listing.c.group_id == group.id, compiler.condition(group.organization_id, filter))
    )
