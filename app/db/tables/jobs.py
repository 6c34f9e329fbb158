"""Jobs, and what imports and exports keep."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa

from app.db.enums import JobKind, JobStatus
from app.db.tables.base import (
    CLUSTERED,
    Choice,
    Json,
    Owned,
    Table,
    column,
    index_where,
    key,
    mention_of,
    part_of,
)
from app.errors import UNRECORDED, ErrorCode


class Job(Owned, table=True):
    __tablename__ = "jobs"
    __table_args__ = (
        sa.UniqueConstraint("organization_id", "idempotency_key"),
        sa.Index("jobs_in_order", "organization_id", "id"),
        index_where("finished_at IS NULL", "jobs_unfinished", "organization_id", "id"),
    )

    kind: JobKind = column(Choice(JobKind))
    status: JobStatus = column(Choice(JobStatus))
    dry_run: bool = False
    options: dict[str, Any] = column(Json)
    idempotency_key: str | None
    file_id: int | None = mention_of("files", index=True)
    filename: str | None
    undoes_id: int | None = part_of("jobs", index=True)
    created_by: int | None = key()

    lease: int | None = key()
    """Names the one run that may write. Another run takes it over by changing it."""
    attempts: int = 0
    """Runs begun since the last batch was committed."""
    stage: str | None
    checkpoint: int = 0
    """The last row that is done, within the stage."""

    progress: int = 0
    total: int = 0
    added: int = 0
    updated: int = 0
    removed: int = 0
    skipped: int = 0
    failed: int = 0
    failure: dict[str, Any] | None = column(Json)
    notices: list[dict[str, Any]] = column(Json, default=[])
    columns: list[dict[str, Any]] = column(Json, default=[])
    made_groups: dict[str, int] = column(Json, sa_column_kwargs={"server_default": "{}"})
    """See `imports.named_groups`."""

    started_at: datetime | None
    finished_at: datetime | None
    expired: bool = False
    """Whether its rejected rows and undo data have been deleted."""


class RowError(Table, table=True):
    __tablename__ = "row_errors"
    __table_args__ = (CLUSTERED,)

    job_id: int = part_of("jobs", primary_key=True)
    row: int = column(sa.Integer, primary_key=True)
    position: int = column(sa.Integer, primary_key=True)
    member_id: int | None = key()
    """The member that the row was about, who may be gone."""
    field: str | None
    code: ErrorCode = column(Choice(ErrorCode))
    reason: str = column(sa.Text, sa_column_kwargs={"server_default": UNRECORDED})
    message: str
    details: dict[str, Any] = column(Json, sa_column_kwargs={"server_default": "{}"})


class RejectedRow(Table, table=True):
    """A failed row's cells, for the error report."""

    __tablename__ = "rejected_rows"
    __table_args__ = (index_where("member_id IS NOT NULL", "rejected_rows_by_member", "member_id"),)

    job_id: int = part_of("jobs", primary_key=True)
    row: int = column(sa.Integer, primary_key=True)
    member_id: int | None = part_of("members")
    """The member that the row turned out to be about."""
    cells: list[str] = column(Json)


class ImportedRow(Table, table=True):
    """Which member a row of an import or a bulk change was about, and what it takes to undo it."""

    __tablename__ = "imported_rows"
    __table_args__ = (
        index_where("old_number IS NOT NULL", "imported_rows_renumbered", "job_id", "old_number"),
        CLUSTERED,
    )

    job_id: int = part_of("jobs", primary_key=True)
    row: int = column(sa.Integer, primary_key=True)
    member_id: int = part_of("members", index=True)
    revision: int | None = key()
    """The member's revision after this row wrote to it; null if it did not."""
    before: dict[str, Any] | None = column(Json)
    """The values that it replaced; null if it added the member or changed none."""
    old_revision: int | None = key()
    """Null unless it updated the member, if only by moving it between groups."""
    old_number: str | None
    joined_groups: list[int] | None = column(Json)
    left_groups: list[int] | None = column(Json)


class Preview(Owned, table=True):
    """What a dry run shows of its result: see `imports.previews`."""

    __tablename__ = "previews"
    __table_args__ = (sa.Index("previews_by_organization", "organization_id"),)

    job_id: int = part_of("jobs", index=True)
    samples: list[list[str]] = column(Json)
    """A few cells of each of the job's columns."""
    rows: list[dict[str, Any]] = column(Json)


class Export(Owned, table=True):
    """What a download link stands for. A filter may hold personal data, so no URL carries it."""

    __tablename__ = "exports"
    __table_args__ = (sa.Index("exports_by_organization", "organization_id"),)

    filter: dict[str, Any] | None = column(Json)
    sort: dict[str, Any] | None = column(Json)
    format: str
    whole_record: bool = column(sa.Boolean, sa_column_kwargs={"server_default": sa.false()})
