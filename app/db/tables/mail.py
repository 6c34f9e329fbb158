"""The outbox."""

from datetime import datetime

import sqlalchemy as sa

from app.db.tables.base import Owned


class Mail(Owned, table=True):
    """A message that waits to be sent. It may hold a secret, so it is deleted once it is."""

    __tablename__ = "outbox"
    __table_args__ = (sa.Index("outbox_by_organization", "organization_id"),)

    recipient: str
    subject: str
    body: str
    attempts: int
    due_at: datetime
    """Nobody touches it before then: it is being sent, or waits for its next try."""
