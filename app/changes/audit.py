"""The audit trail: who did what to which object. It holds the names of fields, never values."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app import ids
from app.access.callers import Caller
from app.changes import feed, types
from app.db.keys import new_keys
from app.db.session import Session
from app.db.tables.system import AuditEvent
from app.ids import Kind
from app.text import camel

Entries = Mapping[str, Sequence[str]]
"""For each type of entry in the feed, the fields that it names."""


async def record(
    session: Session,
    caller: Caller | None,
    organization_key: int,
    action: str,
    kind: Kind,
    key: int,
    fields: Iterable[str] = (),
    entries: Entries | None = None,
) -> None:
    """Note a change in the audit trail and in the feed. `action` is the mutation's name.

    Without a caller, it is the operator's. `entries` are for when the action does not say enough.
    """
    await record_each(session, caller, organization_key, action, kind, [key], fields, entries)


async def record_each(
    session: Session,
    caller: Caller | None,
    organization_key: int,
    action: str,
    kind: Kind,
    keys: Sequence[int],
    fields: Iterable[str] = (),
    entries: Entries | None = None,
) -> None:
    fields, actor_key = list(fields), caller.actor_key if caller else None
    if entries is None:
        # A job writes its own entries: when it is queued, as it works, and when it ends.
        entries = {} if kind is Kind.JOB else {types.of_action(action, kind): fields}
    for type, named in entries.items():
        feed.add(session, organization_key, type, kind, keys, named, actor_key=actor_key)
    event = {
        "organization_id": organization_key,
        "action": action,
        "fields": [camel(field) for field in fields],
        "actor_id": actor_key,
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
