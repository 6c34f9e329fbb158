"""Organizations: finding them, and placing new ones in a tree."""

import secrets
from typing import Any

import sqlalchemy as sa

from app.access import guard
from app.access.callers import Caller
from app.access.grants import ANY_STANDING, holds, organizations_where
from app.db.enums import MembershipStatus, OrganizationType, Permission
from app.db.keys import new_key
from app.db.query import versions
from app.db.query.paging import Rows
from app.db.query.sql import Condition
from app.db.session import ReadSession, Session
from app.db.tables.organizations import Lineage, Organization
from app.db.tables.users import ApiKey, Membership
from app.errors import BadUserInput, OperatorError
from app.members.conditions import words_within
from app.text import fold, storable

DEFAULTS = {"type": OrganizationType.OTHER, "meta": {}, "require_sign_up_confirmation": True}

organization_by_key = guard.readable(Organization, ANY_STANDING)


async def with_address(session: ReadSession, caller: Caller, address: str) -> Organization | None:
    rows = organizations_where(caller, ANY_STANDING)
    found: Organization | None = await session.first(rows.where(_at(address)))
    return found


async def at_address(session: ReadSession, address: str) -> Organization:
    """Any organization, for the operator. This checks no permission."""
    found: Organization | None = await session.first(Organization.select().where(_at(address)))
    if found is None:
        raise OperatorError("No organization has this address.")
    return found


async def for_operator(session: Session, address: str) -> Organization:
    """Any organization, with its customer locked."""
    found = await at_address(session, address)
    await guard.lock(session, found.customer_id)
    return found


async def own(session: ReadSession, caller: Caller) -> Organization | None:
    """An API key's organization, or a user's only one: that which has all the others beneath it."""
    rows = Organization.select().where(
        Organization.c.id.in_(_homes(caller)),
        ~holds(caller, ANY_STANDING, Organization.c.parent_id),
    )
    found = await session.all(rows.limit(2))
    if len(found) > 1:
        raise BadUserInput("You belong to several organizations. Give an `id` or an `address`.")
    return next(iter(found), None)


def listed_for(caller: Caller) -> sa.Select[Any]:
    """The organizations that the caller belongs to, and those beneath that it may list."""
    return organizations_where(caller, ANY_STANDING).where(
        Organization.c.id.in_(_homes(caller))
        | holds(caller, Permission.MANAGED_READ, Organization.c.parent_id)
    )


def children(key: int, search: str | None = None) -> Rows:
    found = words_within(Organization.c.name_key, search)
    return Organization.select().where(Organization.c.parent_id == key, *found)


def descendants(key: int) -> Rows:
    rows = Organization.select().join(
        Lineage.__table__, Lineage.c.organization_id == Organization.c.id
    )
    return rows.where(Lineage.c.ancestor_id == key, Organization.c.id != key)


def _at(address: str) -> Condition:
    return Organization.c.address == storable(address).strip().lower()


def _homes(caller: Caller) -> sa.Select[Any]:
    if caller.user_key is None:
        return sa.select(ApiKey.c.organization_id).where(ApiKey.c.id == caller.credential_key)
    return sa.select(Membership.c.organization_id).where(
        Membership.c.user_id == caller.user_key, Membership.c.status == MembershipStatus.ACTIVE
    )


def new_join_token() -> str:
    return secrets.token_urlsafe(18)


async def insert(
    session: Session, parent: Organization | None, actor_key: int | None, **values: Any
) -> Organization:
    """Add an organization beneath another, or as a customer. The values are checked already."""
    key = new_key()
    organization = await session.insert(
        Organization,
        parent_id=parent and parent.id,
        customer_id=parent.customer_id if parent else key,
        address=f"0x{secrets.token_hex(20)}",
        join_token=new_join_token(),
        name_key=fold(values["name"]),
        **versions.created(actor_key, key),
        **DEFAULTS | values,
    )
    above = sa.select(Lineage.c.ancestor_id).where(
        Lineage.c.organization_id == organization.parent_id
    )
    ancestors = [key, *await session.scalars(above)]
    await session.insert_many(
        Lineage, [{"ancestor_id": ancestor, "organization_id": key} for ancestor in ancestors]
    )
    return organization
