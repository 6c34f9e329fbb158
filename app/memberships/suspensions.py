"""Remembering whom a manager shut out, so that leaving and joining again does not undo it."""

from app.db.query.sql import Condition
from app.db.session import ReadSession, Session
from app.db.tables.users import Membership, Suspension


async def applies(session: ReadSession, organization_key: int, user_key: int) -> bool:
    found = Suspension.select().where(_of(organization_key, user_key))
    return await session.first(found) is not None


async def mark(session: Session, membership: Membership, *, suspended: bool) -> None:
    organization_key, user_key = membership.organization_id, membership.user_id
    await session.execute(Suspension.delete().where(_of(organization_key, user_key)))
    if suspended:
        await session.insert(Suspension, organization_id=organization_key, user_id=user_key)


def _of(organization_key: int, user_key: int) -> Condition:
    return (Suspension.c.organization_id == organization_key) & (Suspension.c.user_id == user_key)
