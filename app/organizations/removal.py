"""Deleting an organization, a customer too, with all beneath it and all that they hold.

One short transaction cuts them off: nobody has standing there any more, they belong to no customer,
and the top one becomes its own parent. Batches then delete the rows, which nothing reaches.
"""

import sqlalchemy as sa

from app.access import grants
from app.db import purging
from app.db.database import Database
from app.db.enums import JobStatus
from app.db.keys import now
from app.db.session import Session
from app.db.tables.changes import Webhook
from app.db.tables.jobs import Job
from app.db.tables.mail import Mail
from app.db.tables.organizations import Lineage, Organization
from app.db.tables.users import ApiKey, Membership, PasswordReset, User, UserSession
from app.ids import NOWHERE
from app.jobs import batches
from app.jobs.records import UNFINISHED
from app.settings import Settings

_AT_ONCE = (Membership, ApiKey, Mail)
"""What lets somebody in, or reaches out by itself, cannot wait for its batch."""


async def lock_tree(session: Session, key: int) -> sa.Select[int]:
    """Wait for all who write in the organization or beneath it. The result selects those."""
    tree = sa.select(Lineage.c.organization_id).where(Lineage.c.ancestor_id == key)
    rows = sa.select(Organization.c.id).where(Organization.c.id.in_(tree))
    await session.all(rows.order_by(Organization.c.id).with_for_update(key_share=True))
    return tree


async def begin(session: Session, key: int) -> None:
    """Once this commits, the organization is gone for everyone. Its customer must be locked."""
    tree = await lock_tree(session, key)
    session.announce(grants.topic((await session.get(Organization, key)).customer_id))
    for table in _AT_ONCE:
        await session.execute(table.delete().where(table.c.organization_id.in_(tree)))
    # Deleting one would take all its deliveries along.
    webhooks = Webhook.update().where(Webhook.c.organization_id.in_(tree))
    await session.execute(webhooks.values(enabled=False))
    users = sa.select(User.c.id).where(User.c.customer_id == key)
    for theirs in (UserSession, PasswordReset):
        await session.execute(theirs.delete().where(theirs.c.user_id.in_(users)))
    jobs = Job.update().where(Job.c.organization_id.in_(tree), UNFINISHED)
    await session.execute(jobs.values(status=JobStatus.CANCELED, finished_at=now(), lease=None))

    unknown = "deleted " + sa.cast(Organization.c.id, sa.Text)
    cut_off = Organization.update().values(
        customer_id=NOWHERE,
        address=unknown,
        parent_id=sa.case((Organization.c.id == key, key), else_=Organization.c.parent_id),
    )
    await session.execute(cut_off.where(Organization.c.id.in_(tree)))
    await session.execute(Lineage.delete().where(Lineage.c.organization_id.in_(tree)))


async def finish(db: Database, key: int) -> None:
    await batches.run(db, _go_on, key)


async def resume(db: Database, settings: Settings) -> None:
    """Finish the deletions whose request or command was cut off."""
    tops = sa.select(Organization.c.id).where(
        Organization.c.customer_id == NOWHERE, Organization.c.parent_id == Organization.c.id
    )
    async with db.read() as session:
        keys = await session.scalars(tops)
    await batches.resume(db, _go_on, keys)


async def _go_on(session: Session, key: int, deadline: float) -> bool:
    session.scrub()
    doomed = (Organization.c.id == key) & (Organization.c.customer_id == NOWHERE)
    return await purging.purge(session, Organization.__table__, doomed, deadline)
