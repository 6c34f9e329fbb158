"""Copying a whole SQLite installation: to a backup file, or into PostgreSQL."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from app.db import tables
from app.db.database import Database
from app.db.query import bulk
from app.db.session import ConnectedSession, Session
from app.db.tables.organizations import Organization
from app.db.tables.system import FileChunk, Installation
from app.errors import OperatorError


def back_up(source: Path, target: Path) -> None:
    """The copy is of one moment, in the format that the source has, and appears only when whole."""
    if target.exists():
        raise OperatorError(f"{target} exists already. Choose another name.")
    try:
        with TemporaryDirectory(prefix=".rollbook-", dir=target.parent) as folder:
            draft = Path(folder, target.name)
            draft.touch(mode=0o600)
            with closing(sqlite3.connect(source, timeout=60)) as connection:
                connection.execute("VACUUM INTO ?", [str(draft)])
            with draft.open("rb") as file:
                os.fsync(file.fileno())
            draft.rename(target)
    except (OSError, sqlite3.Error) as error:
        raise OperatorError(f"Cannot write the backup {target}: {error}") from error


async def copy_all(source: Database, target: Database) -> int:
    """Copy one moment's rows in one transaction, and say how many there were."""
    copied = 0
    async with source.snapshot() as reading, target.write() as writing:
        if await writing.first(Organization.select().limit(1)):
            raise OperatorError(f"The database at {target} is not empty.")
        await writing.execute(Installation.delete())
        for table in tables.metadata().sorted_tables:
            copied += await _copy_table(reading, writing, table)
        await writing.execute(sa.text("ANALYZE"))
    return copied


async def _copy_table(reading: ConnectedSession, writing: Session, table: sa.Table) -> int:
    # Rows that refer to others in the same table come last.
    inward = [key.parent.is_not(None) for key in table.foreign_keys if key.references(table)]
    passes = [~inward[0], inward[0]] if inward else [sa.true()]
    size = 16 if table is FileChunk.__table__ else 5000
    copied = 0
    for part in passes:
        result = await reading.connection.stream(
            table.select().where(part).order_by(*table.primary_key)
        )
        async for rows in result.mappings().partitions(size):
            await bulk.insert(writing.connection, table, bulk.by_column(rows))
            copied += len(rows)
    return copied
