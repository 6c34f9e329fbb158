"""Procrastinate's own tables, kept in step with whichever version of it is installed.

It does not note which of its migrations have run, so a table of ours does.
"""

from pathlib import Path
from typing import Any

from procrastinate.schema import SchemaManager

from app.db.backends.postgres import Postgres

MIGRATIONS = sorted(Path(SchemaManager.get_migrations_path()).glob("*.sql"))

_IN_RELEASE_1 = "03.04.00_50_post_add_retry_failed_job_procedure"
_CREATE = "CREATE TABLE IF NOT EXISTS procrastinate_applied (migration text PRIMARY KEY)"
# Version 0.1.0 kept the note in a comment, which a dump may have left out.
_LAST_APPLIED = f"""
    SELECT coalesce(
      (SELECT max(migration COLLATE "C") FROM procrastinate_applied),
      (SELECT coalesce(obj_description(oid, 'pg_class'), '{_IN_RELEASE_1}') FROM pg_class
       WHERE oid = to_regclass(quote_ident(current_schema()) || '.procrastinate_jobs'))
    )
"""
_NOTE = "INSERT INTO procrastinate_applied VALUES ($1) ON CONFLICT DO NOTHING"


async def upgrade(db: Postgres) -> None:
    """A transaction for each migration: some use an enum's value that the one before has added."""
    applied = None
    while applied is None or applied < MIGRATIONS[-1].stem:
        async with db.migrating() as connection:
            # Only the driver itself runs a script of several statements.
            applied = await _apply_next((await connection.get_raw_connection()).driver_connection)


async def _apply_next(driver: Any) -> str:
    await driver.execute(_CREATE)
    applied: str | None = await driver.fetchval(_LAST_APPLIED)
    if applied is None:
        await driver.execute(SchemaManager.get_schema())
        applied = MIGRATIONS[-1].stem
    elif following := next((path for path in MIGRATIONS if path.stem > applied), None):
        await driver.execute(following.read_text())
        applied = following.stem
    await driver.execute(_NOTE, applied)
    return applied
