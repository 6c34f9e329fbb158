"""The operator's commands for a SQLite installation's data."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.running import existing_database, with_database
from app.errors import OperatorError
from app.settings import Settings, from_environment

if TYPE_CHECKING:
    from app.db.backends.sqlite import Sqlite
    from app.db.database import Database

commands = typer.Typer()


@commands.command()
def backup(file: Annotated[Path, typer.Argument(help="Where to write the copy.")]) -> None:
    """Copy a SQLite installation, running or not, into one file."""
    from app.db import copying

    source = _existing_sqlite(from_environment(), "For PostgreSQL, use pg_dump.")
    copying.back_up(source.path, file)
    print(f"Wrote {file}. To restore it, make it rollbook.db in an empty data directory.")


@commands.command()
def copy_to(
    url: Annotated[str, typer.Argument(help="An empty database: postgresql://…")],
) -> None:
    """Copy a SQLite installation into PostgreSQL, with its ids, credentials and attachments."""
    from app.db import copying
    from app.db.connect import connect

    if not url.startswith(("postgresql", "postgres:")):
        raise OperatorError("The target must be a postgresql://… URL.")
    settings = from_environment()
    served = _existing_sqlite(settings, "Unset ROLLBOOK_DATABASE_URL.").is_served()

    async def copy(source: "Database") -> str:
        async with connect(settings.model_copy(update={"database_url": url})) as target:
            return f"Copied {await copying.copy_all(source, target):,} rows to {target}."

    print(with_database(copy, settings), "Set ROLLBOOK_DATABASE_URL to use it.")
    if served:
        print(
            "A server is still running on SQLite: its later changes are not copied.",
            file=sys.stderr,
        )


def _existing_sqlite(settings: Settings, otherwise: str) -> "Sqlite":
    from app.db.backends.sqlite import Sqlite

    db = existing_database(settings)
    if not isinstance(db, Sqlite):
        raise OperatorError(f"This command reads a SQLite installation. {otherwise}")
    return db
