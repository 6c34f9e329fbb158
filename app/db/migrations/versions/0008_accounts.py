"""Password resets, outside sign-in, suspended customers, and more about each user."""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from alembic import op

from app import ids
from app.text import fold

revision = "0008"
down_revision = "0007"


_USERS = sa.table(
    "users",
    *map(sa.column, ("customer_id", "name", "surname", "name_key", "password_hash")),
    sa.column("id", sa.BigInteger),
    sa.column("invited_until", sa.DateTime(timezone=True)),
)
_EVENTS = sa.table("audit_events", sa.column("organization_id"), sa.column("subject_id"))


def upgrade() -> None:
    _change_tables()
    _fold_names()
    _mark_those_only_invited()


def _fold_names() -> None:
    connection = op.get_bind()
    named = sa.select(_USERS.c.id, _USERS.c.name, _USERS.c.surname)
    folded = [
        {"key": key, "folded": fold(" ".join(filter(None, names)))}
        for key, *names in connection.execute(named)
    ]
    if folded:
        theirs = _USERS.update().where(_USERS.c.id == sa.bindparam("key"))
        connection.execute(theirs.values(name_key=sa.bindparam("folded")), folded)


def _mark_those_only_invited() -> None:
    """They have no password, and unlike those from `createUser`, no event in the audit trail.

    They get an invitation's whole lifetime from now, so that upgrading itself deletes nobody.
    """
    connection, until = op.get_bind(), datetime.now(UTC) + timedelta(days=7)
    candidates = sa.select(_USERS.c.id, _USERS.c.customer_id).where(
        _USERS.c.password_hash.is_(None)
    )
    for key, customer_key in connection.execute(candidates).all():
        has_events = sa.exists().where(
            _EVENTS.c.organization_id == sa.literal(customer_key, sa.BigInteger),
            _EVENTS.c.subject_id == ids.encode(ids.Kind.USER, key),
        )
        theirs = _USERS.update().where(_USERS.c.id == key, ~has_events)
        connection.execute(theirs.values(invited_until=until))


def _change_tables() -> None:
    op.create_table(
        "identity_providers",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("customer_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("issuer", sa.String(), nullable=False),
        sa.Column("client_id", sa.String(), nullable=False),
        sa.Column("trust_email", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["customer_id"],
            ["organizations.id"],
            name=op.f("identity_providers_customer_id_fk"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("identity_providers_pk")),
        sa.UniqueConstraint(
            "customer_id",
            "issuer",
            "client_id",
            name=op.f("identity_providers_customer_id_issuer_client_id_unique"),
        ),
    )
    op.create_table(
        "suspended_customers",
        sa.Column("customer_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(
            ["customer_id"],
            ["organizations.id"],
            name=op.f("suspended_customers_customer_id_fk"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("customer_id", name=op.f("suspended_customers_pk")),
    )
    op.create_table(
        "used_id_tokens",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("customer_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["customer_id"],
            ["organizations.id"],
            name=op.f("used_id_tokens_customer_id_fk"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("digest", name=op.f("used_id_tokens_pk")),
    )
    op.create_index(op.f("used_id_tokens_by_customer_id"), "used_id_tokens", ["customer_id"])
    op.create_table(
        "identities",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("customer_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("user_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("issuer", sa.String(), nullable=False),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("is_provisional", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["customer_id"],
            ["organizations.id"],
            name=op.f("identities_customer_id_fk"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name=op.f("identities_user_id_fk"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("identities_pk")),
        sa.UniqueConstraint(
            "customer_id",
            "issuer",
            "subject",
            name=op.f("identities_customer_id_issuer_subject_unique"),
        ),
        sa.UniqueConstraint("user_id", "issuer", name=op.f("identities_user_id_issuer_unique")),
    )
    op.create_table(
        "password_resets",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("user_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("code_hash", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name=op.f("password_resets_user_id_fk"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("password_resets_pk")),
        sa.UniqueConstraint("code_hash", name=op.f("password_resets_code_hash_unique")),
    )
    op.create_index(op.f("password_resets_by_user_id"), "password_resets", ["user_id"])
    with op.batch_alter_table("password_attempts") as attempts:
        attempts.add_column(sa.Column("customer_id", sa.BigInteger()))
        attempts.add_column(sa.Column("source", sa.Text()))
        attempts.create_index(op.f("password_attempts_by_customer_id"), ["customer_id"])
        attempts.create_index(op.f("password_attempts_by_source"), ["source"])
        attempts.create_foreign_key(
            op.f("password_attempts_customer_id_fk"),
            "organizations",
            ["customer_id"],
            ["id"],
            ondelete="CASCADE",
        )
    op.add_column("sessions", sa.Column("signed_in_at", sa.DateTime(timezone=True), nullable=True))
    op.add_column("users", sa.Column("name_key", sa.Text(), server_default="", nullable=False))
    op.add_column(
        "users",
        sa.Column("password_changed", sa.Boolean(), server_default=sa.false(), nullable=False),
    )
    op.add_column("users", sa.Column("invited_until", sa.DateTime(timezone=True), nullable=True))
    op.create_index("users_in_order", "users", ["customer_id", "id"])
    op.create_index(
        "users_only_invited",
        "users",
        ["invited_until"],
        sqlite_where=sa.text("invited_until IS NOT NULL"),
        postgresql_where=sa.text("invited_until IS NOT NULL"),
    )
