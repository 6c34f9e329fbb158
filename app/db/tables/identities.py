"""Outside sign-in: a customer's OpenID Connect providers, and who its users are there."""

from datetime import datetime

import sqlalchemy as sa

from app.db.tables.base import Entity, Table, column, part_of


class IdentityProvider(Entity, table=True):
    """An issuer, with one of the clients that the customer has there."""

    __tablename__ = "identity_providers"
    __table_args__ = (sa.UniqueConstraint("customer_id", "issuer", "client_id"),)

    customer_id: int = part_of("organizations")
    issuer: str
    client_id: str
    trust_email: bool


class Identity(Entity, table=True):
    __tablename__ = "identities"
    __table_args__ = (
        sa.UniqueConstraint("customer_id", "issuer", "subject"),
        sa.UniqueConstraint("user_id", "issuer"),
    )

    customer_id: int = part_of("organizations")
    user_id: int = part_of("users")
    issuer: str
    subject: str
    is_provisional: bool
    """Linked under a password that someone else chose, so it goes when that password does."""


class UsedIdToken(Table, table=True):
    __tablename__ = "used_id_tokens"

    digest: str = column(sa.Text, primary_key=True)
    customer_id: int = part_of("organizations", index=True)
    expires_at: datetime
