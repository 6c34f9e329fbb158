"""Alembic's migrations. One that has been released is never edited."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.errors import OperatorError

_SCHEMA_OF_TRIGRAMS = (
    "SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'pg_trgm'"
)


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
    if current is None and connection.dialect.name == "postgresql":
        command.upgrade(config, "0001")
        with _trigrams_in_reach(connection):
            command.upgrade(config, "0002")
    command.upgrade(config, "head")


@contextmanager
def _trigrams_in_reach(connection: sa.Connection) -> Iterator[None]:
    """The search index names pg_trgm's operators without a schema, but hosts install it anywhere.

    That schema may hold other tables too, so it is on the path for this one migration only.
    """
    usual = connection.scalar(sa.select(sa.func.current_setting("search_path")))
    schema = connection.scalar(sa.text(_SCHEMA_OF_TRIGRAMS))
    if schema:
        connection.execute(sa.select(sa.func.set_config("search_path", f"{usual}, {schema}", True)))
    yield
    connection.execute(sa.select(sa.func.set_config("search_path", usual, True)))
