"""The installation itself, stored files, and the audit trail."""

import sqlalchemy as sa

from app.db.tables.base import Entity, Json, Owned, Table, column, key, part_of


class Installation(Entity, table=True):
    """One row, made by the first migration."""

    __tablename__ = "installation"

    signing_key: str
    """Signs download links."""
    processes: int = key()
    """How many have connected so far; each takes its number from here."""


class File(Owned, table=True):
    """Bytes kept in the database, where every server and worker can reach them."""

    __tablename__ = "files"
    __table_args__ = (sa.Index("files_by_organization", "organization_id"),)


class FileChunk(Table, table=True):
    __tablename__ = "file_chunks"

    file_id: int = part_of("files", primary_key=True)
    position: int = column(sa.Integer, primary_key=True)
    data: bytes


class AuditEvent(Owned, table=True):
    __tablename__ = "audit_events"
    __table_args__ = (
        sa.Index("audit_events_in_order", "organization_id", "id"),
        sa.Index("audit_events_by_subject", "organization_id", "subject_id", "id"),
    )

    action: str
    subject_id: str
    """A global id, which outlives its object."""
    fields: list[str] = column(Json)
    actor_id: int | None = key()
