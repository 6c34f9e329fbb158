"""Following the feed for a webhook: each entry that it wants becomes a delivery, exactly once."""

import logging
from typing import Any

import orjson
import sqlalchemy as sa

from app import ids
from app.changes import entries, types
from app.db.database import Database
from app.db.enums import DeliveryStatus
from app.db.keys import first_key_at, moment_of, new_keys, now
from app.db.query import sql
from app.db.query.sql import Condition, among
from app.db.session import ReadSession
from app.db.tables.changes import Change, Delivery, Webhook
from app.db.tables.users import ApiKey
from app.errors import CursorExpired
from app.ids import Kind
from app.settings import Settings

log = logging.getLogger(__name__)

MAX_PENDING = 10_000
"""For one webhook. Further entries wait in the feed until some of these are settled."""

IS_PENDING = Delivery.c.next_attempt_at.is_not(None)

_AT_ONCE = 200


async def queue_next(db: Database, webhook: Webhook) -> bool:
    """Make deliveries of the next entries. False if there is nothing more to do for now."""
    async with db.read() as session:
        pending = Delivery.select().where(Delivery.c.webhook_id == webhook.id, IS_PENDING)
        if await session.scalar(sql.count(pending)) >= MAX_PENDING:
            return False
        found, cursor = await _read_on(session, webhook)
        bodies = [await _body(session, entry) for entry in found]
    if cursor == webhook.cursor:
        return False
    new = {
        "organization_id": webhook.organization_id,
        "webhook_id": webhook.id,
        "status": DeliveryStatus.PENDING,
        "attempts": 0,
        "response_status": None,
        "next_attempt_at": now(),
    }
    rows = [
        new | {"id": key, "change_id": body["id"], "type": body["type"], "body": _text(body)}
        for key, body in zip(new_keys(len(bodies)), bodies, strict=True)
    ]
    unmoved = Webhook.update().where(Webhook.c.id == webhook.id, Webhook.c.cursor == webhook.cursor)
    async with db.write() as session:
        # Of several workers that have read the same entries, only one moves the cursor.
        if await session.execute(
            unmoved.values(cursor=cursor, position=entries.position_in(cursor))
        ):
            await session.insert_many(Delivery, rows)
    return True


async def _read_on(session: ReadSession, webhook: Webhook) -> tuple[Any, str]:
    wanted = _wanted_by(webhook)
    try:
        return await entries.read_on(session, webhook.customer_id, wanted, webhook.cursor, _AT_ONCE)
    except CursorExpired:
        log.error("A webhook has fallen behind the feed, and skips what has expired")
        expired = sa.select(sa.func.max(Change.c.position)).where(
            wanted, Change.c.subjects.is_(None)
        )
        return [], entries.cursor_after(await session.scalar(expired))


def _wanted_by(webhook: Webhook) -> Condition:
    """Of a job, only its end is sent: also to a webhook that asks just for what the job did."""
    its = Change.__table__.alias("of_job")
    did_something_wanted = sa.exists().where(
        its.c.job_id == Change.c.job_id, among(its.c.type, webhook.types)
    )
    scope = entries.within(webhook.customer_id, webhook.organization_id, webhook.include_managed)
    return scope & sa.or_(
        Change.c.job_id.is_(None) & among(Change.c.type, webhook.types),
        (Change.c.type == types.JOB_FINISHED) & did_something_wanted,
    )


async def _body(session: ReadSession, entry: Any) -> dict[str, Any]:
    body = {
        "id": entries.id_of(entry),
        "cursor": entries.ORDER.cursor(entry),
        "type": entry.type,
        "subjectId": entries.subject_id_of(entry),
        "fields": entry.fields,
        "organizationId": ids.encode(Kind.ORGANIZATION, entry.organization_id),
        "actor": entry.actor_id and {"id": await _actor_id(session, entry.actor_id)},
        "job": entry.job_id and {"id": ids.encode(Kind.JOB, entry.job_id)},
        "createdAt": moment_of(entry.id).isoformat(),
    }
    if entry.type == types.JOB_FINISHED:
        first = sa.select(sa.func.min(Change.c.position)).where(
            Change.c.job_id == entry.job_id, Change.c.type != types.JOB_CREATED
        )
        after = entries.cursor_after(await session.scalar(first) - 1)
        body["entries"] = {"after": after, "before": body["cursor"]}
    return body


async def _actor_id(session: ReadSession, key: int) -> str:
    is_key = await session.first(sa.select(ApiKey.c.id).where(ApiKey.c.id == key))
    return ids.encode(Kind.API_KEY if is_key else Kind.USER, key)


def _text(body: dict[str, Any]) -> str:
    return orjson.dumps(body).decode()


async def expire(db: Database, settings: Settings) -> None:
    old = sa.select(Delivery.c.id).where(Delivery.c.id < first_key_at(now() - entries.KEPT_FOR))
    while True:
        async with db.write() as session:
            if not (keys := await session.scalars(old.limit(2000))):
                return
            await session.delete_many(Delivery, keys)
