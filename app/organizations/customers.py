"""Setting up a customer: its organization, built-in roles, first admin and first API key."""

from dataclasses import dataclass

from app import emails
from app.access import api_keys
from app.db.enums import ALL_PERMISSIONS
from app.db.session import Session
from app.db.tables.organizations import Organization
from app.db.tables.users import User
from app.errors import Problems
from app.memberships import roles, users
from app.organizations import details, managed, records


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
