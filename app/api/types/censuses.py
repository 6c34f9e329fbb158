"""Validating a group, and freezing it as a census."""

from collections.abc import Awaitable, Sequence
from decimal import Decimal

import strawberry
from strawberry import Parent

from app.api.context import Info
from app.api.core.connections import Connection, nested_connection, organization_connection
from app.api.core.fields import field_of, mutation
from app.api.core.inputs import key_of
from app.api.core.nodes import Node, Payload, created_at, load, node
from app.api.core.permissions import require
from app.api.core.rows import shown_as
from app.api.types.groups import Group
from app.api.types.members import Member
from app.api.types.organizations import Organization
from app.db.enums import Permission
from app.db.query.paging import PageArgs, oldest_first
from app.db.tables.groups import Group as GroupRow
from app.db.tables.members import Member as MemberRow
from app.db.tables.organizations import Organization as OrganizationRow
from app.db.tables.voting import Census as CensusRow
from app.db.tables.voting import Participant as ParticipantRow
from app.ids import Kind
from app.voting import censuses, validation
from app.voting.validation import AuthField, Check, Fields, TwoFaField

_MEMBER_ORDER = oldest_first(MemberRow)


@strawberry.type
class GroupValidation:
    """Whether a group's active members have what a census would ask of them."""


@node(Kind.CENSUS, CensusRow, censuses.census_by_key)
@strawberry.type
class Census(Node):
    """A frozen copy of who was active in a group, with their weights."""

    auth_fields: list[AuthField]
    """What voters type to say who they are."""
    two_fa_fields: list[TwoFaField]
    """Where voters are sent a code. With none, the census is auth-only."""
    weighted: bool
    """Whether participants have their members' weights, rather than 1 each."""
    size: int
    """How many participants it has."""
    total_weight: Decimal
    """The exact sum of their weights."""


@strawberry.type
class Participant:
    """A place in a census."""

    weight: Decimal
    """The weight that it was frozen with."""


@strawberry.input
class CensusInput:
    """What a census asks of its voters."""

    auth_fields: list[AuthField] = strawberry.field(default_factory=list)
    """Every member must have all of these."""
    two_fa_fields: list[TwoFaField] = strawberry.field(default_factory=list)
    """Every member must have one of these. With none, the census is auth-only."""
    weighted: bool = False
    """Use the members' weights, rather than 1 each."""


@strawberry.type
class CensusPayload(Payload):
    """The result of publishing a census."""

    census: Census | None = None
    """The new census."""


field_of(Census)(created_at)


@field_of(Group, name="validation")
async def group_validation(
    group: Parent[GroupRow],
    info: Info,
    auth_fields: Sequence[AuthField] = (),
    two_fa_fields: Sequence[TwoFaField] = (),
) -> GroupValidation:
    """Check its active members, as `publishCensus` would. Needs MEMBERS_READ.

    Args:
        auth_fields: Every member must have all of these.
        two_fa_fields: Every member must have one of these.
    """
    await require(info, group.organization_id, Permission.MEMBERS_READ)
    return shown_as(GroupValidation, Check(group.id, Fields.of(auth_fields, two_fa_fields)))


@field_of(GroupValidation)
async def valid(check: Parent[Check], info: Info) -> bool:
    """Whether both lists are empty."""
    return bool(await info.context.load(validation.valid_by_group, *check))


@field_of(GroupValidation)
def missing_data(
    check: Parent[Check], info: Info, page_args: PageArgs
) -> Awaitable[Connection[Member]]:
    """Those who lack one of the auth fields, or all of the second factors."""
    key, fields = check
    return nested_connection(
        info, Member, validation.missing_by_group, key, _MEMBER_ORDER, page_args, fields
    )


@field_of(GroupValidation)
def duplicates(
    check: Parent[Check], info: Info, page_args: PageArgs
) -> Awaitable[Connection[Member]]:
    """Of the others, each one who agrees with another in all the chosen fields, ignoring case."""
    key, fields = check
    return nested_connection(
        info, Member, validation.duplicates_by_group, key, _MEMBER_ORDER, page_args, fields
    )


@field_of(Census)
def group(census: Parent[CensusRow], info: Info) -> Awaitable[Group | None]:
    """The group that it was made from; null once that is deleted, and without MEMBERS_READ."""
    return load(info, Group, census.group_id)


@field_of(Census)
def participants(
    census: Parent[CensusRow], info: Info, page_args: PageArgs
) -> Awaitable[Connection[Participant]]:
    """Who is in it, the oldest member first."""
    lists, order = censuses.participants_by_census, censuses.PARTICIPANT_ORDER
    return nested_connection(info, Participant, lists, census.id, order, page_args)


@field_of(Participant)
def member(participant: Parent[ParticipantRow], info: Info) -> Awaitable[Member | None]:
    """The member as it is now; null once it is deleted for good, and without MEMBERS_READ."""
    return load(info, Member, participant.member_id)


@field_of(Organization, name="censuses")
async def organization_censuses(
    organization: Parent[OrganizationRow], info: Info, page_args: PageArgs
) -> Connection[Census]:
    """Its censuses, the oldest first. Needs MEMBERS_READ or VOTING_WRITE."""
    order = oldest_first(CensusRow)
    return await organization_connection(
        info,
        Census,
        organization.id,
        censuses.TO_READ,
        CensusRow.of(organization.id),
        order,
        page_args,
    )


@mutation(CensusPayload)
async def publish_census(
    info: Info, group_id: strawberry.ID, input: CensusInput, idempotency_key: str | None = None
) -> CensusRow:
    """Freeze a group's active members and their weights. Needs VOTING_WRITE.

    Args:
        group_id: A group that has active members, and whose `validation` finds nothing.
        idempotency_key: A repeat with this key publishes nothing, and gives the first census.
    """
    caller, key = info.context.caller, key_of(Kind.GROUP, group_id)
    fields = Fields.of(input.auth_fields, input.two_fa_fields)
    async with info.context.db.write() as session:
        return await censuses.publish(session, caller, key, fields, input.weighted, idempotency_key)
