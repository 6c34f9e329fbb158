"""API keys, as callers make and revoke them."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app import text
from app.access import api_keys, grants
from app.access.callers import Caller
from app.changes import audit
from app.db.enums import Permission
from app.db.keys import now
from app.db.query.paging import Rows
from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.organizations import Organization
from app.db.tables.users import ApiKey
from app.errors import Problems, Refusal, not_found, under
from app.ids import Kind
from app.memberships import rank
from app.memberships.reasons import MembershipReason

MAX_NAME = 200
TO_MANAGE = Permission.ORGANIZATION_WRITE

_UNREVOKED = ApiKey.select().where(ApiKey.c.revoked_at.is_(None))


def unrevoked(organization_key: int) -> Rows:
    return _UNREVOKED.where(ApiKey.c.organization_id == organization_key)


async def api_key_by_key(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, ApiKey]:
    own = ApiKey.c.id == caller.credential_key
    allowed = own | grants.holds(caller, TO_MANAGE, ApiKey.c.organization_id)
    return {
        row.id: row
        for row in await session.all(_UNREVOKED.where(among(ApiKey.c.id, keys), allowed))
    }


async def user_behind(session: ReadSession, caller: Caller) -> int | None:
    """The calling user, or the one who made the calling key; None for the operator's key."""
    creator = sa.select(ApiKey.c.creator_id).where(ApiKey.c.id == caller.credential_key)
    return caller.user_key or await session.scalar(creator)


async def create(
    session: Session, caller: Caller, organization_key: int, given: Mapping[str, Any]
) -> tuple[ApiKey, str]:
    _, held = await rank.claim(
        session, caller, Organization, organization_key, TO_MANAGE, "organizationId"
    )
    with under("input"):
        return await issue(session, caller, held, organization_key, given)


async def issue(
    session: Session,
    caller: Caller | None,
    held: Permission,
    organization_key: int,
    given: Mapping[str, Any],
) -> tuple[ApiKey, str]:
    """A key that neither exceeds nor outlasts its maker. Without a caller, that is the operator."""
    scopes, expires_at = rank.together(given["scopes"]), given.get("expires_at")
    problems = Problems()
    with problems.at("name"):
        name = text.required(given["name"], MAX_NAME)
    with problems.at("scopes"):
        if not scopes:
            raise Refusal.of(MembershipReason.SCOPES_MISSING)
        rank.require_within(held, scopes)
    with problems.at("expiresAt"):
        if expires_at and expires_at <= now():
            raise Refusal.of(MembershipReason.EXPIRY_IN_PAST)
    problems.refuse_if_any()

    creator_key = await user_behind(session, caller) if caller else None
    if caller and caller.api_key_key:
        maker = await session.get(ApiKey, caller.api_key_key)
        expires_at = min(filter(None, (expires_at, maker.expires_at)), default=None)
    api_key, secret = await api_keys.issue(
        session, organization_key, name, scopes, creator_key, expires_at
    )
    fields = [field for field in given if given[field]]
    await audit.record(
        session, caller, organization_key, "createApiKey", Kind.API_KEY, api_key.id, fields
    )
    return api_key, secret


async def revoke(session: Session, caller: Caller, key: int) -> None:
    api_key, held = await rank.claim(session, caller, ApiKey, key, TO_MANAGE)
    if api_key.revoked_at:
        raise not_found("API key", "id")
    with under("id"):
        rank.require_within(held, api_key.scopes)
    await session.execute(ApiKey.update().where(ApiKey.c.id == key).values(revoked_at=now()))
    await audit.record(session, caller, api_key.organization_id, "revokeApiKey", Kind.API_KEY, key)
    session.announce(grants.topic(caller.customer_key))
