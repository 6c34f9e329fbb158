"""Customers, as the operator sets them up, looks them over, suspends and deletes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app import emails
from app.access import api_keys, grants, guard
from app.access.suspension import is_suspended
from app.changes import audit, feed
from app.db.database import Database
from app.db.enums import ALL_PERMISSIONS
from app.db.query import sql
from app.db.session import ReadSession, Session
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.db.tables.users import SuspendedCustomer, User
from app.errors import OperatorError, Problems
from app.ids import Kind
from app.jobs import records as jobs
from app.mail import outbox
from app.memberships import roles, users
from app.organizations import details, managed, records, removal


@dataclass(frozen=True, slots=True)
class NewCustomer:
    organization: Organization
    admin: User
    api_key: str


async def create(
    session: Session, *, name: str, email: str, country: str | None, password_hash: str
) -> NewCustomer:
    problems = Problems()
    values = details.checked({"name": name, "country": country}, problems)
    with problems.at("email"):
        email = emails.required(email)
    problems.refuse_if_any()

    organization = await records.insert(session, None, None, **values)
    await roles.add_built_in(session, organization.id)
    admin = await users.insert(session, organization.id, email, password_hash=password_hash)
    await managed.appoint_admin(session, None, organization, admin.id)
    _, secret = await api_keys.issue(
        session, organization.id, "First key", ALL_PERMISSIONS, admin.id
    )
    return NewCustomer(organization, admin, secret)


async def overview(session: ReadSession) -> Sequence[Any]:
    """Each customer, with `suspended` and its counts of `organizations`, `users` and `members`."""
    below = Organization.__table__.alias("below")
    tree = sa.select(below.c.id).where(below.c.customer_id == Organization.c.id)
    counted = {
        "organizations": tree,
        "users": User.select().where(User.c.customer_id == Organization.c.id),
        "members": tree.join(Member.__table__, Member.c.organization_id == below.c.id),
    }
    rows = Organization.select().add_columns(
        is_suspended(Organization.c.id).label("suspended"),
        *(sql.count(each).scalar_subquery().label(name) for name, each in counted.items()),
    )
    return await session.all(rows.where(Organization.c.parent_id.is_(None)).order_by("id"))


async def at(session: ReadSession, address: str) -> Organization:
    """A branch's address is refused: whoever gives one does not mean the whole customer."""
    organization = await records.at_address(session, address)
    if organization.parent_id is not None:
        customer = await session.get(Organization, organization.customer_id)
        raise OperatorError(f"This is a managed organization. Its customer is {customer.address}.")
    return organization


async def claim(session: Session, address: str) -> Organization:
    customer = await at(session, address)
    await guard.lock(session, customer.id)
    return customer


async def set_suspended(session: Session, key: int, suspended: bool) -> None:
    if suspended == await session.scalar(sa.select(is_suspended(key))):
        return
    if suspended:
        await session.insert(SuspendedCustomer, customer_id=key)
    else:
        await session.execute(SuspendedCustomer.delete().filter_by(customer_id=key))
    action = "suspendCustomer" if suspended else "resumeCustomer"
    await audit.record(session, None, key, action, Kind.ORGANIZATION, key)
    for topic in (grants.topic(key), jobs.QUEUE, outbox.TOPIC, feed.WEBHOOKS):
        session.announce(topic)


async def delete(db: Database, address: str) -> None:
    """It is gone after the first transaction. If this stops later, a worker deletes the rest."""
    async with db.write() as session:
        customer = await claim(session, address)
        await removal.begin(session, customer.id)
    await removal.finish(db, customer.id)
