"""The users and API keys that are named as the authors of changes."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from app import ids
from app.access import reach
from app.access.callers import Caller
from app.access.grants import ANY_STANDING, holds
from app.db.query.sql import Query, among, list_parameter, lookup
from app.db.session import ReadSession, cached_statement
from app.db.tables.users import ApiKey, User
from app.ids import Kind


class Actor(NamedTuple):
    id: str
    name: str


async def actor_by_key(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, Actor]:
    """The keys come from rows that the caller has read. Those outside its reach go unnamed."""
    # An API key goes only with its organization, and with it goes all that the key did.
    actors = {key: Actor(ids.encode(Kind.USER, key), "A deleted user") for key in keys}
    for key, is_user, name, surname, email in await session.all(_named(caller), {"keys": keys}):
        kind, unnamed = (Kind.USER, "A user") if is_user else (Kind.API_KEY, "An API key")
        known_as = " ".join(filter(None, (name, surname))) or email or unnamed
        actors[key] = Actor(ids.encode(kind, key), known_as)
    return actors


@cached_statement
def _named(caller: Caller) -> Query:
    keys, near = list_parameter("keys"), reach.includes_user(caller, ANY_STANDING)
    users = sa.select(
        User.c.id,
        sa.true(),
        sa.case((near, User.c.name)),
        sa.case((near, User.c.surname)),
        sa.case((reach.may_read_user(caller), User.c.email)),
    )
    name = sa.case((holds(caller, ANY_STANDING, ApiKey.c.organization_id), ApiKey.c.name))
    api_keys = sa.select(ApiKey.c.id, sa.false(), name, sa.null(), sa.null())
    return lookup(
        sa.union_all(users.where(among(User.c.id, keys)), api_keys.where(among(ApiKey.c.id, keys)))
    )
