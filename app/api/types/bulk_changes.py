"""Changing many members at once."""

import strawberry
from strawberry import UNSET

from app.api.context import Info
from app.api.core.fields import mutation
from app.api.core.inputs import as_variable, key_of, keys_of
from app.api.types.jobs import JobPayload
from app.api.types.member_changes import MemberInput, member_values
from app.api.types.member_filters import MemberFilter
from app.db.tables.jobs import Job as JobRow
from app.ids import Kind
from app.imports import bulk


@strawberry.input
class MemberChangesInput:
    """What to do to each of many members."""

    set: MemberInput | None = UNSET
    """Values as in `updateMember`, but only type, description, weight, isActive and other."""
    add_to_group_ids: list[strawberry.ID] | None = UNSET
    """Up to 100 listed groups to put them into."""
    remove_from_group_ids: list[strawberry.ID] | None = UNSET
    """Up to 100 listed groups to take them out of."""


@mutation(JobPayload)
async def update_members(
    info: Info,
    organization_id: strawberry.ID,
    input: MemberChangesInput,
    ids: list[strawberry.ID] | None = None,
    filter: MemberFilter | None = None,
    all: bool = False,
    dry_run: bool = False,
) -> JobRow:
    """Return at once a job that changes the members who are meant now. `undoJob` takes it back.

    Give exactly one of `ids`, `filter` and `all`. Needs MEMBERS_WRITE, and for a filter
    MEMBERS_READ too.

    Args:
        ids: These members, 10,000 at most.
        filter: Those who match. A filter with no condition is refused.
        all: Every member who is not archived.
        dry_run: Give the counts, errors and `preview` of the real run, and change no member.
    """
    caller = info.context.caller
    given = bulk.Changes(
        member_values(input.set) if input.set else {},
        keys_of(Kind.GROUP, input.add_to_group_ids or []) or [],
        keys_of(Kind.GROUP, input.remove_from_group_ids or []) or [],
    )
    async with info.context.db.write() as session:
        return await bulk.start(
            session,
            caller,
            key_of(Kind.ORGANIZATION, organization_id),
            keys=keys_of(Kind.MEMBER, ids),
            filter=as_variable(filter),
            everyone=all,
            given=given,
            dry_run=dry_run,
        )
