"""Elections."""

from collections.abc import Awaitable

import strawberry
from strawberry import Parent

from app.api.context import Info
from app.api.core.connections import Connection, organization_connection
from app.api.core.fields import field_of, mutation
from app.api.core.inputs import key_of
from app.api.core.nodes import Node, Payload, created_at, load_present, node
from app.api.types.censuses import Census
from app.api.types.organizations import Organization
from app.db.enums import ElectionStatus
from app.db.query.paging import PageArgs, oldest_first
from app.db.tables.organizations import Organization as OrganizationRow
from app.db.tables.voting import Election as ElectionRow
from app.ids import Kind
from app.voting import elections
from app.voting.censuses import TO_READ


@node(Kind.ELECTION, ElectionRow, elections.election_by_key)
@strawberry.type
class Election(Node):
    """A vote that uses a census. Its ballots are cast elsewhere."""

    title: str
    """What it is about."""
    status: ElectionStatus
    """Where it stands."""


@strawberry.type
class ElectionPayload(Payload):
    """The result of changing an election."""

    election: Election | None = None
    """The election as it is now."""


field_of(Election)(created_at)


@field_of(Election)
def census(election: Parent[ElectionRow], info: Info) -> Awaitable[Census]:
    """Who may vote."""
    return load_present(info, Census, election.census_id)


@field_of(Organization, name="elections")
async def organization_elections(
    organization: Parent[OrganizationRow], info: Info, page_args: PageArgs
) -> Connection[Election]:
    """Its elections, the oldest first. Needs MEMBERS_READ or VOTING_WRITE."""
    order = oldest_first(ElectionRow)
    return await organization_connection(
        info, Election, organization.id, TO_READ, ElectionRow.of(organization.id), order, page_args
    )


@mutation(ElectionPayload)
async def create_election(info: Info, census_id: strawberry.ID, title: str) -> ElectionRow:
    """Start an election as READY, within the integrator's quota. Needs VOTING_WRITE.

    Args:
        census_id: The census of those who may vote.
        title: Up to 200 characters.
    """
    caller, key = info.context.caller, key_of(Kind.CENSUS, census_id)
    async with info.context.db.write() as session:
        return await elections.create(session, caller, key, title)


@mutation(ElectionPayload)
async def set_election_status(info: Info, id: strawberry.ID, status: ElectionStatus) -> ElectionRow:
    """Pause, resume, end or cancel an election. Needs VOTING_WRITE.

    Args:
        status: The new status. Asking for the one that it has changes nothing.
    """
    caller, key = info.context.caller, key_of(Kind.ELECTION, id)
    async with info.context.db.write() as session:
        return await elections.set_status(session, caller, key, status)
