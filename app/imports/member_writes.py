"""The one place where a job writes members, and their places in groups.

Imports, bulk changes, their undoing and the converting of a custom field all go through here, a
part of a batch at a time.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.changes import feed
from app.db.keys import new_keys
from app.db.query import versions
from app.db.query.sql import among, list_parameter
from app.db.session import ReadSession, Session
from app.db.tables.groups import Group, Listing
from app.db.tables.jobs import ImportedRow, Job
from app.db.tables.members import Member
from app.ids import Kind
from app.members import columns, records, sizes, upkeep
from app.members.values import DEFAULTS, Values

GroupsByMember = Mapping[int, Collection[int]]

_LISTINGS = sa.select(Listing.c.member_id, Listing.c.group_id).where(
    among(Listing.c.member_id, list_parameter("keys"))
)
_WRITTEN = sa.select(*ImportedRow.c["job_id", "row", "member_id", "revision"]).where(
    among(ImportedRow.c.member_id, list_parameter("keys")), ImportedRow.c.revision.is_not(None)
)


class Edit(NamedTuple):
    member: Member
    """As it is stored."""
    changes: dict[str, Any]
    """The columns that differ, the derived ones included."""
    before: Values
    """The values that it replaces."""

    @property
    def after(self) -> Values:
        return columns.record_of(self.member) | {name: self.changes[name] for name in self.before}


def edit(member: Member, record: Values, only: Iterable[str] = DEFAULTS) -> Edit:
    """What it takes to give a member these values, of which `only` these fields may be new."""
    changes = columns.changes_to(member, record, only)
    return Edit(member, changes, {n: getattr(member, n) for n in changes if n in DEFAULTS})


async def add(session: Session, job: Job, values: Mapping[str, Sequence[Any]]) -> Sequence[int]:
    """Add members that are given column by column, and return their keys."""
    keys = list(new_keys(len(values["type"])))
    marks = versions.all_created(job.created_by, keys)
    owner = {"organization_id": [job.organization_id] * len(keys)}
    await session.insert_columns(Member, {**marks, **owner, **values})
    feed.add_for_job(session, job, "member.created", Kind.MEMBER, keys)
    await upkeep.added(session, job.organization_id, keys, values["other"])
    return keys


async def update(session: Session, job: Job, edits: Sequence[Edit]) -> int:
    """Returns the revision that the members now have."""
    revised = versions.revised(job.created_by)
    # All rows set the same columns, so that one statement serves, and no other index is touched.
    names = {name for each in edits for name in each.changes}
    values = {
        name: [e.changes[name] if name in e.changes else getattr(e.member, name) for e in edits]
        for name in names
    }
    values |= {name: [value] * len(edits) for name, value in revised.items()}
    await session.update_columns(Member, [each.member.id for each in edits], values)
    for fields, changed in _by_fields(edits).items():
        feed.add_for_job(session, job, "member.updated", Kind.MEMBER, changed, fields)
    others = ((each.member, each.changes["other"]) for each in edits if "other" in each.changes)
    await upkeep.changed(session, job.organization_id, others)
    revision: int = revised["revision"]
    return revision


async def keep_undoable(session: Session, former: Mapping[int, int | None], revision: int) -> None:
    """Let earlier jobs be undone as if these members still had their former revisions."""
    rows = defaultdict(list)
    # Members share revisions, so each row is compared with that of its own member.
    for job_key, row, member_key, was in await session.all(_WRITTEN, {"keys": list(former)}):
        if was == former[member_key]:
            rows[job_key].append(row)
    for job_key, numbers in rows.items():
        theirs = (ImportedRow.c.job_id == job_key) & among(ImportedRow.c.row, numbers)
        async with session.by_keys(len(numbers)):
            await session.execute(ImportedRow.update().where(theirs).values(revision=revision))


async def remove(session: Session, job: Job, keys: Sequence[int]) -> None:
    await upkeep.deleting(session, keys)
    await session.delete_many(Member, keys)
    feed.add_for_job(session, job, "member.deleted", Kind.MEMBER, keys)


async def groups_of(session: ReadSession, member_keys: Sequence[int]) -> dict[int, set[int]]:
    """The listed groups that each of these members is in."""
    found: dict[int, set[int]] = {key: set() for key in member_keys}
    for member_key, group_key in await session.all(_LISTINGS, {"keys": list(member_keys)}):
        found[member_key].add(group_key)
    return found


async def move(session: Session, job: Job, joins: GroupsByMember, leaves: GroupsByMember) -> None:
    """Put members into groups that they are not in yet, and take them out of others."""
    joining, leaving = _by_group(joins), _by_group(leaves)
    await sizes.list_in(session, job.organization_id, joining)
    for key, member_keys in leaving.items():
        await sizes.unlist(session, job.organization_id, key, member_keys)
    if joining or leaving:
        changed = Group.update().where(among(Group.c.id, [*joining, *leaving]))
        await session.execute(changed.values(versions.revised(job.created_by)))
    for type, groups in (("group.members_added", joining), ("group.members_removed", leaving)):
        feed.add_for_job(session, job, type, Kind.GROUP, list(groups), ["members"])
        moved = list(set().union(*groups.values()))
        feed.add_for_job(session, job, "member.updated", Kind.MEMBER, moved, ["groups"])


def _by_fields(edits: Sequence[Edit]) -> dict[tuple[str, ...], list[int]]:
    keys = defaultdict(list)
    for each in edits:
        fields: Iterable[str] = each.before
        if "details" in each.before:
            fields = records.changed_fields(each.member, each.after)
        keys[tuple(fields)].append(each.member.id)
    return keys


def _by_group(groups: GroupsByMember) -> dict[int, list[int]]:
    members = defaultdict(list)
    for member_key, group_keys in groups.items():
        for key in group_keys:
            members[key].append(member_key)
    return members
