"""Chores: work that comes round again, such as sending mail and cleaning up."""

import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Literal

from app.db.database import Database
from app.settings import Settings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Chore:
    """It finds what is due in the database, so running it twice, or at once, does no harm."""

    name: str
    run: Callable[[Database, Settings], Awaitable[None]]
    every: Literal["minute", "hour"]
    topic: str | None = None
    """Announcing this starts it at once. It also runs when a worker starts."""

    async def attempt(self, db: Database, settings: Settings) -> None:
        try:
            await self.run(db, settings)
        except Exception:
            log.exception("The chore %r failed, and will be tried again", self.name)
