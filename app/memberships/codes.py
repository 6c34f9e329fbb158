"""Invitation codes. A code goes to the invited user's mailbox, and nowhere else."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa

from app.access import callers
from app.access.callers import Caller
from app.db.keys import now
from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.organizations import Lineage, Organization
from app.db.tables.users import Invitation, Membership, Role, User
from app.mail import outbox
from app.memberships import letters, rank

PREFIX = "rbi_"
LIFETIME = timedelta(days=7)


async def send(session: Session, caller: Caller, membership: Membership, page: str | None) -> None:
    """Mail a new code, which replaces any earlier one. `page` is where its link leads."""
    code, expires_at = callers.new_secret(PREFIX), now() + LIFETIME
    await void(session, membership.id)
    await session.insert(
        Invitation,
        membership_id=membership.id,
        code_hash=callers.hash_of(code),
        inviter_id=caller.actor_key,
        expires_at=expires_at,
    )
    only_invited = User.c.id == membership.user_id, User.c.invited_until.is_not(None)
    await session.execute(User.update().where(*only_invited).values(invited_until=expires_at))
    organization = await session.get(Organization, membership.organization_id)
    user = await session.get(User, membership.user_id)
    role = await session.get(Role, membership.role_id)
    body = letters.INVITATION.format(
        organization=outbox.one_line(organization.name),
        role=outbox.one_line(role.name),
        days=LIFETIME.days,
        code=code,
        how=letters.how_to("accept", code, page),
        address=organization.address,
    )
    subject = f"Invitation to {organization.name}"
    await outbox.queue(session, organization.id, [user.email], subject, body)


async def vouch(session: Session, caller: Caller, membership: Membership) -> None:
    """Whoever changes the role of an invitation becomes its inviter."""
    theirs = Invitation.update().where(Invitation.c.membership_id == membership.id)
    await session.execute(theirs.values(inviter_id=caller.actor_key))


async def membership_for(session: ReadSession, code: str) -> Membership | None:
    """What the code opens, if it is current and its inviter could still send it."""
    found = await session.first(
        Membership.select()
        .add_columns(Invitation.c.inviter_id, Role.c.permissions, User.c.customer_id)
        .join_from(Membership.__table__, Invitation.__table__)
        .join_from(Membership.__table__, Role.__table__)
        .join_from(Membership.__table__, User.__table__)
        .where(Invitation.c.code_hash == callers.hash_of(code.strip()))
        .where(Invitation.c.expires_at > now())
    )
    if found is None:
        return None
    inviter = await rank.as_actor(session, found.customer_id, found.inviter_id)
    held = await rank.held_by(session, inviter, found.organization_id)
    membership: Membership = found
    return membership if (found.permissions | rank.WRITE) in held else None


async def expiry_by_membership(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, datetime]:
    """The keys come from memberships that the caller has read, so they need no check."""
    rows = sa.select(Invitation.c.membership_id, Invitation.c.expires_at).where(
        among(Invitation.c.membership_id, keys), Invitation.c.expires_at > now()
    )
    return dict(await session.all(rows))


async def void(session: Session, membership_key: int) -> None:
    await session.execute(Invitation.delete().where(Invitation.c.membership_id == membership_key))


async def void_those_from(session: Session, inviter: Membership) -> None:
    """The invitations that a user sent wherever this membership of theirs reached."""
    within = sa.exists().where(
        Membership.c.id == Invitation.c.membership_id,
        Lineage.c.organization_id == Membership.c.organization_id,
        Lineage.c.ancestor_id == inviter.organization_id,
    )
    await session.execute(
        Invitation.delete().where(Invitation.c.inviter_id == inviter.user_id, within)
    )


async def expire(session: Session) -> None:
    await session.execute(Invitation.delete().where(Invitation.c.expires_at <= now()))
