"""Sending what is due. Each webhook has a task of its own, so a slow receiver delays no other."""

import asyncio
import base64
import hmac
import logging
from contextlib import suppress
from datetime import datetime, timedelta
from email.utils import parsedate_to_datetime
from weakref import WeakKeyDictionary

import httpx
import sqlalchemy as sa

from app.access import guard
from app.access.suspension import is_suspended
from app.changes import feed
from app.changes.webhooks import deliveries, destinations, records
from app.db.database import Database
from app.db.enums import DeliveryStatus, MembershipStatus
from app.db.keys import now
from app.db.query import versions
from app.db.session import ReadSession, Session
from app.db.signals import woken
from app.db.tables.changes import Delivery, Feed, Webhook
from app.db.tables.organizations import Lineage, Organization
from app.db.tables.users import Membership, Role, User
from app.mail import outbox
from app.settings import Settings

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 15
RETRY_SECONDS = (5, 60, 300, 1800, *(hours * 3600 for hours in (2, 5, 10, 14, 20, 21)))
"""The waits between attempts, which add up to three days."""
DISABLED_AFTER = timedelta(days=5)
BOTH_SECRETS_FOR = timedelta(days=1)

_LONGEST_WAIT = timedelta(days=1)
_GONE = 410
_IS_SENDING = Webhook.c.enabled & ~is_suspended(Webhook.c.organization_id)
_ALARMS: WeakKeyDictionary[Database, asyncio.TimerHandle | None] = WeakKeyDictionary()
"""For each database, what will start the chore again. None while the chore is running."""


async def send_due(db: Database, settings: Settings) -> None:
    """The chore. It ends when nothing is under way, and sets an alarm for the next attempt."""
    if db in _ALARMS and _ALARMS[db] is None:
        return  # It is running here already, and has heard the same announcement.
    if alarm := _ALARMS.get(db):
        alarm.cancel()
    _ALARMS[db], seconds = None, 60.0
    try:
        seconds = min(seconds, await _send_until_idle(db, settings))
    finally:
        loop = asyncio.get_running_loop()
        _ALARMS[db] = loop.call_later(seconds, db.signals.publish, feed.WEBHOOKS)


async def _send_until_idle(db: Database, settings: Settings) -> float:
    """Returns the seconds until the next attempt is due."""
    busy: set[int] = set()

    async def work_on(key: int) -> None:
        try:
            while await _step(db, settings, key):
                pass
        except Exception:
            log.exception("Cannot send a webhook's deliveries now")
            await asyncio.sleep(1)
        busy.remove(key)
        called.set()

    with db.signals.watch(feed.WEBHOOKS) as called:
        async with asyncio.TaskGroup() as tasks:
            while True:
                async with db.read() as session:
                    waits = await _waits(session)
                for key in [key for key in waits.keys() - busy if waits[key] <= 0]:
                    busy.add(key)
                    tasks.create_task(work_on(key))
                soonest = min((waits[key] for key in waits.keys() - busy), default=60)
                if not busy and not called.is_set():
                    return soonest
                await woken(called, within=soonest)


async def _waits(session: ReadSession) -> dict[int, float]:
    """For each webhook that has work ahead, the seconds until it is due."""
    pending = sa.select(Delivery.c.next_attempt_at).where(
        Delivery.c.webhook_id == Webhook.c.id, deliveries.IS_PENDING
    )
    due_at = pending.order_by(Delivery.c.next_attempt_at).limit(1).scalar_subquery()
    has_room = ~pending.offset(deliveries.MAX_PENDING - 1).limit(1).exists()
    is_behind = (Webhook.c.position < Feed.c.position) & has_room
    rows = sa.select(Webhook.c.id, is_behind, due_at).where(
        _IS_SENDING, Feed.c.customer_id == Webhook.c.customer_id
    )
    return {
        key: 0 if behind else (due - now()).total_seconds()
        for key, behind, due in await session.all(rows)
        if behind or due
    }


async def _step(db: Database, settings: Settings, key: int) -> bool:
    """Make one attempt, or else queue more. False if neither is to be done."""
    due = Delivery.select().where(Delivery.c.webhook_id == key, Delivery.c.next_attempt_at <= now())
    async with db.read() as session:
        webhook = await session.first(Webhook.select().where(Webhook.c.id == key, _IS_SENDING))
        delivery = await session.first(
            due.order_by(Delivery.c.next_attempt_at, Delivery.c.id).limit(1)
        )
    if webhook is None:
        return False
    if delivery is None:
        return await deliveries.queue_next(db, webhook)
    if await _claim(db, delivery):
        headers, body = _headers(webhook, delivery), delivery.body.encode()
        answer = await destinations.post(settings, webhook.url, headers, body, TIMEOUT_SECONDS)
        async with db.write() as writing:
            await _settle(writing, webhook, delivery, answer)
    return True


async def _claim(db: Database, delivery: Delivery) -> bool:
    """Of several workers, one changes the row. If that one dies, the attempt comes due again."""
    unclaimed = Delivery.update().where(
        Delivery.c.id == delivery.id, Delivery.c.attempts == delivery.attempts
    )
    lost_at = now() + timedelta(seconds=TIMEOUT_SECONDS + 5)
    async with db.write() as session:
        claim = unclaimed.values(attempts=delivery.attempts + 1, next_attempt_at=lost_at)
        return bool(await session.execute(claim))


def _headers(webhook: Webhook, delivery: Delivery) -> dict[str, str]:
    timestamp = int(now().timestamp())
    signed = f"{delivery.change_id}.{timestamp}.{delivery.body}".encode()
    secrets = [webhook.secret]
    if (
        webhook.former_secret
        and webhook.rotated_at
        and now() - webhook.rotated_at < BOTH_SECRETS_FOR
    ):
        secrets.append(webhook.former_secret)
    keys = (base64.b64decode(secret.removeprefix(records.SECRET_PREFIX)) for secret in secrets)
    signatures = (base64.b64encode(hmac.digest(key, signed, "sha256")).decode() for key in keys)
    return {
        "Content-Type": "application/json",
        "User-Agent": "Rollbook",
        "webhook-id": delivery.change_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": " ".join(f"v1,{signature}" for signature in signatures),
    }


async def _settle(
    session: Session, webhook: Webhook, delivery: Delivery, answer: httpx.Response | None
) -> None:
    """`webhook` and `delivery` are as they were before the attempt."""
    status = answer.status_code if answer else None
    delivered = answer is not None and answer.is_success
    failing_since = None if delivered else webhook.failing_since or now()
    if status == _GONE or (failing_since and now() - failing_since > DISABLED_AFTER):
        await _disable(session, webhook, is_gone=status == _GONE)
    elif failing_since != webhook.failing_since:
        its_row = Webhook.update().where(Webhook.c.id == webhook.id)
        await session.execute(its_row.values(failing_since=failing_since))

    outcome, next_attempt_at = DeliveryStatus.FAILED, None
    if delivered:
        outcome = DeliveryStatus.DELIVERED
    elif delivery.attempts < len(RETRY_SECONDS) and status != _GONE:
        usual = now() + timedelta(seconds=RETRY_SECONDS[delivery.attempts])
        asked = _retry_after(answer) or usual
        outcome, next_attempt_at = (
            DeliveryStatus.PENDING,
            max(usual, min(asked, now() + _LONGEST_WAIT)),
        )
    settled = Delivery.update().where(Delivery.c.id == delivery.id)
    await session.execute(
        settled.values(status=outcome, response_status=status, next_attempt_at=next_attempt_at)
    )


def _retry_after(answer: httpx.Response | None) -> datetime | None:
    text = answer.headers.get("retry-after", "") if answer else ""
    with suppress(ValueError, OverflowError):
        if text.isdecimal():
            return now() + timedelta(seconds=int(text))
        return parsedate_to_datetime(text).astimezone()
    return None


async def _disable(session: Session, webhook: Webhook, is_gone: bool) -> None:
    await guard.lock(session, webhook.organization_id)
    # Another worker may have been quicker, or a user may have mended it meanwhile.
    unchanged = Webhook.select().where(
        Webhook.c.id == webhook.id, Webhook.c.revision == webhook.revision
    )
    if not await session.first(unchanged):
        return
    await versions.update(session, Webhook, webhook.id, {"enabled": False}, None)
    await records.note(session, None, "disableWebhook", webhook, ["enabled"])
    organization = await session.get(Organization, webhook.organization_id)
    cause = "answered 410 Gone" if is_gone else f"has failed for {DISABLED_AFTER.days} days"
    # Only the host is named, since the rest of a webhook's URL is often a secret.
    body = (
        f"A webhook of {outbox.one_line(organization.name)} is switched off, because its receiver "
        f"at {httpx.URL(webhook.url).host} {cause}.\n\n"
        "Mend the receiver, then enable the webhook again. What happens until then is not sent, "
        "but stays in the change feed for 30 days.\n"
    )
    admins = await _admins(session, organization.id)
    await outbox.queue(session, organization.id, admins, "A webhook is switched off", body)


async def _admins(session: ReadSession, organization_key: int) -> list[str]:
    """Those who may manage its webhooks: its own, or if it has none, the nearest above it."""
    rows = sa.select(Membership.c.organization_id, User.c.email).where(
        Lineage.c.organization_id == organization_key,
        Membership.c.organization_id == Lineage.c.ancestor_id,
        Membership.c.status == MembershipStatus.ACTIVE,
        Membership.c.user_id == User.c.id,
        Membership.c.role_id == Role.c.id,
        Role.c.permissions.bitwise_and(records.TO_MANAGE) == records.TO_MANAGE,
    )
    found = await session.all(rows)
    # An organization is made after those above it, so the nearest has the highest key.
    nearest = max((key for key, _ in found), default=None)
    return [email for key, email in found if key == nearest]
