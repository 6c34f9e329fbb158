"""Figures about members, for a dashboard."""

import strawberry
from strawberry import Parent

from app.api.context import Info
from app.api.core import permissions
from app.api.core.fields import field_of
from app.api.core.inputs import as_variable
from app.api.types.member_filters import MemberFilter
from app.api.types.organizations import Organization
from app.db.enums import Permission
from app.db.query.paging import PageArgs
from app.db.tables.base import Entity
from app.members import counts
from app.members.counts import MemberDimension

COST = 2000
"""Counting reads every member that the filter means."""


@strawberry.type
class ValueCount:
    """A value, and how many members have it."""

    value: str | None
    """Null for the members who have none."""
    count: int
    """How many they are."""


@field_of(Organization, cost=COST)
async def member_counts(
    organization: Parent[Entity],
    info: Info,
    by: MemberDimension,
    key: str | None = None,
    filter: MemberFilter | None = None,
    first: int | None = None,
) -> list[ValueCount] | None:
    """How many unarchived members have each value, the most frequent first. Needs MEMBERS_READ.

    Args:
        by: What to count them by.
        key: Which custom field, for CUSTOM_FIELD. It need not be defined.
        first: How many values: 100 by default, 500 at most.
    """
    size = PageArgs(counts.DEFAULT_VALUES if first is None else first).size
    await permissions.require(info, organization.id, Permission.MEMBERS_READ)
    async with info.context.read() as session:
        found = await counts.count(session, organization.id, by, key, as_variable(filter), size)
    return [ValueCount(value=value, count=members) for value, members in found]
