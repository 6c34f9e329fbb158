"""What every subscription does: read again when woken, check access, and outlast an outage."""

from collections.abc import AsyncGenerator, Awaitable, Callable
from typing import TypeVar

from app.access import grants
from app.access.callers import Caller, caller_with
from app.db.database import Database
from app.db.failures import Unavailable
from app.db.session import ReadSession
from app.db.signals import woken
from app.errors import Unauthenticated

Found = TypeVar("Found")

RECHECK_SECONDS = 30.0
"""A credential's expiry is the one change that nobody announces."""
_RETRY_SECONDS = 5.0


async def watch(
    db: Database, caller: Caller, read: Callable[[ReadSession], Awaitable[Found]], *topics: str
) -> AsyncGenerator[Found]:
    """What `read` finds now, and again whenever that may have changed.

    It also runs when the caller may have lost a permission, and should raise if it has.
    """
    with db.signals.watch(*topics, grants.topic(caller.customer_key)) as changed:
        while True:
            try:
                async with db.read() as session:
                    if not await caller_with(session, caller.credential_key):
                        raise Unauthenticated("This credential has expired or was revoked.")
                    found = await read(session)
            except Unavailable:
                await woken(changed, within=_RETRY_SECONDS)
                continue
            yield found
            await woken(changed, within=RECHECK_SECONDS)
