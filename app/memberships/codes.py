"""Invitation codes. A code goes to the invited user's mailbox, and nowhere else."""

from datetime import timedelta

import sqlalchemy as sa

from app.access import callers
from app.access.callers import Caller
from app.db.keys import now
from app.db.session import ReadSession, Session
from app.db.tables.organizations import Lineage, Organization
from app.db.tables.users import Invitation, Membership, Role, User
from app.mail import outbox
from app.memberships import rank

PREFIX = "rbi_"
LIFETIME = timedelta(days=7)

_LETTER = """\
You are invited to join {organization} on Rollbook, as {role}.

Your invitation code works once, within the next {days} days:

{code}

Accept it with `acceptInvitation`. It signs you in, so do not pass it on.
To sign in later, you may need the organization's address:

{address}

If you do not want to join, ignore this message.
"""


async def send(session: Session, caller: Caller, membership: Membership) -> None:
    """Mail a new code, which replaces any earlier one."""
    code = callers.new_secret(PREFIX)
    await void(session, membership.id)
    await session.insert(
        Invitation,
        membership_id=membership.id,
        code_hash=callers.hash_of(code),
        inviter_id=caller.actor_key,
        expires_at=now() + LIFETIME,
    )
    organization = await session.get(Organization, membership.organization_id)
    user = await session.get(User, membership.user_id)
    role = await session.get(Role, membership.role_id)
    body = _LETTER.format(
        organization=outbox.one_line(organization.name),
        role=outbox.one_line(role.name),
        days=LIFETIME.days,
        code=code,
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
