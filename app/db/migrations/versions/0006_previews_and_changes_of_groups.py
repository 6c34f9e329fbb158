"""Previews, notices, and undo data for any number of groups."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_JOBS = sa.table(
    "jobs",
    sa.column("id", sa.BigInteger),
    sa.column("options", sa.JSON),
    sa.column("notices", sa.JSON),
)
_ROWS = sa.table(
    "imported_rows",
    sa.column("job_id", sa.BigInteger),
    sa.column("listed", sa.Boolean),
    sa.column("joined_groups", sa.JSON),
)


def upgrade() -> None:
    op.create_table(
        "previews",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("job_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("samples", sa.JSON(), nullable=False),
        sa.Column("rows", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["job_id"], ["jobs.id"], name=op.f("previews_job_id_fk"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name=op.f("previews_organization_id_fk"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("previews_pk")),
    )
    op.create_index(op.f("previews_by_job_id"), "previews", ["job_id"], unique=False)
    op.create_index("previews_by_organization", "previews", ["organization_id"], unique=False)
    op.add_column(
        "exports",
        sa.Column("whole_record", sa.Boolean(), server_default=sa.false(), nullable=False),
    )
    op.add_column("imported_rows", sa.Column("joined_groups", sa.JSON(), nullable=True))
    op.add_column("imported_rows", sa.Column("left_groups", sa.JSON(), nullable=True))
    op.add_column("jobs", sa.Column("filename", sa.String(), nullable=True))
    op.add_column("jobs", sa.Column("made_groups", sa.JSON(), server_default="{}", nullable=False))
    op.add_column(
        "row_errors", sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=True)
    )
    op.alter_column("jobs", "warnings", new_column_name="notices")
    for key, options, warnings in op.get_bind().execute(sa.select(_JOBS)).all():
        if warnings:
            notices = [
                {
                    "reason": "UNRECORDED",
                    "message": text,
                    "details": {},
                    "header": None,
                    "row": None,
                }
                for text in warnings
            ]
            op.get_bind().execute(_JOBS.update().where(_JOBS.c.id == key).values(notices=notices))
        if group_key := options.get("write", {}).get("group_key"):
            listed = _ROWS.update().where(_ROWS.c.job_id == key, _ROWS.c.listed)
            op.get_bind().execute(listed.values(joined_groups=[group_key]))
    op.drop_column("imported_rows", "listed")
