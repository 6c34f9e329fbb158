"""Passwords that someone else chose, by `createUser` or a reset.

Whoever chose one can sign in with it, so it must not come to open more than they could reach.
They can change it too, so that holds until the user has proved their mailbox, by a reset or an
invitation that sets a password.
"""

from typing import Any

import sqlalchemy as sa

from app.access.callers import Caller
from app.db.enums import MembershipStatus, Permission
from app.db.session import ReadSession, Session
from app.db.tables.organizations import Organization
from app.db.tables.users import Membership, User
from app.memberships import letters, rank, sessions, users


async def is_outgrown(
    session: ReadSession, user: User, organization_key: int, permissions: Permission
) -> bool:
    """Whether these permissions would be new to the user, and beyond who chose their password."""
    return (
        user.password_chosen_by is not None
        and not await _chooser_reaches(session, user, organization_key, permissions)
        and await _are_new(session, user, organization_key, permissions)
    )


async def before_grant(
    session: Session, caller: Caller, user_key: int, organization_key: int, permissions: Permission
) -> None:
    user = await session.get(User, user_key)
    if await is_outgrown(session, user, organization_key, permissions):
        await _void(session, caller, user, organization_key)


async def before_role_grows(
    session: Session, caller: Caller, role_key: int, permissions: Permission
) -> None:
    holders = (
        User.select()
        .add_columns(Membership.c.organization_id)
        .join(Membership.__table__)
        .where(Membership.c.role_id == role_key, Membership.c.status == MembershipStatus.ACTIVE)
        .where(User.c.password_chosen_by.is_not(None))
    )
    # A role may have thousands of holders, but few people chose their passwords.
    alike: dict[tuple[int, int], list[Any]] = {}
    for user in await session.all(holders):
        alike.setdefault((user.password_chosen_by, user.organization_id), []).append(user)
    for (_, organization_key), group in alike.items():
        if not await _chooser_reaches(session, group[0], organization_key, permissions):
            for user in group:
                await before_grant(session, caller, user.id, organization_key, permissions)


async def _chooser_reaches(
    session: ReadSession, user: User, organization_key: int, permissions: Permission
) -> bool:
    """Whether they could grant as much themselves, or reset anyone there from above."""
    assert user.password_chosen_by is not None
    chooser = await rank.as_actor(session, user.customer_id, user.password_chosen_by)
    if (permissions | rank.WRITE) in await rank.held_by(session, chooser, organization_key):
        return True
    above = sa.select(Organization.c.parent_id).where(Organization.c.id == organization_key)
    parent_key = await session.scalar(above)
    return parent_key is not None and rank.WRITE in await rank.held_by(session, chooser, parent_key)


async def _are_new(
    session: ReadSession, user: User, organization_key: int, permissions: Permission
) -> bool:
    holder = rank.as_caller(user.customer_id, user.id)
    return permissions not in await rank.held_by(session, holder, organization_key)


async def _void(session: Session, caller: Caller, user: User, organization_key: int) -> None:
    await users.set_password(session, user, None)
    await sessions.end(session, user)
    await users.note(session, caller, "voidPassword", user, ["password"])
    subject = "You need a new password"
    await letters.send(session, user, organization_key, subject, letters.PASSWORD_VOID)
