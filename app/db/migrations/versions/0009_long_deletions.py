"""Deletions that go in batches, and idempotency keys for censuses."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "deletions",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("permanent", sa.Boolean(), nullable=False),
        sa.Column("credential_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("user_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name=op.f("deletions_organization_id_fk"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("deletions_pk")),
        sa.UniqueConstraint("organization_id", name=op.f("deletions_organization_id_unique")),
    )
    op.create_table(
        "doomed_members",
        sa.Column("deletion_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(
            ["deletion_id"],
            ["deletions.id"],
            name=op.f("doomed_members_deletion_id_fk"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("deletion_id", "member_id", name=op.f("doomed_members_pk")),
        sqlite_with_rowid=False,
    )
    op.add_column("censuses", sa.Column("idempotency_key", sa.String(), nullable=True))
    op.create_index(
        "censuses_by_idempotency_key",
        "censuses",
        ["organization_id", "idempotency_key"],
        unique=True,
    )
