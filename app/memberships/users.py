"""Users: making them, and who may know of them."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app import emails, text
from app.access import attempts, guard, passwords, reach
from app.access.callers import Caller
from app.changes import audit
from app.db.database import Database
from app.db.keys import new_key
from app.db.query.sql import Condition, among
from app.db.session import ReadSession, Session
from app.db.tables.users import User
from app.errors import Forbidden, Problems, Refusal
from app.ids import Kind
from app.memberships import rank
from app.memberships.reasons import MembershipReason

MAX_NAME = 200


def signed_in(caller: Caller) -> int:
    """The calling user's key."""
    if caller.user_key is None:
        raise Forbidden("Only a signed-in user can do this, not an API key.")
    return caller.user_key


async def user_by_key(session: ReadSession, caller: Caller, keys: Sequence[int]) -> dict[int, User]:
    return await _shown(session, caller, keys, reach.may_read_user(caller))


async def holder_by_key(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, User]:
    """The keys come from memberships that the caller has read, so they need no check."""
    return await _shown(session, caller, keys, sa.true())


async def with_email(
    session: ReadSession, customer_key: int, email: str, *conditions: Condition
) -> User | None:
    rows = User.select().where(User.c.customer_id == customer_key, User.c.email == email)
    found: User | None = await session.first(rows.where(*conditions))
    return found


async def insert(session: Session, customer_key: int, email: str, **values: Any) -> User:
    return await session.insert(User, id=new_key(), customer_id=customer_key, email=email, **values)


async def set_password(
    session: Session, user: User, password_hash: str | None, chosen_by: int | None = None
) -> None:
    theirs = User.update().where(User.c.id == user.id)
    await session.execute(theirs.values(password_hash=password_hash, password_chosen_by=chosen_by))
    await attempts.forget(session, user.customer_id, user.email)


async def create(db: Database, caller: Caller, given: Mapping[str, Any]) -> User:
    async with db.read() as session:
        await _require_top_level(session, caller)
    problems = Problems()
    values: dict[str, Any] = {}
    with problems.at("input", "email"):
        values["email"] = emails.required(given["email"])
    with problems.at("input", "password"):
        if given.get("password") is not None:
            values["password_hash"] = await passwords.hash_of(given["password"])
            values["password_chosen_by"] = caller.actor_key
    for field in ("name", "surname"):
        with problems.at("input", field):
            values[field] = text.clean(given.get(field), MAX_NAME)

    async with db.write() as session:
        await guard.lock(session, caller.customer_key)
        await _require_top_level(session, caller)
        with problems.at("input", "email"):
            if await with_email(session, caller.customer_key, values.get("email", "")):
                raise Refusal.of(MembershipReason.EMAIL_TAKEN)
        problems.refuse_if_any()
        user = await insert(session, caller.customer_key, **values)
        await note(session, caller, "createUser", user, [name for name in given if given[name]])
    return user


async def note(
    session: Session, caller: Caller | None, action: str, user: User, fields: Sequence[str] = ()
) -> None:
    await audit.record(session, caller, user.customer_id, action, Kind.USER, user.id, fields)


async def _require_top_level(session: ReadSession, caller: Caller) -> None:
    if rank.WRITE not in await rank.held_by(session, caller, caller.customer_key):
        raise Forbidden(
            "This needs the permission MEMBERSHIPS_WRITE in the top-level organization. "
            "Elsewhere, use `inviteUser`."
        )


async def _shown(
    session: ReadSession, caller: Caller, keys: Sequence[int], allowed: Condition
) -> dict[int, User]:
    """Inviting an email is no way to learn the name of another organization's user."""
    known = reach.includes_user(caller, rank.READ_OR_WRITE)
    names = [sa.case((known, name)).label(name.name) for name in (User.c.name, User.c.surname)]
    rows = sa.select(User.c.id, User.c.email, *names).where(among(User.c.id, keys), allowed)
    return {row.id: row for row in await session.all(rows)}
