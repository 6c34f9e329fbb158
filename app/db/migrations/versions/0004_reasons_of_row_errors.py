"""Reasons of row errors."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column(
        "row_errors", sa.Column("reason", sa.Text(), server_default="UNRECORDED", nullable=False)
    )
    op.add_column(
        "row_errors", sa.Column("details", sa.JSON(), server_default="{}", nullable=False)
    )
