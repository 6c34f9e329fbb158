"""Deletions of many members that have been accepted, and are being carried out."""

import sqlalchemy as sa

from app.db.tables.base import CLUSTERED, Owned, Table, key, part_of


class Deletion(Owned, table=True):
    """An organization has one at most."""

    __tablename__ = "deletions"
    __table_args__ = (sa.UniqueConstraint("organization_id"),)

    permanent: bool
    credential_id: int = key()
    user_id: int | None = key()
    """With the credential, who asked for it."""


class DoomedMember(Table, table=True):
    """A member that a deletion has not reached yet."""

    __tablename__ = "doomed_members"
    __table_args__ = (CLUSTERED,)

    deletion_id: int = part_of("deletions", primary_key=True)
    member_id: int = key(primary_key=True)
