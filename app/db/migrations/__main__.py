"""`make migration NAME=…`: write the next migration, from how the tables differ from the last."""

import re
import sys
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic.autogenerate import produce_migrations, render_python_code
from alembic.runtime.migration import MigrationContext

from app.db import migrations, tables
from app.db.tables.base import Choice, SortedText

_VERSIONS = Path(__file__).parent / "versions"
_TEMPLATE = """\
\"""{title}.\"""

import sqlalchemy as sa
from alembic import op

revision = "{number:04}"
down_revision = "{previous:04}"


def upgrade() -> None:
{steps}
"""


def write_next(name: str) -> Path:
    words = re.findall(r"[a-z0-9]+", name.lower())
    if not words:
        sys.exit('Say what it is for: make migration NAME="member nickname"')
    previous = max(int(path.name[:4]) for path in _VERSIONS.glob("[0-9]*.py"))
    path = _VERSIONS / f"{previous + 1:04}_{'_'.join(words)}.py"
    title = " ".join(words).capitalize()
    path.write_text(
        _TEMPLATE.format(title=title, number=previous + 1, previous=previous, steps=_steps())
    )
    return path


def _steps() -> str:
    with sa.create_engine("sqlite://").begin() as connection:
        migrations.upgrade(connection)
        options = {"include_name": migrations.is_described}
        context = MigrationContext.configure(connection, opts=options)
        changes = produce_migrations(context, tables.metadata()).upgrade_ops
    assert changes
    code = render_python_code(changes, render_item=_plain_type)
    return "\n".join(line for line in code.splitlines() if "###" not in line)


def _plain_type(kind: str, item: Any, _context: object) -> Any:
    """A migration must not change when our code does, so it names only SQLAlchemy's own types."""
    if kind != "type":
        return False
    if isinstance(item, Choice) or item is SortedText:
        return 'sa.Text().with_variant(sa.Text(collation="C"), "postgresql")'
    return f"sa.{item.impl_instance if isinstance(item, sa.TypeDecorator) else item!r}".replace(
        "none_as_null=True", ""
    )


if __name__ == "__main__":
    print(write_next(" ".join(sys.argv[1:])))
