"""Webhooks, and their deliveries."""

from collections.abc import Awaitable
from datetime import datetime

import strawberry
from strawberry import UNSET, Parent

from app import ids
from app.api.context import Info
from app.api.core.connections import Connection, nested_connection, organization_connection
from app.api.core.fields import field_of, mutation
from app.api.core.inputs import given, key_of
from app.api.core.nodes import DeletePayload, Node, Payload, created_at, node
from app.api.core.rows import shown_as
from app.api.types.organizations import Organization
from app.changes.webhooks import records
from app.db.enums import DeliveryStatus
from app.db.query.paging import PageArgs, newest_first, oldest_first
from app.db.tables.base import Entity
from app.db.tables.changes import Delivery
from app.db.tables.changes import Webhook as WebhookRow
from app.ids import Kind

_ASKS_THE_DNS = 100_000


@node(Kind.WEBHOOK, WebhookRow, records.webhook_by_key)
@strawberry.type
class Webhook(Node):
    """A URL to which the change feed's entries are posted, as Standard Webhooks specifies."""

    url: str
    """Where they go."""
    types: list[str]
    """The types of entry that it is sent."""
    include_managed: bool
    """Whether it is also sent those of the organizations beneath its own."""
    enabled: bool
    """False once a user, a 410, or five days of failures have switched it off."""


@strawberry.type
class WebhookDelivery:
    """One entry on its way to a webhook. It is kept for 30 days."""

    change_id: strawberry.ID
    """The entry's id, which is sent as `webhook-id`."""
    type: str
    """The entry's type."""
    status: DeliveryStatus
    """Where it stands."""
    attempts: int
    """How often it has been tried."""
    response_status: int | None
    """The HTTP status of the last attempt; null if that got no answer."""
    next_attempt_at: datetime | None
    """When it is tried next, if it is pending."""


@strawberry.input
class WebhookInput:
    """A webhook's settings. In an update, a field that is left out is kept."""

    url: str | None = UNSET
    """An `https://` URL of a public address. A new webhook needs one."""
    types: list[str] | None = UNSET
    """The types of entry to send: by default, all that the caller may read."""
    include_managed: bool | None = UNSET
    """Also send those of all the organizations beneath. False by default."""
    enabled: bool | None = UNSET
    """True by default. What happens while it is disabled is not sent later."""


@strawberry.type
class WebhookPayload(Payload):
    """The result of changing a webhook."""

    webhook: Webhook | None = None
    """The webhook as it is now."""
    secret: str | None = None
    """What its deliveries are signed with. It is shown only when it is made or rotated."""


field_of(Webhook)(created_at)
field_of(WebhookDelivery)(created_at)


@field_of(WebhookDelivery, name="id")
def delivery_id(delivery: Parent[Entity]) -> strawberry.ID:
    """Names it in `retryWebhookDelivery`."""
    return strawberry.ID(ids.encode(Kind.DELIVERY, delivery.id))


@field_of(Webhook)
def deliveries(
    webhook: Parent[Entity], info: Info, page_args: PageArgs
) -> Awaitable[Connection[WebhookDelivery]]:
    """What it was sent, and is still to be sent, the newest first."""
    lists, order = records.deliveries_by_webhook, newest_first(Delivery)
    return nested_connection(info, WebhookDelivery, lists, webhook.id, order, page_args)


@field_of(Organization)
async def webhooks(
    organization: Parent[Entity], info: Info, page_args: PageArgs
) -> Connection[Webhook] | None:
    """Its webhooks, the oldest first. Needs ORGANIZATION_WRITE."""
    rows, order = WebhookRow.of(organization.id), oldest_first(WebhookRow)
    return await organization_connection(
        info, Webhook, organization.id, records.TO_MANAGE, rows, order, page_args
    )


@mutation(WebhookPayload, cost=_ASKS_THE_DNS)
async def create_webhook(
    info: Info, organization_id: strawberry.ID, input: WebhookInput
) -> WebhookPayload:
    """Add one of up to 10 webhooks. Needs ORGANIZATION_WRITE, and the right to read its types."""
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    checked = await records.check(info.context.client.settings, {"url": None} | given(input))
    async with info.context.db.write() as session:
        return _with_secret(await records.create(session, caller, key, *checked))


@mutation(WebhookPayload, cost=_ASKS_THE_DNS)
async def update_webhook(info: Info, id: strawberry.ID, input: WebhookInput) -> WebhookRow:
    """Change a webhook. Needs ORGANIZATION_WRITE, and the right to read its old and new types."""
    caller = info.context.caller
    checked = await records.check(info.context.client.settings, given(input))
    async with info.context.db.write() as session:
        return await records.update(session, caller, key_of(Kind.WEBHOOK, id), *checked)


@mutation(WebhookPayload)
async def rotate_webhook_secret(info: Info, id: strawberry.ID) -> WebhookPayload:
    """Give a webhook a new secret. For a day, deliveries are signed with the former one too."""
    caller = info.context.caller
    async with info.context.db.write() as session:
        return _with_secret(await records.rotate_secret(session, caller, key_of(Kind.WEBHOOK, id)))


@mutation(DeletePayload)
async def delete_webhook(info: Info, id: strawberry.ID) -> strawberry.ID:
    """Delete a webhook and its deliveries. Needs what changing it needs."""
    caller = info.context.caller
    async with info.context.db.write() as session:
        await records.delete(session, caller, key_of(Kind.WEBHOOK, id))
    return id


@mutation(WebhookPayload)
async def retry_webhook_delivery(info: Info, id: strawberry.ID) -> WebhookRow:
    """Send a delivery again now, whatever its status. Needs what changing its webhook needs.

    Args:
        id: The delivery's id.
    """
    caller = info.context.caller
    async with info.context.db.write() as session:
        return await records.retry(session, caller, key_of(Kind.DELIVERY, id))


def _with_secret(webhook: WebhookRow) -> WebhookPayload:
    return WebhookPayload(webhook=shown_as(Webhook, webhook), secret=webhook.secret)
