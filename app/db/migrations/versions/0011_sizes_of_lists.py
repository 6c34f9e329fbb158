"""Kept sizes: of each organization's roll, and of each group's list."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

_COUNT_ROLLS = """
    INSERT INTO roll_sizes (organization_id, members)
    SELECT organization_id, count(*) FROM members WHERE archived_at IS NULL GROUP BY organization_id
"""
_COUNT_LISTS = """
    UPDATE "groups" SET listed = (
      SELECT count(*) FROM listings JOIN members ON members.id = listings.member_id
      WHERE listings.group_id = "groups".id AND members.archived_at IS NULL
    )
"""


def upgrade() -> None:
    op.create_table(
        "roll_sizes",
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("members", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name=op.f("roll_sizes_organization_id_fk"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("organization_id", name=op.f("roll_sizes_pk")),
    )
    op.add_column("groups", sa.Column("listed", sa.Integer(), server_default="0", nullable=False))
    op.execute(_COUNT_ROLLS)
    op.execute(_COUNT_LISTS)
