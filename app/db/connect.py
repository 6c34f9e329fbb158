"""Opening the database that the settings name, up to date and ready."""

import sqlite3
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import asyncpg
import sqlalchemy as sa

from app.db import keys, migrations, tables
from app.db.backends.postgres import Postgres
from app.db.backends.sqlite import Sqlite
from app.db.database import Database
from app.db.failures import Unavailable
from app.db.tables.system import Installation
from app.errors import OperatorError
from app.settings import Settings

_CANNOT_OPEN = (
    *(OSError, ValueError, sqlite3.Error, sa.exc.DBAPIError),
    *(asyncpg.PostgresError, asyncpg.InterfaceError, Unavailable),
)


@asynccontextmanager
async def connect(settings: Settings) -> AsyncIterator[Database]:
    db = named_by(settings)
    try:
        await _prepare(db)
        yield db
    finally:
        await db.close()


def named_by(settings: Settings) -> Database:
    """The database, not opened yet."""
    timeout = settings.statement_timeout
    if settings.database_url is None:
        return Sqlite(settings.data_dir / "rollbook.db", timeout)
    scheme, _, rest = settings.database_url.partition("://")
    match scheme.partition("+")[0]:
        case "postgresql" | "postgres":
            return Postgres(f"postgresql://{rest}", timeout, settings.database_connections)
        case "sqlite" if rest.startswith("/") and rest not in ("/", "/:memory:"):
            return Sqlite(Path(rest[1:]), timeout)
    raise OperatorError("The database URL must be postgresql://… or sqlite:///path/to/file.")


async def _prepare(db: Database) -> None:
    tables.metadata()
    numbered = Installation.update().values(processes=Installation.c.processes + 1)
    try:
        await db.open()
        async with db.migrating() as connection:
            await connection.run_sync(migrations.upgrade)
            installation = (await connection.execute(numbered.returning(*Installation.c))).one()
    except _CANNOT_OPEN as error:
        cause = getattr(error, "orig", error)
        reason = str(cause).partition("\n")[0] or type(cause).__name__
        raise OperatorError(f"Cannot open the database at {db}: {reason}") from error
    keys.number_process(installation.processes)
    db.signing_key = installation.signing_key
