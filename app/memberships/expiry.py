"""Clearing away what has expired. Nothing depends on it: each use checks the time itself."""

from app.access import attempts
from app.db.database import Database
from app.memberships import codes, sessions
from app.settings import Settings


async def expire(db: Database, settings: Settings) -> None:
    for kind in (sessions, codes, attempts):
        async with db.write() as session:
            await kind.expire(session)
