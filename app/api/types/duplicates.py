"""Members who are likely the same."""

import asyncio
from typing import Any

import strawberry
from strawberry import Parent

from app.api.context import Info
from app.api.core.connections import Connection, organization_connection
from app.api.core.fields import field_of
from app.api.core.nodes import load
from app.api.types.members import Member
from app.api.types.organizations import Organization
from app.db.enums import Permission
from app.db.query.paging import PageArgs
from app.db.tables.organizations import Organization as OrganizationRow
from app.members import duplicates
from app.members.fields import MemberField


@strawberry.type
class DuplicateSet:
    """Members with the same national id, or the same full name and birth date, email or phone."""

    size: int
    """How many members are in it."""


@field_of(DuplicateSet)
def matched_on(found: Parent[Any]) -> list[MemberField]:
    """The fields in which they agree."""
    return duplicates.matched_on(found)


@field_of(DuplicateSet)
async def members(found: Parent[Any], info: Info) -> list[Member]:
    """The members, the oldest first: 100 at most."""
    loading = (load(info, Member, key) for key in duplicates.member_keys(found))
    return [member for member in await asyncio.gather(*loading) if member]


@field_of(Organization, name="duplicates")
async def organization_duplicates(
    organization: Parent[OrganizationRow], info: Info, page_args: PageArgs
) -> Connection[DuplicateSet]:
    """The sets of unarchived members who are likely the same. Needs MEMBERS_READ."""
    rows, order = duplicates.sets_in(organization.id), duplicates.ORDER
    return await organization_connection(
        info, DuplicateSet, organization.id, Permission.MEMBERS_READ, rows, order, page_args
    )
