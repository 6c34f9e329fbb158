"""Files, kept in the database in chunks so that none is ever whole in memory."""

import asyncio
from collections.abc import AsyncIterator
from itertools import count
from typing import BinaryIO

import sqlalchemy as sa

from app.db.database import Database
from app.db.keys import new_key
from app.db.session import Session
from app.db.tables.system import File, FileChunk

CHUNK_BYTES = 1024 * 1024


async def store(session: Session, organization_key: int, content: BinaryIO) -> int:
    file = await session.insert(File, id=new_key(), organization_id=organization_key)
    content.seek(0)
    positions = count()
    while data := await asyncio.to_thread(content.read, CHUNK_BYTES):
        chunk = {"file_id": file.id, "position": next(positions), "data": data}
        await session.execute_each(FileChunk.insert(), [chunk])
    return file.id


async def read(db: Database, key: int) -> AsyncIterator[bytes]:
    """The file's chunks, with no connection held while a slow client takes them."""
    chunks = sa.select(FileChunk.c.data).where(FileChunk.c.file_id == key)
    for position in count():
        async with db.read() as session:
            data = await session.scalar(chunks.where(FileChunk.c.position == position))
        if data is None:
            return
        yield data


def size_of(content: BinaryIO) -> int:
    return content.seek(0, 2)
