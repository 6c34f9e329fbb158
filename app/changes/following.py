"""Following the feed live. A follower holds only its cursor, so a slow one has no queue."""

from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing
from typing import Any

from app.access import guard, watching
from app.access.callers import Caller
from app.changes import entries, feed, types
from app.db.database import Database
from app.db.enums import NO_PERMISSION
from app.db.keys import new_key
from app.db.session import ReadSession

BATCH = 100


async def follow(
    db: Database,
    caller: Caller,
    organization_key: int,
    include_managed: bool,
    wanted: Sequence[str] | None,
    after: str | None,
) -> AsyncGenerator[Sequence[Any]]:
    """It ends with an error once the caller may read none of the wanted types there."""
    readable = entries.readable(caller, organization_key, include_managed, wanted)
    opening = types.opening(types.TO_READ if wanted is None else wanted)
    own_topic = f"more:{new_key()}"

    async def read(session: ReadSession) -> Sequence[Any]:
        nonlocal after
        held = await guard.require(session, caller, organization_key, NO_PERMISSION)
        if opening:
            guard.require_any(held, opening)
        which = readable
        if not include_managed:
            # What the caller holds is known, so many followers can share one simple statement.
            names = frozenset(types.readable_with(held))
            which = entries.of_types(
                organization_key, names if wanted is None else names & {*wanted}
            )
        if after is None:
            after = entries.cursor_after(await entries.head(session, caller.customer_key))
        batch, after = await entries.read_on(session, caller.customer_key, which, after, BATCH)
        return batch

    batches = watching.watch(db, caller, read, feed.topic(caller.customer_key), own_topic)
    async with aclosing(batches):
        async for batch in batches:
            if len(batch) == BATCH:
                db.signals.publish(own_topic)
            if batch:
                yield batch
