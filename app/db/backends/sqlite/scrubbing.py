"""Removing from SQLite's files what is left of erased rows.

`secure_delete` zeroes a row where it lies. Copies stay in the search index, in the write-ahead
log, and now and then in a page that the row was once moved out of.
"""

import sqlalchemy as sa

from app.db.backends.pool import Connection
from app.db.database import Database

REWRITTEN_UP_TO_BYTES = 32 * 1024 * 1024
"""A larger file would keep other writers waiting for too long."""

_MERGE_PAGES = 500


async def merge_search_index(db: Database) -> None:
    # A negative amount starts merging the whole index. Other writers get turns in between.
    pages = -_MERGE_PAGES
    changes = sa.select(sa.func.total_changes())
    while True:
        merge = f"INSERT INTO member_search (member_search, rank) VALUES ('merge', {pages})"
        async with db.write() as session:
            before = await session.scalar(changes)
            await session.execute(sa.text(merge))
            if await session.scalar(changes) - before < 2:
                return
        pages = _MERGE_PAGES


async def rewrite_and_empty_log(connection: Connection) -> bool:
    """On the writer, outside a transaction. False if a long read still needs the log."""

    async def pragma(text: str) -> int:
        [row] = await connection.read(f"PRAGMA {text}", (), None)
        return int(row[0])

    if await pragma("page_count") * await pragma("page_size") <= REWRITTEN_UP_TO_BYTES:
        await connection.change("VACUUM")
    patience = await pragma("busy_timeout")
    await pragma("busy_timeout = 1000")
    try:
        return not await pragma("wal_checkpoint(TRUNCATE)")
    finally:
        await pragma(f"busy_timeout = {patience}")
