"""Renaming users, and deleting them for good."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app.access import attempts, guard, reach
from app.access.callers import Caller
from app.access.grants import ANY_STANDING
from app.changes import feed
from app.db.database import Database
from app.db.keys import now
from app.db.query import sql
from app.db.session import ReadSession, Session
from app.db.tables.identities import Identity
from app.db.tables.mail import Mail
from app.db.tables.members import View
from app.db.tables.organizations import Organization
from app.db.tables.users import Membership, User
from app.errors import Forbidden, Problems, not_found, under
from app.ids import Kind
from app.memberships import rank, records, sessions, users

_STRANGERS_AT_ONCE = 50


async def rename(session: Session, caller: Caller, key: int, given: Mapping[str, Any]) -> None:
    user = await _claim(session, caller, key)
    if user.id != caller.user_key:
        managed = User.select().where(User.c.id == key, reach.includes_user(caller, rank.WRITE))
        if not await session.first(managed):
            raise Forbidden("This needs the permission MEMBERSHIPS_WRITE where the user belongs.")
        with under("id"):
            await rank.require_above(session, caller, key)
    problems = Problems()
    names = users.checked_names(given, problems)
    problems.refuse_if_any()
    changes = {field: name for field, name in names.items() if name != getattr(user, field)}
    name_key = users.name_key({"name": user.name, "surname": user.surname} | changes)
    await session.execute(
        User.update().where(User.c.id == key).values(name_key=name_key, **changes)
    )
    await users.note(session, caller, "updateUser", user, list(changes))


async def delete(session: Session, caller: Caller, key: int) -> None:
    """Each membership ends by the usual rules, so any one of them can refuse the whole."""
    user = await _claim(session, caller, key)
    if user.id != caller.user_key:
        await users.require_top_level(session, caller, instead="deleteMembership")
    for membership in await _memberships(session, user):
        await records.delete(session, caller, membership.id, None)
    await _erase(session, caller, user)


async def delete_strangers(db: Database) -> None:
    """Users who were only ever invited go once their last invitation has expired."""
    due = User.select().where(User.c.invited_until <= now())
    while True:
        async with db.write() as session:
            if (first := await session.first(due.limit(1))) is None:
                return
            await guard.lock(session, first.customer_id)
            batch = due.where(User.c.customer_id == first.customer_id).limit(_STRANGERS_AT_ONCE)
            for user in await session.all(batch):
                await _delete_if_stranger(session, user)


async def _delete_if_stranger(session: Session, user: User) -> None:
    """A user may have come in by another way: a manager's hand, a reset, or a trusted email."""
    memberships = await _memberships(session, user)
    if (
        user.password_hash
        or any(each.status is not records.INVITED for each in memberships)
        or await session.first(Identity.select().where(Identity.c.user_id == user.id))
    ):
        await users.keep(session, user)
        return
    for membership in memberships:
        await guard.lock(session, membership.organization_id)
        await records.remove(session, None, membership)
    await _erase(session, None, user)


async def _claim(session: Session, caller: Caller, key: int) -> User:
    """A user whom the caller can know of, with the customer locked."""
    await guard.lock(session, caller.customer_key)
    known = reach.includes_user(caller, ANY_STANDING) | reach.may_read_user(caller)
    user: User | None = await session.first(User.select().where(User.c.id == key, known))
    if user is None:
        raise not_found("user", "id")
    return user


async def _memberships(session: ReadSession, user: User) -> Sequence[Membership]:
    """From the top of the tree down, as locks are taken."""
    theirs = Membership.select().where(Membership.c.user_id == user.id)
    return await session.all(theirs.order_by(Membership.c.organization_id))


async def _erase(session: Session, caller: Caller | None, user: User) -> None:
    """Codes and identities follow by cascade. What the user did keeps their key, and no name."""
    tree = sa.select(Organization.c.id).where(Organization.c.customer_id == user.customer_id)
    private = View.c.organization_id.in_(tree), View.c.owner_id == user.id, ~View.c.shared
    gone = View.delete().where(*private).returning(View.c.id, View.c.organization_id)
    actor_key = caller.actor_key if caller else None
    for key, organization_key in await session.returned(gone):
        feed.add(session, organization_key, "view.deleted", Kind.VIEW, [key], actor_key=actor_key)
    await _erase_from_mail(session, user.email, Mail.c.organization_id.in_(tree))
    await attempts.forget(session, user.customer_id, user.email)
    await sessions.end(session, user)
    await session.execute(User.delete().where(User.c.id == user.id))
    await users.note(session, caller, "deleteUser", user)
    session.scrub()


async def _erase_from_mail(session: Session, email: str, of_customer: sql.Condition) -> None:
    await session.execute(Mail.delete().where(of_customer, Mail.c.recipient == email))
    # Others may be about to hear who reset their password.
    whole_email = re.compile(rf"(?<!\S){re.escape(email)}(?=[,.]?\s)")
    naming = Mail.select().where(of_customer, sql.contains(Mail.c.body, email))
    for mail in await session.all(naming):
        body = whole_email.sub("a deleted user", mail.body)
        await session.execute(Mail.update().where(Mail.c.id == mail.id).values(body=body))
