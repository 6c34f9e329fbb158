"""Setting up a customer: its organization, built-in roles, first admin and first API key."""

from dataclasses import dataclass

import phonenumbers

from app import text
from app.access import api_keys
from app.db import versions
from app.db.enums import ALL_PERMISSIONS, MembershipStatus, Permission
from app.db.keys import new_key
from app.db.session import Session
from app.db.tables.organizations import Organization
from app.db.tables.users import Membership, Role, User
from app.errors import Problems, invalid
from app.members import values
from app.organizations import records

MAX_NAME = 200

_MANAGER = (
    Permission.MEMBERS_READ
    | Permission.MEMBERS_WRITE
    | Permission.MEMBERS_DELETE
    | Permission.MEMBERSHIPS_READ
    | Permission.MEMBERSHIPS_WRITE
    | Permission.VOTING_WRITE
    | Permission.MANAGED_READ
)
_BUILT_IN_ROLES = {
    "Admin": (ALL_PERMISSIONS, "May do everything."),
    "Manager": (_MANAGER, "Runs members, memberships and votes, and sees managed organizations."),
    "Canvasser": (Permission.MEMBERS_READ, "Reads members."),
}


@dataclass(frozen=True, slots=True)
class NewCustomer:
    organization: Organization
    admin: User
    api_key: str


async def create(
    session: Session, *, name: str, email: str, country: str | None, password_hash: str
) -> NewCustomer:
    problems = Problems()
    with problems.at("name"):
        name = text.required(name, MAX_NAME)
    with problems.at("email"):
        address = values.email(text.required(email, values.MAX_EMAIL))
    with problems.at("country"):
        country = country and country.strip().upper()
        if country and country not in phonenumbers.SUPPORTED_REGIONS:
            raise invalid("Give the country as its two-letter ISO 3166 code, such as ES.")
    problems.refuse_if_any()

    organization = await records.insert(session, None, None, name=name, country=country or None)
    admin_role, *_ = [
        await session.insert(
            Role,
            organization_id=organization.id,
            name=role_name,
            description=description,
            permissions=permissions,
            built_in=True,
            **versions.created(None),
        )
        for role_name, (permissions, description) in _BUILT_IN_ROLES.items()
    ]
    admin = await session.insert(
        User, id=new_key(), customer_id=organization.id, email=address, password_hash=password_hash
    )
    await session.insert(
        Membership,
        organization_id=organization.id,
        user_id=admin.id,
        role_id=admin_role.id,
        status=MembershipStatus.ACTIVE,
        daily_summary=True,
        **versions.created(None),
    )
    _, secret = await api_keys.issue(
        session, organization.id, "First key", ALL_PERMISSIONS, admin.id
    )
    return NewCustomer(organization, admin, secret)
