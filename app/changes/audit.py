"""The audit trail: who did what to which object. It holds the names of fields, never values."""

from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from app import ids
from app.access.callers import Caller
from app.db.keys import new_keys
from app.db.session import Session
from app.db.tables.system import AuditEvent
from app.ids import Kind
from app.text import camel


async def record(
    session: Session,
    caller: Caller | None,
    organization_key: int,
    action: str,
    kind: Kind,
    key: int,
    fields: Iterable[str] = (),
) -> None:
    """Note a change. `action` is the mutation's name. Without a caller, it is the operator's."""
    await record_each(session, caller, organization_key, action, kind, [key], fields)


async def record_each(
    session: Session,
    caller: Caller | None,
    organization_key: int,
    action: str,
    kind: Kind,
    keys: Sequence[int],
    fields: Iterable[str] = (),
) -> None:
    event = {
        "organization_id": organization_key,
        "action": action,
        "fields": [camel(field) for field in fields],
        "actor_id": caller.actor_key if caller else None,
    }
    rows = [
        event | {"id": event_key, "subject_id": ids.encode(kind, key)}
        for event_key, key in zip(new_keys(len(keys)), keys, strict=True)
    ]
    await session.insert_many(AuditEvent, rows)


def events(organization_key: int, subject_id: str | None) -> sa.Select[Any]:
    rows = AuditEvent.of(organization_key)
    if subject_id is None:
        return rows
    return rows.where(
        AuditEvent.c.subject_id == subject_id if ids.kind_of(subject_id) else sa.false()
    )
