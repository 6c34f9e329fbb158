"""The users and API keys that are named as the authors of changes."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from app import ids
from app.access.callers import Caller
from app.db.session import Session
from app.db.sql import among
from app.db.tables.users import ApiKey, User
from app.ids import Kind


class Actor(NamedTuple):
    id: str
    name: str


async def actor_by_key(session: Session, caller: Caller, keys: Sequence[int]) -> dict[int, Actor]:
    """The keys come from rows that the caller has read, so they need no check of their own."""
    users = sa.select(User.c.id, User.c.name, User.c.surname, User.c.email)
    api_keys = sa.select(ApiKey.c.id, ApiKey.c.name, sa.null(), sa.null())
    rows = sa.union_all(
        users.where(among(User.c.id, keys)), api_keys.where(among(ApiKey.c.id, keys))
    )
    return {
        key: Actor(
            ids.encode(Kind.USER if email else Kind.API_KEY, key),
            " ".join(filter(None, (name, surname))) or email,
        )
        for key, name, surname, email in await session.all(rows)
    }
