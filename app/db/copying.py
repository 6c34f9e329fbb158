"""Copying: a SQLite installation to a file or into PostgreSQL, and one customer out of either."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from app.db import ownership, tables
from app.db.connect import connect
from app.db.database import Database
from app.db.query.sql import Condition
from app.db.session import ConnectedSession, Session
from app.db.tables.organizations import Organization
from app.db.tables.system import FileChunk, Installation
from app.db.tables.users import SuspendedCustomer
from app.errors import OperatorError
from app.settings import Settings


def back_up(source: Path, target: Path) -> None:
    """The copy is of one moment, and in the format that the source has."""
    with _drafted(target) as draft, closing(sqlite3.connect(source, timeout=60)) as connection:
        connection.execute("VACUUM INTO ?", [str(draft)])


async def export_customer(source: Database, customer_key: int, directory: Path) -> int:
    """Copy one moment of a customer's rows into a new installation, and say how many there were.

    That one has a signing key of its own, and does not inherit a suspension.
    """
    copied = 0
    with _drafted(_database_in(directory)) as draft:
        async with (
            connect(Settings(database_url=f"sqlite:///{draft}")) as target,
            source.snapshot() as reading,
            target.write() as writing,
        ):
            for table in ownership.customers_tables():
                if table is not SuspendedCustomer.__table__:
                    theirs = ownership.belongs_to(table, customer_key)
                    copied += await _copy_table(reading, writing, table, theirs)
    return copied


async def copy_all(source: Database, target: Database) -> int:
    """Copy one moment's rows in one transaction, and say how many there were."""
    copied = 0
    async with source.snapshot() as reading, target.write() as writing:
        if await writing.first(Organization.select().limit(1)):
            raise OperatorError(f"The database at {target} is not empty.")
        await writing.execute(Installation.delete())
        for table in tables.metadata().sorted_tables:
            copied += await _copy_table(reading, writing, table, sa.true())
        await writing.execute(sa.text("ANALYZE"))
    return copied


async def _copy_table(
    reading: ConnectedSession, writing: Session, table: sa.Table, which: Condition
) -> int:
    # Rows that refer to others in the same table come last.
    inward = [key.parent.is_not(None) for key in table.foreign_keys if key.references(table)]
    passes = [~inward[0], inward[0]] if inward else [sa.true()]
    size = 16 if table is FileChunk.__table__ else 5000
    copied = 0
    for part in passes:
        in_order = table.select().where(which, part).order_by(*table.primary_key)
        async for rows in reading.in_parts(in_order, size):
            columns = zip(table.c.keys(), zip(*rows, strict=True), strict=True)
            await writing.insert_columns(table, dict(columns))
            copied += len(rows)
    return copied


def _database_in(directory: Path) -> Path:
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        if any(directory.iterdir()):
            raise OperatorError(f"{directory} is not empty. Choose another directory.")
    except OSError as error:
        raise OperatorError(f"Cannot write to {directory}: {error}") from error
    return directory / "rollbook.db"


@contextmanager
def _drafted(target: Path) -> Iterator[Path]:
    """An empty file that only its owner reads, and that gets the target's name once it is whole."""
    if target.exists():
        raise OperatorError(f"{target} exists already. Choose another name.")
    try:
        with TemporaryDirectory(prefix=".rollbook-", dir=target.parent) as folder:
            draft = Path(folder, target.name)
            draft.touch(mode=0o600)
            yield draft
            # Closing moves SQLite's log into the file, and says nothing if there is no room for it.
            if Path(f"{draft}-wal").exists():
                raise OperatorError(f"Cannot finish {target}. Is the disk full?")
            with draft.open("rb") as file:
                os.fsync(file.fileno())
            draft.rename(target)
    except (OSError, sqlite3.Error) as error:
        # The whole text of an OSError names the draft, which would mean nothing to the operator.
        reason = getattr(error, "strerror", None) or error
        raise OperatorError(f"Cannot write {target}: {reason}") from error
