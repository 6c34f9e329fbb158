"""Procrastinate's own tables, kept in step with whichever version of it is installed."""

from pathlib import Path
from typing import Any

from procrastinate.schema import SchemaManager

from app.db.backends.postgres import Postgres

_MIGRATIONS = sorted(Path(SchemaManager.get_migrations_path()).glob("*.sql"))
_APPLIED = "SELECT obj_description(to_regclass('procrastinate_jobs'), 'pg_class')"


async def upgrade(db: Postgres) -> None:
    """Procrastinate does not note which of its migrations ran, so a table's comment does."""
    async with db.migrating() as connection:
        # Only the driver itself runs a script of several statements.
        driver: Any = (await connection.get_raw_connection()).driver_connection
        applied = await driver.fetchval(_APPLIED)
        if applied is None:
            scripts = [SchemaManager.get_schema()]
        else:
            scripts = [path.read_text() for path in _MIGRATIONS if path.stem > applied]
        for script in scripts:
            await driver.execute(script)
        if scripts:
            await driver.execute(f"COMMENT ON TABLE procrastinate_jobs IS '{_MIGRATIONS[-1].stem}'")
