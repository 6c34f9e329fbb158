"""What an organization says about itself."""

from collections.abc import Callable, Mapping
from typing import Any

import orjson
import phonenumbers

from app import text
from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db.enums import OrganizationType, Permission
from app.db.query import versions
from app.db.session import Session
from app.db.tables.organizations import Organization
from app.errors import Problems, Refusal
from app.ids import Kind
from app.members.custom_fields import plain_json
from app.memberships import rank
from app.organizations import records
from app.organizations.reasons import OrganizationReason

MAX_NAME = 200
MAX_META_BYTES = 64 * 1024


def checked(given: Mapping[str, Any], problems: Problems, *path: str) -> dict[str, Any]:
    """The given fields as they are stored. Null is as good as leaving out one with a default."""
    values = {}
    for field, value in given.items():
        if value is None and field in records.DEFAULTS:
            continue
        with problems.at(*path, text.camel(field)):
            values[field] = _RULES[field](value)
    return values


async def update(
    session: Session, caller: Caller, key: int, given: Mapping[str, Any], etag: str | None
) -> Organization:
    before = await guard.claim(session, caller, Organization, key, Permission.ORGANIZATION_WRITE)
    problems = Problems()
    changes = versions.changes_to(before, checked(given, problems, "input"))
    problems.refuse_if_any()
    await audit.record(session, caller, key, "updateOrganization", Kind.ORGANIZATION, key, changes)
    if "name" in changes:
        changes["name_key"] = text.fold(changes["name"])
    return await versions.update(session, Organization, key, changes, caller.actor_key, etag)


async def renew_join_token(session: Session, caller: Caller, key: int) -> Organization:
    needs = Permission.MEMBERSHIPS_WRITE
    # Joining takes the customer's lock, so nobody gets in with the old token after this.
    await rank.claim(session, caller, Organization, key, needs, "organizationId")
    changes = {"join_token": records.new_join_token()}
    await audit.record(session, caller, key, "renewJoinToken", Kind.ORGANIZATION, key, changes)
    return await versions.update(session, Organization, key, changes, caller.actor_key)


def _country(given: str | None) -> str | None:
    code = (given or "").strip().upper()
    if code and code not in phonenumbers.SUPPORTED_REGIONS:
        raise Refusal.of(OrganizationReason.COUNTRY_UNKNOWN)
    return code or None


def _meta(given: object) -> object:
    if not isinstance(given, dict):
        raise Refusal.of(OrganizationReason.META_NOT_AN_OBJECT)
    if len(orjson.dumps(plain_json(given))) > MAX_META_BYTES:
        raise Refusal.of(OrganizationReason.META_TOO_LARGE, kilobytes=MAX_META_BYTES // 1024)
    return given


_RULES: dict[str, Callable[[Any], Any]] = {
    "name": lambda name: text.required(name, MAX_NAME),
    "type": OrganizationType,
    "country": _country,
    "meta": _meta,
    "require_sign_up_confirmation": bool,
}
