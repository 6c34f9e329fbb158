"""Running a command's work on the database that the environment names."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, TypeVar

from app.errors import OperatorError
from app.settings import Settings, from_environment

if TYPE_CHECKING:
    from app.db.database import Database

Result = TypeVar("Result")


def with_database(
    action: Callable[["Database"], Awaitable[Result]],
    settings: Settings | None = None,
    *,
    may_create: bool = False,
) -> Result:
    from app.db.connect import connect

    settings = settings or from_environment()
    if not may_create:
        existing_database(settings)

    async def run() -> Result:
        async with connect(settings) as db:
            return await action(db)

    with asyncio.Runner(loop_factory=_fastest_loop()) as runner:
        return runner.run(run())


def existing_database(settings: Settings) -> "Database":
    """A mistyped directory must not get an empty database, which would pass for the real one."""
    from app.db.backends.sqlite import Sqlite
    from app.db.connect import named_by

    db = named_by(settings)
    if isinstance(db, Sqlite) and not (db.path.exists() and db.path.stat().st_size):
        raise OperatorError(f"There is no database at {db.path}. Check ROLLBOOK_DATA_DIR.")
    return db


def _fastest_loop() -> Callable[[], asyncio.AbstractEventLoop]:
    from uvicorn.loops.auto import auto_loop_factory

    return auto_loop_factory(use_subprocess=True)
