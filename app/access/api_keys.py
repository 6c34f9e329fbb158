"""Issuing API keys. Whether someone may ask for one is for `memberships` to say."""

from datetime import datetime

from app.access.callers import API_KEY_PREFIX, hash_of, new_secret
from app.db.enums import Permission
from app.db.keys import new_key
from app.db.session import Session
from app.db.tables.users import ApiKey

_SHOWN = len(API_KEY_PREFIX) + 6


async def issue(
    session: Session,
    organization_key: int,
    name: str,
    scopes: Permission,
    creator_key: int | None,
    expires_at: datetime | None = None,
) -> tuple[ApiKey, str]:
    """A new key and its secret, which cannot be had again."""
    secret = new_secret(API_KEY_PREFIX)
    api_key = await session.insert(
        ApiKey,
        id=new_key(),
        organization_id=organization_key,
        name=name,
        prefix=secret[:_SHOWN],
        secret_hash=hash_of(secret),
        scopes=scopes,
        creator_id=creator_key,
        expires_at=expires_at,
    )
    return api_key, secret
