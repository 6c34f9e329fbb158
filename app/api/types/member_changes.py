"""Creating, changing, merging and deleting members."""

from typing import Any

import strawberry
from strawberry import UNSET

from app.api.context import Info
from app.api.core.fields import mutation, with_attributes
from app.api.core.inputs import as_variable, given, key_of, keys_of
from app.api.core.nodes import Payload
from app.api.core.rows import shown_as
from app.api.core.scalars import JSON
from app.api.types.member_filters import MemberFilter
from app.api.types.members import Member, MemberPayload, MemberPreview, readable
from app.ids import Kind
from app.members import deletion, erasure, merging, records, restoring
from app.members.fields import MemberField


def _given(field: MemberField) -> tuple[Any, Any]:
    kind = str if field.holds.is_text else field.holds.type
    return kind | None, strawberry.field(default=UNSET, description=field.holds.accepts)


@strawberry.input
@with_attributes({field.value: _given(field) for field in MemberField})
class MemberInput:
    """A member's values. In an update, a field that is left out is kept, and null clears it.

    Dates and weights are plain strings, so that in an import one bad value fails one row only.
    """

    other: JSON | None = UNSET
    """Custom fields, merged key by key: null removes one. Up to 500, of 64 KB in all."""
    user_id: strawberry.ID | None = UNSET
    """For a USER member: its user, who must have a membership in the organization."""


@strawberry.type
class DeleteMembersPayload(Payload):
    """The result of deleting members."""

    count: int = 0
    """How many were archived or deleted."""


@strawberry.type
class RestoreMembersPayload(Payload):
    """The result of restoring members."""

    count: int = 0
    """How many were archived, and are back."""


@strawberry.type
class MergeConflict:
    """A value of the secondary member that lost to the primary's."""

    field: str
    """The field's name; for a custom field, `other.` and its key."""
    kept: JSON | None
    """The primary's value."""
    discarded: JSON | None
    """The secondary's value."""


@strawberry.type
class MergePayload(Payload):
    """The result of merging two members."""

    member: Member | None = None
    """The primary member, merged; null without MEMBERS_READ.

    In a dry run, ask for `preview` instead: this has the member's id, so a client's cache would
    take its values for stored ones. Its `etag` is the stored member's.
    """
    preview: MemberPreview | None = None
    """The merged member's values, without an id; null without MEMBERS_READ."""
    conflicts: list[MergeConflict] = strawberry.field(default_factory=list)
    """The values that lost; empty without MEMBERS_READ."""


def member_values(input: MemberInput) -> dict[str, Any]:
    return given(input, user_id=Kind.USER)


@mutation(MemberPayload)
async def create_member(info: Info, organization_id: strawberry.ID, input: MemberInput) -> Member:
    """Add a member. No field is required, but it must have something. Needs MEMBERS_WRITE."""
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    async with info.context.db.write() as session:
        return shown_as(Member, await records.create(session, caller, key, member_values(input)))


@mutation(MemberPayload)
async def update_member(
    info: Info, id: strawberry.ID, input: MemberInput, etag: str | None = None
) -> Member | None:
    """Change a member. Needs MEMBERS_WRITE."""
    caller, key = info.context.caller, key_of(Kind.MEMBER, id)
    async with info.context.db.write() as session:
        member = await records.update(session, caller, key, member_values(input), etag)
        return await readable(session, caller, member)


@mutation(DeleteMembersPayload)
async def delete_members(
    info: Info,
    organization_id: strawberry.ID,
    ids: list[strawberry.ID] | None = None,
    filter: MemberFilter | None = None,
    all: bool = False,
    permanent: bool = False,
) -> int:
    """Archive members: they leave lists and groups, and free their numbers. Needs MEMBERS_DELETE.

    Give exactly one of `ids`, `filter` and `all`.

    Args:
        ids: These members, 10,000 at most.
        filter: Those who match. A filter with no condition is refused.
        all: Every member.
        permanent: Erase them for good instead, archived ones included.
    """
    return await deletion.delete(
        info.context.db,
        info.context.caller,
        key_of(Kind.ORGANIZATION, organization_id),
        keys=keys_of(Kind.MEMBER, ids),
        filter=as_variable(filter),
        everyone=all,
        permanent=permanent,
    )


@mutation(MemberPayload)
async def restore_member(info: Info, id: strawberry.ID) -> Member | None:
    """Bring an archived member back, active and in its groups. Needs MEMBERS_WRITE and _DELETE."""
    caller, key = info.context.caller, key_of(Kind.MEMBER, id)
    async with info.context.db.write() as session:
        return await readable(session, caller, await restoring.restore(session, caller, key))


@mutation(RestoreMembersPayload)
async def restore_members(
    info: Info, organization_id: strawberry.ID, ids: list[strawberry.ID]
) -> int:
    """Bring archived members back as they were, all or none. Needs MEMBERS_WRITE and _DELETE.

    Unlike `restoreMember`, it makes nobody active who was not.

    Args:
        ids: 10,000 at most. One that is not archived is left as it is.
    """
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    async with info.context.db.write() as session:
        return await restoring.restore_many(session, caller, key, keys_of(Kind.MEMBER, ids) or [])


@mutation(MergePayload)
async def merge_members(
    info: Info, primary_id: strawberry.ID, secondary_id: strawberry.ID, dry_run: bool = False
) -> MergePayload:
    """Make one member of two of the same type. Needs MEMBERS_WRITE and MEMBERS_DELETE.

    Args:
        primary_id: The one that stays. It keeps its values, and its blanks are filled.
        secondary_id: The one that is archived for good. Its contact details, relationships,
            attachments and groups move over.
        dry_run: Show the result in `preview`, and write nothing.
    """
    context, caller = info.context, info.context.caller
    keys = key_of(Kind.MEMBER, primary_id), key_of(Kind.MEMBER, secondary_id)
    async with context.rehearse() if dry_run else context.db.write() as session:
        merge = await merging.merge(session, caller, *keys, dry_run=dry_run)
        member = await readable(session, caller, merge.member)
    if member is None:
        return MergePayload()
    conflicts = [shown_as(MergeConflict, conflict) for conflict in merge.conflicts]
    preview = shown_as(MemberPreview, merge.member)
    return MergePayload(member=member, preview=preview, conflicts=conflicts)


@mutation(MemberPayload)
async def anonymise_member(info: Info, id: strawberry.ID) -> Member | None:
    """Erase, for good, all that identifies a member. Needs MEMBERS_WRITE and MEMBERS_DELETE."""
    caller, key = info.context.caller, key_of(Kind.MEMBER, id)
    async with info.context.db.write() as session:
        return await readable(session, caller, await erasure.anonymise(session, caller, key))
