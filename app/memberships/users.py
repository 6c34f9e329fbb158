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
from app.db.query.paging import Rows
from app.db.query.sql import Condition, among, contains
from app.db.session import ReadSession, Session
from app.db.tables.identities import Identity
from app.db.tables.users import PasswordReset, User
from app.errors import Forbidden, Problems, Refusal
from app.ids import Kind
from app.memberships import rank
from app.memberships.reasons import MembershipReason

MAX_NAME = 200
MAX_SEARCH = 254

_NAMES = ("name", "surname")


def signed_in(caller: Caller) -> int:
    """The calling user's key."""
    if caller.user_key is None:
        raise Forbidden("Only a signed-in user can do this, not an API key.")
    return caller.user_key


async def user_by_key(session: ReadSession, caller: Caller, keys: Sequence[int]) -> dict[int, User]:
    rows = _shown(caller).where(among(User.c.id, keys), reach.may_read_user(caller))
    return {row.id: row for row in await session.all(rows)}


async def holder_by_key(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, User]:
    """The keys come from memberships that the caller has read, so they need no check."""
    return {row.id: row for row in await session.all(_shown(caller).where(among(User.c.id, keys)))}


def readable(caller: Caller, search: str | None) -> Rows:
    """A search finds no name that the list would not show."""
    rows = _shown(caller).where(
        User.c.customer_id == caller.customer_key, reach.may_read_user(caller)
    )
    if words := (text.clean(search, MAX_SEARCH) or "").split():
        in_email = [contains(User.c.email, word.lower()) for word in words]
        in_name = [contains(User.c.name_key, text.fold(word)) for word in words]
        anywhere = sa.and_(*map(sa.or_, in_email, in_name))
        return rows.where(sa.and_(*in_email) | (anywhere & _name_is_known(caller)))
    return rows


async def with_email(
    session: ReadSession, customer_key: int, email: str, *conditions: Condition
) -> User | None:
    rows = User.select().where(User.c.customer_id == customer_key, User.c.email == email)
    found: User | None = await session.first(rows.where(*conditions))
    return found


async def insert(session: Session, customer_key: int, email: str, **values: Any) -> User:
    values["name_key"] = name_key(values)
    return await session.insert(User, id=new_key(), customer_id=customer_key, email=email, **values)


def checked_names(given: Mapping[str, Any], problems: Problems) -> dict[str, Any]:
    names = {}
    for field in filter(given.__contains__, _NAMES):
        with problems.at("input", field):
            names[field] = text.clean(given[field], MAX_NAME)
    return names


def name_key(names: Mapping[str, Any]) -> str:
    return text.fold(" ".join(filter(None, map(names.get, _NAMES))))


async def set_password(
    session: Session,
    user: User,
    password_hash: str | None,
    chosen_by: int | None = None,
    *,
    changed: bool = False,
) -> None:
    """With the old password go its lock-outs, its reset codes and its provisional identities."""
    await session.execute(
        User.update()
        .where(User.c.id == user.id)
        .values(password_hash=password_hash, password_chosen_by=chosen_by, password_changed=changed)
    )
    await attempts.forget(session, user.customer_id, user.email)
    await session.execute(PasswordReset.delete().where(PasswordReset.c.user_id == user.id))
    await session.execute(
        Identity.delete().where(Identity.c.user_id == user.id, Identity.c.is_provisional)
    )


async def keep(session: Session, user: User) -> None:
    """The user is no longer one who goes with their invitations."""
    await session.execute(User.update().where(User.c.id == user.id).values(invited_until=None))


async def create(db: Database, caller: Caller, given: Mapping[str, Any]) -> User:
    async with db.read() as session:
        await require_top_level(session, caller, instead="inviteUser")
    problems = Problems()
    values: dict[str, Any] = {}
    with problems.at("input", "email"):
        values["email"] = emails.required(given["email"])
    with problems.at("input", "password"):
        if given.get("password") is not None:
            values["password_hash"] = await passwords.hash_of(
                given["password"], caller.customer_key
            )
            values["password_chosen_by"] = caller.actor_key
    values |= checked_names(given, problems)

    async with db.write() as session:
        await guard.lock(session, caller.customer_key)
        await require_top_level(session, caller, instead="inviteUser")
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


async def require_top_level(session: ReadSession, caller: Caller, *, instead: str) -> None:
    if rank.WRITE not in await rank.held_by(session, caller, caller.customer_key):
        raise Forbidden(
            "This needs the permission MEMBERSHIPS_WRITE in the top-level organization. "
            f"Elsewhere, use `{instead}`."
        )


def _shown(caller: Caller) -> Rows:
    names = (sa.case((_name_is_known(caller), User.c[field])).label(field) for field in _NAMES)
    return sa.select(User.c.id, User.c.email, *names)


def _name_is_known(caller: Caller) -> Condition:
    """Inviting an email is no way to learn the name of another organization's user."""
    return reach.includes_user(caller, rank.READ_OR_WRITE)
