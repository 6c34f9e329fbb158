"""Alembic's migrations. One that has been released is never edited."""

from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.errors import OperatorError


def is_described(name: str | None, *_: object) -> bool:
    """Whether `db.tables` describes a table or an index. The others are made by hand."""
    return not (name or "").startswith(("member_search", "procrastinate_"))


def upgrade(connection: sa.Connection) -> None:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    scripts = ScriptDirectory.from_config(config)
    current = MigrationContext.configure(connection).get_current_revision()
    if current == scripts.get_current_head():
        return
    if current is not None and current not in {each.revision for each in scripts.walk_revisions()}:
        raise OperatorError(
            f"The database was written by a newer version of Rollbook (format {current}). "
            "Upgrade Rollbook to open it."
        )
    command.upgrade(config, "head")
