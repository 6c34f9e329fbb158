"""Users, their roles and memberships, and credentials."""

from datetime import datetime

import sqlalchemy as sa

from app.db.enums import MembershipStatus, Permission
from app.db.tables.base import (
    Choice,
    Entity,
    Owned,
    Permissions,
    Table,
    Versioned,
    column,
    index_where,
    key,
    part_of,
)


class User(Entity, table=True):
    __tablename__ = "users"
    __table_args__ = (
        sa.UniqueConstraint("customer_id", "email"),
        sa.Index("users_in_order", "customer_id", "id"),
        index_where("invited_until IS NOT NULL", "users_only_invited", "invited_until"),
    )

    customer_id: int = part_of("organizations")
    email: str
    name: str | None
    surname: str | None
    name_key: str = column(sa.Text, sa_column_kwargs={"server_default": ""})
    """The name and the surname folded, for searching."""
    password_hash: str | None
    password_chosen_by: int | None = key()
    """The user or API key that gave this user a password. Only proof of the mailbox, or the
    operator, clears it: whoever knows a password can change it."""
    password_changed: bool = column(sa.Boolean, sa_column_kwargs={"server_default": sa.false()})
    """Whether the password comes from `changePassword`."""
    invited_until: datetime | None
    """For a user whom an invitation made, until they accept one: when the last one expires."""


class Role(Owned, Versioned, table=True):
    """Usable in its organization and all beneath it. The built-in ones belong to the customer."""

    __tablename__ = "roles"
    __table_args__ = (sa.Index("roles_by_organization", "organization_id"),)

    name: str
    description: str | None
    built_in: bool
    permissions: Permission = column(Permissions)


class Membership(Owned, Versioned, table=True):
    __tablename__ = "memberships"
    __table_args__ = (
        sa.UniqueConstraint("user_id", "organization_id"),
        sa.Index("memberships_in_order", "organization_id", "id"),
    )

    user_id: int = part_of("users")
    role_id: int = key(foreign_key="roles.id", index=True)
    status: MembershipStatus = column(Choice(MembershipStatus))
    daily_summary: bool


class Invitation(Table, table=True):
    """The code that activates an invited membership."""

    __tablename__ = "invitations"

    membership_id: int = part_of("memberships", primary_key=True)
    code_hash: str = column(sa.Text, unique=True)
    inviter_id: int = key(index=True)
    """The key of a user or of an API key."""
    expires_at: datetime


class Suspension(Table, table=True):
    """A user who needs a manager's confirmation to join this organization again."""

    __tablename__ = "suspensions"

    organization_id: int = part_of("organizations", primary_key=True)
    user_id: int = part_of("users", primary_key=True, index=True)


class ApiKey(Owned, table=True):
    """Kept when revoked, since it is named as the author of past changes."""

    __tablename__ = "api_keys"
    __table_args__ = (sa.Index("api_keys_in_order", "organization_id", "id"),)

    name: str
    prefix: str
    secret_hash: str = column(sa.Text, unique=True)
    scopes: Permission = column(Permissions)
    creator_id: int | None = key()
    """The user who made it, or who made the key that made it."""
    expires_at: datetime | None
    revoked_at: datetime | None


class UserSession(Entity, table=True):
    __tablename__ = "sessions"

    user_id: int = part_of("users", index=True)
    secret_hash: str = column(sa.Text, unique=True)
    expires_at: datetime
    signed_in_at: datetime | None
    """Null unless this session took the place of an earlier one."""


class PasswordReset(Entity, table=True):
    """A mailed code that sets a new password."""

    __tablename__ = "password_resets"

    user_id: int = part_of("users", index=True)
    code_hash: str = column(sa.Text, unique=True)
    expires_at: datetime


class PasswordAttempt(Entity, table=True):
    """A try at a password that turned out wrong, or a request for a reset."""

    __tablename__ = "password_attempts"

    customer_id: int | None = part_of("organizations", index=True)
    """Null if the address that was given is nobody's."""
    account: str = column(sa.Text, index=True)
    """A hash of the customer and the email, whether or not there is such a user."""
    source: str | None = column(sa.Text, index=True)
    """A hash of the customer and of where the attempt came from."""


class SuspendedCustomer(Table, table=True):
    __tablename__ = "suspended_customers"

    customer_id: int = part_of("organizations", primary_key=True)
