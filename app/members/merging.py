"""Merging two records of the same person: the primary survives, and loses nothing."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import sqlalchemy as sa

from app import ids
from app.access import guard
from app.access.callers import Caller
from app.changes import feed
from app.db.keys import now
from app.db.query import versions
from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.groups import Group, Listing
from app.db.tables.members import Attachment, Member
from app.errors import Refusal, not_found, under
from app.ids import Kind
from app.members import (
    columns,
    contacts,
    custom_fields,
    details,
    records,
    relationships,
    sizes,
    upkeep,
)
from app.members.fields import MemberField
from app.members.filters import LIVE
from app.members.reasons import MemberReason
from app.members.values import Values
from app.text import camel

# Emails and phones are lists, which are joined.
_SINGLE_VALUED = [
    *(field.value for field in MemberField if field not in details.COLUMNS.values()),
    "user_id",
]


class Conflict(NamedTuple):
    field: str
    kept: Any
    discarded: Any


@dataclass(frozen=True, slots=True)
class Merge:
    member: Member
    conflicts: list[Conflict]


async def merge(
    session: Session, caller: Caller, primary_key: int, secondary_key: int, *, dry_run: bool
) -> Merge:
    """A dry run writes too, so that its result can be read. Its caller rolls it back."""
    primary = await guard.claim(
        session, caller, Member, primary_key, records.WRITE_AND_DELETE, "primaryId"
    )
    secondary = await _secondary(session, primary, secondary_key)
    with under("secondaryId"):
        others = await upkeep.current(session, primary.organization_id, [primary, secondary])
        record, conflicts = _combined(primary, secondary, *others)

    # The secondary goes first, to free its number and its user.
    emptied = columns.record_of(secondary) | details.pack(secondary.id, []) | {"user_id": None}
    gone = columns.stored(emptied) | {"archived_at": now(), "merged_into_id": primary.id}
    await versions.update(session, Member, secondary.id, gone, caller.actor_key)
    await upkeep.archived(session, secondary.organization_id, [secondary])
    # A dry run must show no etag that is never stored.
    if not dry_run:
        await relationships.touch_far_ends(
            session, caller.actor_key, primary.organization_id, [secondary.id], but=primary.id
        )
    await _move_belongings(session, caller, secondary, primary.id)
    merged = await versions.update(
        session, Member, primary.id, columns.stored(record), caller.actor_key
    )
    await upkeep.changed(session, primary.organization_id, [(primary, record["other"])])

    filled = records.changed_fields(primary, record)
    for member, type, fields in (
        (primary, "member.updated", filled),
        (secondary, "member.merged", ["merged_into", "archived_at"]),
    ):
        # The survivor has a new etag, and perhaps new belongings, even if no blank was filled.
        entries = {type: fields or ["etag"]}
        await records.note(session, caller, "mergeMembers", member, fields, entries)
    if dry_run:
        await _put_revisions_back(session, primary, secondary)
    return Merge(merged, conflicts)


async def _put_revisions_back(session: Session, *members: Member) -> None:
    """An etag that was never stored would make a client's next edit stale."""
    for member in members:
        stored = {"revision": member.revision, "updated_by": member.updated_by}
        await session.execute(Member.update().where(Member.c.id == member.id).values(stored))


async def _secondary(session: ReadSession, primary: Member, key: int) -> Member:
    if key == primary.id:
        raise Refusal.of(MemberReason.SAME_MEMBER, "secondaryId")
    secondary: Member | None = await session.first(
        Member.select().where(
            Member.c.id == key, Member.c.organization_id == primary.organization_id, LIVE
        )
    )
    if secondary is None:
        raise not_found("live member in this organization", "secondaryId")
    records.editable(primary, "primaryId")
    records.editable(secondary, "secondaryId")
    if secondary.type is not primary.type:
        raise Refusal.of(
            MemberReason.TYPES_DIFFER, "secondaryId", primary=primary.type, secondary=secondary.type
        )
    return secondary


def _combined(
    primary: Member, secondary: Member, ours: dict[str, Any], theirs: dict[str, Any]
) -> tuple[Values, list[Conflict]]:
    """`ours` and `theirs` are the primary's and the secondary's custom fields."""
    record = columns.record_of(primary)
    conflicts = []
    for name in _SINGLE_VALUED:
        kept, offered = record[name], getattr(secondary, name)
        if kept is None:
            record[name] = offered
        elif offered is not None and offered != kept:
            conflicts.append(Conflict(camel(name), _shown(name, kept), _shown(name, offered)))

    for key, offered in theirs.items():
        if key in ours and versions.differ(ours[key], offered):
            conflicts.append(Conflict(f"other.{key}", ours[key], offered))
    new_fields = {key: value for key, value in theirs.items() if key not in ours}
    record["other"] = custom_fields.merged(ours, new_fields)

    entries = contacts.details_of(primary)
    for detail in contacts.details_of(secondary):
        twin = next((each for each in entries if each.says_the_same_as(detail)), None)
        if twin is None:
            entries.append(detail)
        elif twin.label is None:
            entries[entries.index(twin)] = replace(twin, label=detail.label)
    return record | details.pack(primary.id, entries), conflicts


def _shown(name: str, value: Any) -> Any:
    if name == "user_id":
        return ids.encode(Kind.USER, value)
    return MemberField(name).holds.to_json(value)


async def _move_belongings(
    session: Session, caller: Caller, secondary: Member, to_key: int
) -> None:
    from_key = secondary.id
    note = partial(feed.add, session, secondary.organization_id, actor_key=caller.actor_key)
    await relationships.move(session, from_key, to_key)
    attachments = Attachment.update().where(Attachment.c.member_id == from_key)
    await session.execute(attachments.values(member_id=to_key))
    # Chains stay one step long, so a former number finds the survivor directly.
    earlier = Member.update().where(Member.c.merged_into_id == from_key)
    earlier = earlier.values(merged_into_id=to_key, **versions.revised(caller.actor_key))
    redirected = [key for (key,) in await session.returned(earlier.returning(Member.c.id))]
    note("member.updated", Kind.MEMBER, redirected, ["merged_into"])

    group_keys, already = [
        await session.scalars(sa.select(Listing.c.group_id).where(Listing.c.member_id == key))
        for key in (from_key, to_key)
    ]
    for key in group_keys:
        await sizes.unlist(session, secondary.organization_id, key, [from_key])
    joined = {key: [to_key] for key in group_keys if key not in already}
    await sizes.list_in(session, secondary.organization_id, joined)
    changed = Group.update().where(among(Group.c.id, group_keys))
    await session.execute(changed.values(versions.revised(caller.actor_key)))
    note("group.members_removed", Kind.GROUP, group_keys, ["members"])
    note("group.members_added", Kind.GROUP, list(joined), ["members"])
