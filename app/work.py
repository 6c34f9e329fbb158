"""All that runs in the background: what does each kind of job, and the chores."""

import asyncio

from app.changes import entries, feed
from app.changes.webhooks import deliveries, sending
from app.db.database import Database
from app.db.enums import JobKind
from app.imports import bulk, converting, exports, previews, running, undo
from app.jobs import worker
from app.jobs.chores import Chore
from app.jobs.runs import Handlers
from app.mail import outbox
from app.members import deletion
from app.members.custom import sweeping
from app.memberships import expiry
from app.organizations import removal, summaries
from app.settings import Settings

HANDLERS: Handlers = {
    JobKind.IMPORT: running.run_import,
    JobKind.UNDO_IMPORT: undo.run_undo,
    JobKind.UPDATE_MEMBERS: bulk.run_update,
    JobKind.UNDO_UPDATE_MEMBERS: undo.run_undo,
    JobKind.CHANGE_CUSTOM_FIELD: converting.run_change,
}

CHORES = [
    Chore("expire undo data", undo.expire, every="hour"),
    Chore("expire previews", previews.expire, every="hour"),
    Chore("expire exports", exports.expire, every="hour"),
    Chore("sweep replaced definitions", sweeping.sweep_all, every="hour"),
    Chore("expire changes", entries.expire, every="hour"),
    Chore("expire deliveries", deliveries.expire, every="hour"),
    Chore("expire credentials", expiry.expire, every="hour"),
    Chore("queue daily summaries", summaries.queue_due, every="hour"),
    Chore("finish deleting members", deletion.resume, every="minute"),
    Chore("finish deleting organizations", removal.resume, every="minute"),
    Chore("send webhooks", sending.send_due, every="minute", topic=feed.WEBHOOKS),
    Chore("send mail", outbox.send_due, every="minute", topic=outbox.TOPIC),
]


async def work(db: Database, settings: Settings, stopping: asyncio.Event) -> None:
    """Work until `stopping` is set, then finish the batches that are under way."""
    await worker.work(db, settings, HANDLERS, CHORES, stopping)
