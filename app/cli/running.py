"""Running a command's work on the database that the environment names."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, TypeVar

from app.settings import Settings, from_environment

if TYPE_CHECKING:
    from app.db.database import Database

Result = TypeVar("Result")


def with_database(
    action: Callable[["Database"], Awaitable[Result]], settings: Settings | None = None
) -> Result:
    from app.db.connect import connect

    async def run() -> Result:
        async with connect(settings or from_environment()) as db:
            return await action(db)

    with asyncio.Runner(loop_factory=_fastest_loop()) as runner:
        return runner.run(run())


def _fastest_loop() -> Callable[[], asyncio.AbstractEventLoop]:
    from uvicorn.loops.auto import auto_loop_factory

    return auto_loop_factory(use_subprocess=True)
