"""The daily summary: after each midnight UTC, a mail that counts what changed before it."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from app.access import guard
from app.db.database import Database
from app.db.enums import JobKind, MembershipStatus, Permission
from app.db.keys import first_key_at, now
from app.db.query import sql
from app.db.query.sql import Condition, Expression
from app.db.session import ReadSession, Session
from app.db.tables.jobs import Job
from app.db.tables.members import Member
from app.db.tables.organizations import Organization, Summary
from app.db.tables.system import AuditEvent
from app.db.tables.users import Membership, Role, User
from app.ids import Kind
from app.mail import outbox
from app.members.filters import LIVE
from app.memberships import rank
from app.settings import Settings

_DAY = timedelta(days=1)
_OTHER_CHANGES = {
    Kind.GROUP: "Groups added, changed or deleted",
    Kind.MEMBERSHIP: "Memberships added, changed or deleted",
}
_LETTER = """\
What changed in {organization} {when} (UTC):

{counts}

To stop these messages, turn off `dailySummary` in your membership.
"""


def last_midnight() -> datetime:
    return now().replace(hour=0, minute=0, second=0, microsecond=0)


async def queue_due(db: Database, settings: Settings) -> None:
    midnight = last_midnight()
    done = sa.select(Summary.c.organization_id).where(Summary.c.until >= midnight)
    due = sa.select(Organization.c.id).where(
        Organization.c.id < first_key_at(midnight), Organization.c.id.not_in(done)
    )
    async with db.read() as session:
        keys = await session.scalars(due)
    for key in keys:
        async with db.write() as session:
            if await guard.lock(session, key):
                await _queue(session, key, midnight)


async def _queue(session: Session, key: int, until: datetime) -> None:
    """It begins where the last one ended, so it is sent once, and an outage loses no day."""
    own = Summary.c.organization_id == key
    since = await session.scalar(sa.select(Summary.c.until).where(own)) or until - _DAY
    if since >= until:
        return
    await session.execute(Summary.delete().where(own))
    await session.insert(Summary, organization_id=key, until=until)
    counts = await _counts(session, key, since, until)
    if not counts:
        return
    organization = await session.get(Organization, key)
    first_day, last_day = since.date(), (until - _DAY).date()
    body = _LETTER.format(
        organization=outbox.one_line(organization.name),
        when=f"on {last_day}" if first_day == last_day else f"from {first_day} to {last_day}",
        counts="\n".join(f"  {label}: {count:,}" for label, count in counts.items()),
    )
    subject = f"Daily summary for {organization.name}"
    await outbox.queue(session, key, await _readers(session, organization), subject, body)


async def _counts(
    session: ReadSession, key: int, since: datetime, until: datetime
) -> dict[str, int]:
    """Those that are not 0. Members are counted by their rows: an import is one audit event."""
    start, end = first_key_at(since), first_key_at(until)

    def within(keys: Expression) -> Condition:
        return (keys >= start) & (keys < end)

    members = sql.count(Member.of(key))
    subjects = sa.select(sa.func.count(AuditEvent.c.subject_id.distinct())).where(
        AuditEvent.c.organization_id == key, within(AuditEvent.c.id)
    )
    deleted = subjects.where(AuditEvent.c.action == "deleteMembers")
    undone = sa.select(sa.func.coalesce(sa.func.sum(Job.c.removed), 0)).where(
        Job.c.organization_id == key,
        Job.c.kind == JobKind.UNDO_IMPORT,
        Job.c.finished_at >= since,
        Job.c.finished_at < until,
    )
    queries = {
        "Members added": members.where(within(Member.c.id)),
        "Members changed": members.where(LIVE, within(Member.c.revision), Member.c.id < start),
        "Members archived": members.where(
            Member.c.archived_at >= since, Member.c.archived_at < until
        ),
        "Members deleted": sa.select(deleted.scalar_subquery() + undone.scalar_subquery()),
    }
    for kind, label in _OTHER_CHANGES.items():
        queries[label] = subjects.where(sql.starts_with(AuditEvent.c.subject_id, kind.value))
    counts = await session.first(sa.select(*(each.scalar_subquery() for each in queries.values())))
    return {label: count for label, count in zip(queries, counts, strict=True) if count}


async def _readers(session: ReadSession, organization: Organization) -> list[str]:
    subscribers = await session.all(
        sa.select(User.c.id, User.c.email, Role.c.permissions)
        .join_from(Membership.__table__, User.__table__)
        .join_from(Membership.__table__, Role.__table__)
        .where(Membership.c.organization_id == organization.id, Membership.c.daily_summary)
        .where(Membership.c.status == MembershipStatus.ACTIVE)
    )
    readers = []
    for user_key, email, held in subscribers:
        if Permission.MEMBERS_READ not in held:  # A membership further up may grant it.
            user = rank.as_caller(organization.customer_id, user_key)
            held = await rank.held_by(session, user, organization.id)
        if Permission.MEMBERS_READ in held:
            readers.append(email)
    return readers
