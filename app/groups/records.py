"""Creating, changing and deleting groups."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app import text
from app.access import guard
from app.access.callers import Caller
from app.changes import audit, feed
from app.db.enums import Permission
from app.db.query import versions
from app.db.query.sql import among, list_parameter
from app.db.session import ReadSession, Session
from app.db.tables.groups import Group, Listing
from app.db.tables.organizations import Organization
from app.errors import Problems, Refusal, under
from app.groups.reasons import GroupReason
from app.ids import Kind
from app.members import filters, selection, sizes
from app.members.filters import Compiler, is_listed

MAX_TITLE = 200
MAX_DESCRIPTION = 10_000
MAX_FILTER_GROUPS = 100
"""In one organization. `Member.groups` tries each of them."""

_LISTED = sa.select(Listing.c.member_id).where(
    Listing.c.group_id == sa.bindparam("key"), among(Listing.c.member_id, list_parameter("members"))
)

group_by_key = guard.readable(Group, Permission.MEMBERS_READ)


async def create(
    session: Session, caller: Caller, organization_key: int, given: Mapping[str, Any]
) -> Group:
    await guard.claim(
        session, caller, Organization, organization_key, Permission.MEMBERS_WRITE, "organizationId"
    )
    member_keys, filter = given.get("member_ids"), given.get("filter")
    everyone = bool(given.get("include_all_members"))
    problems = Problems()
    texts = _texts(given, problems)
    with problems.at("input"):
        if (member_keys is not None) + (filter is not None) + everyone > 1:
            raise Refusal.of(GroupReason.GROUP_KIND_UNCLEAR)
    with problems.at("input", "memberIds"):
        await selection.require_all(session, organization_key, member_keys or [])
    with problems.at("input", "filter"):
        if filter is not None:
            await filters.checked(session, organization_key, filter)
            if len(await _filter_groups(session, organization_key)) >= MAX_FILTER_GROUPS:
                raise Refusal.of(GroupReason.TOO_MANY_FILTER_GROUPS, max=MAX_FILTER_GROUPS)
    problems.refuse_if_any()

    group = await session.insert(
        Group,
        organization_id=organization_key,
        include_all_members=everyone,
        filter=filter,
        title_key=text.fold(texts["title"]),
        **texts,
        **versions.created(caller.actor_key),
    )
    joined = await _add_members(session, group, member_keys or [])
    await _note(session, caller, "createGroup", group, [name for name in given if given[name]])
    _note_moves(session, caller, group, joined)
    return group


async def update(
    session: Session, caller: Caller, key: int, given: Mapping[str, Any], etag: str | None
) -> Group:
    group = await guard.claim(session, caller, Group, key, Permission.MEMBERS_WRITE)
    joining, leaving = given.get("add_member_ids") or [], given.get("remove_member_ids") or []
    problems = Problems()
    wanted = _texts(given, problems)
    for field, keys in (("addMemberIds", joining), ("removeMemberIds", leaving)):
        with problems.at("input", field):
            if keys and not is_listed(group):
                raise Refusal.of(GroupReason.GROUP_NOT_LISTED)
            await selection.require_all(session, group.organization_id, keys, keys is leaving)
    with problems.at("input", "removeMemberIds"):
        if not set(joining).isdisjoint(leaving):
            raise Refusal.of(GroupReason.ADDED_AND_REMOVED)
    with problems.at("input", "filter"):
        if "filter" in given and (given["filter"] is None) != (group.filter is None):
            raise Refusal.of(GroupReason.GROUP_KIND_FIXED)
        if given.get("filter") is not None:
            await filters.checked(session, group.organization_id, given["filter"])
            wanted["filter"] = given["filter"]
    problems.refuse_if_any()

    changes = versions.changes_to(group, wanted)
    fields = list(changes)
    if "title" in changes:
        changes["title_key"] = text.fold(changes["title"])
    entries = {"group.updated": list(fields)}
    if joined := await _add_members(session, group, joining):
        entries["group.members_added"] = ["members"]
    if left := await sizes.unlist(session, group.organization_id, group.id, leaving):
        entries["group.members_removed"] = ["members"]
    if len(entries) > 1:
        changes |= versions.revised(caller.actor_key)
        fields.append("members")
    group = await versions.update(session, Group, key, changes, caller.actor_key, etag)
    if "filter" in changes:
        with under("input", "filter"):
            await _compile_all(session, group.organization_id)
    await _note(session, caller, "updateGroup", group, fields, entries)
    _note_moves(session, caller, group, [*joined, *left])
    return group


async def delete(session: Session, caller: Caller, key: int) -> None:
    group = await guard.claim(session, caller, Group, key, Permission.MEMBERS_WRITE)
    # Without it, a group of "everyone who is not in it" would silently become everyone.
    for other in await _filter_groups(session, group.organization_id):
        if key in filters.group_keys_in(other.filter):
            raise Refusal.of(GroupReason.GROUP_IN_USE, "id", title=other.title)
    await versions.delete(session, Group, key)
    await _note(session, caller, "deleteGroup", group, [])


async def _add_members(session: Session, group: Group, member_keys: Sequence[int]) -> list[int]:
    """List members in a group, and say which of them were not in it yet."""
    if not member_keys:
        return []
    listed = await session.scalars(_LISTED, {"key": group.id, "members": list(member_keys)})
    if new := sorted(set(member_keys).difference(listed)):
        await sizes.list_in(session, group.organization_id, {group.id: new})
    return new


def _note_moves(session: Session, caller: Caller, group: Group, keys: Sequence[int]) -> None:
    home, actor_key = group.organization_id, caller.actor_key
    feed.add(session, home, "member.updated", Kind.MEMBER, keys, ["groups"], actor_key=actor_key)


def _texts(given: Mapping[str, Any], problems: Problems) -> dict[str, Any]:
    texts: dict[str, Any] = {}
    with problems.at("input", "title"):
        if "title" in given:
            texts["title"] = text.required(given["title"], MAX_TITLE)
    with problems.at("input", "description"):
        if "description" in given:
            texts["description"] = text.clean(given["description"], MAX_DESCRIPTION)
    return texts


async def _filter_groups(session: ReadSession, organization_key: int) -> Sequence[Group]:
    return await session.all(Group.of(organization_key).where(Group.c.filter.is_not(None)))


async def _compile_all(session: ReadSession, organization_key: int) -> None:
    """Refuse a change that closes a circle, or takes a group that refers to it past a limit."""
    groups = await _filter_groups(session, organization_key)
    compiler = await Compiler.load(session, [organization_key], [], groups)
    try:
        for group in groups:
            compiler.belongs_to(group)
    except Refusal as refusal:
        raise refusal.without_paths() from None


async def _note(
    session: Session,
    caller: Caller,
    action: str,
    group: Group,
    fields: list[str],
    entries: audit.Entries | None = None,
) -> None:
    await audit.record(
        session, caller, group.organization_id, action, Kind.GROUP, group.id, fields, entries
    )
