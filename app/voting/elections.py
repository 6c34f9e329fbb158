"""Elections. One records that a census is in use; its ballots are cast elsewhere."""

from app import text
from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db.enums import ElectionStatus, Permission
from app.db.keys import new_key
from app.db.session import Session
from app.db.tables.voting import Census, Election
from app.errors import Refusal, under
from app.ids import Kind
from app.memberships import rank
from app.organizations import quota
from app.voting.censuses import TO_READ
from app.voting.reasons import VotingReason

MAX_TITLE = 200

_FINAL = (ElectionStatus.ENDED, ElectionStatus.CANCELED)

election_by_key = guard.readable(Election, TO_READ)


async def create(session: Session, caller: Caller, census_key: int, title: str) -> Election:
    census, _ = await rank.claim(
        session, caller, Census, census_key, Permission.VOTING_WRITE, "censusId"
    )
    with under("title"):
        title = text.required(title, MAX_TITLE)
    if census.organization_id != caller.customer_key:
        await quota.require_enabled(session, caller.customer_key)
    await quota.require_room(session, caller.customer_key, "elections")

    election = await session.insert(
        Election,
        id=new_key(),
        organization_id=census.organization_id,
        census_id=census_key,
        title=title,
        status=ElectionStatus.READY,
    )
    await _note(session, caller, "createElection", election, ["census", "title"])
    return election


async def set_status(
    session: Session, caller: Caller, key: int, status: ElectionStatus
) -> Election:
    election = await guard.claim(session, caller, Election, key, Permission.VOTING_WRITE)
    if election.status is status:
        return election
    if election.status in _FINAL:
        raise Refusal.of(VotingReason.ELECTION_FINAL, "status", status=election.status)
    await session.execute(Election.update().where(Election.c.id == key).values(status=status))
    await _note(session, caller, "setElectionStatus", election, ["status"])
    return await session.get(Election, key)


async def _note(
    session: Session, caller: Caller, action: str, election: Election, fields: list[str]
) -> None:
    await audit.record(
        session, caller, election.organization_id, action, Kind.ELECTION, election.id, fields
    )
