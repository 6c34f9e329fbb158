"""Credentials, and the callers that they stand for. Only a secret's hash is ever stored."""

import hashlib
import secrets
from collections.abc import Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.access.suspension import is_suspended
from app.db.keys import now
from app.db.query.sql import among, list_parameter, lookup
from app.db.session import ReadSession
from app.db.tables.organizations import Organization
from app.db.tables.users import ApiKey, User, UserSession

API_KEY_PREFIX = "rbk_"
SESSION_PREFIX = "rbs_"


class Caller(NamedTuple):
    """A user's session or an API key. What it may do is looked up afresh by each statement."""

    credential_key: int
    """The key of the session, or of the API key."""
    customer_key: int
    user_key: int | None
    """None for an API key."""

    @property
    def actor_key(self) -> int:
        """Who is named as the author of a change."""
        return self.user_key or self.credential_key

    @property
    def is_user(self) -> bool:
        return self.user_key is not None

    @property
    def api_key_key(self) -> int | None:
        return None if self.user_key else self.credential_key


def new_secret(prefix: str) -> str:
    return prefix + secrets.token_urlsafe(32)


def hash_of(secret: str) -> str:
    """A fast hash is enough: these secrets are random, unlike passwords."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


_NOW: sa.BindParameter[Any] = sa.bindparam("now")
_VALID_API_KEYS = (
    sa.select(ApiKey.c.id, Organization.c.customer_id, sa.null())
    .join_from(ApiKey.__table__, Organization.__table__)
    .where(ApiKey.c.revoked_at.is_(None))
    .where(ApiKey.c.expires_at.is_(None) | (ApiKey.c.expires_at > _NOW))
    .where(~is_suspended(ApiKey.c.organization_id))
)
_VALID_SESSIONS = (
    sa.select(UserSession.c.id, User.c.customer_id, User.c.id)
    .join_from(UserSession.__table__, User.__table__)
    .where(UserSession.c.expires_at > _NOW, ~is_suspended(User.c.customer_id))
)
_BY_SECRET = {
    prefix: lookup(rows)
    .add_columns(table.c.secret_hash)
    .where(among(table.c.secret_hash, list_parameter("hashes")))
    for prefix, rows, table in (
        (API_KEY_PREFIX, _VALID_API_KEYS, ApiKey),
        (SESSION_PREFIX, _VALID_SESSIONS, UserSession),
    )
}
_BY_KEY = lookup(
    sa.union_all(
        _VALID_API_KEYS.where(ApiKey.c.id == sa.bindparam("key")),
        _VALID_SESSIONS.where(UserSession.c.id == sa.bindparam("key")),
    )
)


async def authenticate(session: ReadSession, given: Sequence[str]) -> list[Caller | None]:
    """The caller that each of the secrets stands for, if any."""
    hashes = {secret: hash_of(secret) for secret in given}
    found = {}
    for prefix, statement in _BY_SECRET.items():
        if wanted := [hashes[secret] for secret in hashes if secret.startswith(prefix)]:
            for *caller, secret_hash in await session.all(
                statement, {"hashes": wanted, "now": now()}
            ):
                found[secret_hash] = Caller(*caller)
    return [found.get(hashes[secret]) for secret in given]


async def caller_with(session: ReadSession, credential_key: int) -> Caller | None:
    """The caller that a credential stands for, if it is valid still."""
    row = await session.first(_BY_KEY, {"key": credential_key, "now": now()})
    return Caller(*row) if row else None
