"""Clearing away what has expired. No check depends on it: each use checks the time itself."""

from app.access import attempts, id_tokens
from app.db.database import Database
from app.memberships import codes, password_resets, sessions, user_changes
from app.settings import Settings


async def expire(db: Database, settings: Settings) -> None:
    for kind in (sessions, codes, password_resets, attempts, id_tokens):
        async with db.write() as session:
            await kind.expire(session)
    await user_changes.delete_strangers(db)
