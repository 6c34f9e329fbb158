"""Managing webhooks. That takes ORGANIZATION_WRITE, and the right to read what they send."""

import base64
import secrets
from collections.abc import Mapping, Sequence
from typing import Any

from app import text
from app.access import guard
from app.access.callers import Caller
from app.changes import audit, entries, feed, types
from app.changes.reasons import ChangeReason
from app.changes.webhooks import destinations
from app.db.enums import DeliveryStatus, Permission
from app.db.keys import now
from app.db.query import paging, sql, versions
from app.db.query.paging import Lists
from app.db.session import ReadSession, Session
from app.db.tables.changes import Delivery, Webhook
from app.db.tables.organizations import Organization
from app.errors import Problems, Refusal
from app.ids import Kind
from app.settings import Settings

MAX_WEBHOOKS = 10
TO_MANAGE = Permission.ORGANIZATION_WRITE
SECRET_PREFIX = "whsec_"

webhook_by_key = guard.readable(Webhook, TO_MANAGE)


async def deliveries_by_webhook(session: ReadSession, caller: Caller, keys: Sequence[int]) -> Lists:
    readable = await webhook_by_key(session, caller, keys)
    return paging.Separate(
        {key: Delivery.select().where(Delivery.c.webhook_id == key) for key in readable}
    )


async def check(settings: Settings, given: Mapping[str, Any]) -> tuple[dict[str, Any], Problems]:
    """The values to store, and what is wrong with them. It asks the DNS, so it holds no lock."""
    values = {name: value for name, value in given.items() if value is not None}
    problems = Problems()
    with problems.at("input", "url"):
        if "url" in given:
            values["url"] = text.required(given["url"], destinations.MAX_URL)
            await destinations.check(settings, values["url"])
    with problems.at("input", "types"):
        if "types" in values and not (checked := types.checked(values["types"])):
            raise Refusal.of(ChangeReason.WEBHOOK_TYPES_MISSING)
        if "types" in values:
            values["types"] = checked
    return values, problems


async def create(
    session: Session,
    caller: Caller,
    organization_key: int,
    values: dict[str, Any],
    problems: Problems,
) -> Webhook:
    await guard.claim(session, caller, Organization, organization_key, TO_MANAGE, "organizationId")
    with problems.at():
        if await session.scalar(sql.count(Webhook.of(organization_key))) >= MAX_WEBHOOKS:
            raise Refusal.of(ChangeReason.TOO_MANY_WEBHOOKS, max=MAX_WEBHOOKS)
    problems.refuse_if_any()
    held = await _require_readable(session, caller, organization_key, values.get("types", ()))
    defaults = {"types": types.readable_with(held), "include_managed": False, "enabled": True}
    webhook = await session.insert(
        Webhook,
        organization_id=organization_key,
        customer_id=caller.customer_key,
        secret=_new_secret(),
        **defaults | values,
        **await _from_now(session, caller.customer_key),
        **versions.created(caller.actor_key),
    )
    await note(session, caller, "createWebhook", webhook, list(values))
    return webhook


async def update(
    session: Session, caller: Caller, key: int, values: dict[str, Any], problems: Problems
) -> Webhook:
    webhook = await _claim(session, caller, key)
    problems.refuse_if_any()
    await _require_readable(session, caller, webhook.organization_id, values.get("types", ()))
    changes = versions.changes_to(webhook, values)
    await note(session, caller, "updateWebhook", webhook, list(changes))
    if changes.get("enabled"):
        changes |= await _from_now(session, caller.customer_key)
    if changes.keys() & {"enabled", "url"}:
        changes["failing_since"] = None
    return await versions.update(session, Webhook, key, changes, caller.actor_key)


async def rotate_secret(session: Session, caller: Caller, key: int) -> Webhook:
    webhook = await _claim(session, caller, key)
    await note(session, caller, "rotateWebhookSecret", webhook, ["secret"])
    changes = {"secret": _new_secret(), "former_secret": webhook.secret, "rotated_at": now()}
    return await versions.update(session, Webhook, key, changes, caller.actor_key)


async def delete(session: Session, caller: Caller, key: int) -> None:
    webhook = await _claim(session, caller, key)
    await versions.delete(session, Webhook, key)
    await note(session, caller, "deleteWebhook", webhook, [])


async def retry(session: Session, caller: Caller, key: int) -> Webhook:
    delivery = await guard.claim(session, caller, Delivery, key, TO_MANAGE)
    webhook = await _claim(session, caller, delivery.webhook_id)
    if not webhook.enabled:
        raise Refusal.of(ChangeReason.WEBHOOK_DISABLED, "id")
    again = Delivery.update().values(status=DeliveryStatus.PENDING, next_attempt_at=now())
    await session.execute(again.where(Delivery.c.id == key))
    await note(session, caller, "retryWebhookDelivery", webhook, ["deliveries"])
    session.announce(feed.WEBHOOKS)
    return webhook


async def note(
    session: Session, caller: Caller | None, action: str, webhook: Webhook, fields: list[str]
) -> None:
    await audit.record(
        session, caller, webhook.organization_id, action, Kind.WEBHOOK, webhook.id, fields
    )


async def _claim(session: Session, caller: Caller, key: int) -> Webhook:
    webhook = await guard.claim(session, caller, Webhook, key, TO_MANAGE)
    await _require_readable(session, caller, webhook.organization_id, webhook.types)
    return webhook


async def _require_readable(
    session: ReadSession, caller: Caller, organization_key: int, sent: Sequence[str]
) -> Permission:
    """Returns all that the caller holds there, and so in all organizations beneath."""
    held = await guard.require(session, caller, organization_key, TO_MANAGE)
    for name in sent:
        guard.require_any(held, types.TO_READ[name])
    return held


async def _from_now(session: ReadSession, customer_key: int) -> dict[str, Any]:
    position = await entries.head(session, customer_key)
    return {"cursor": entries.cursor_after(position), "position": position}


def _new_secret() -> str:
    return SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
