"""How many of a job's parts go into one transaction.

Each commit rewrites much of every index, so batches are large, unless that holds someone up. They
are written part by part, so that requests get a turn in between and memory stays flat.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import aclosing
from typing import Any

from app.db.session import Session
from app.imports.preparing import BATCH_ROWS
from app.jobs.runs import Run

_LEAST_BATCHES = 20
"""So that progress moves in steps that are worth showing."""
_MOST_ROWS = 40_000
_TURN_SECONDS = 0.5
"""How long a batch goes on while another writer waits."""
_PATIENCE_SECONDS = 0.5
"""How long it holds its locks for a part that has not come yet."""


async def work_through(
    run: Run, parts: AsyncIterator[Any], do: Callable[[Session, Any], Awaitable[bool]]
) -> None:
    """Give each part to `do`, which moves the checkpoint past it, and says whether to go on."""
    noted = 0
    async with aclosing(_Batches(run, parts)) as batches:
        while await batches.remain():
            async with run.batch() as session:
                async for part in batches.next():
                    if not await do(session, part):
                        return
            if run.job.checkpoint > max(4 * noted, BATCH_ROWS):
                await run.db.note_growth(of_members=run.job.added > 0)
                noted = run.job.checkpoint


class _Batches:
    def __init__(self, run: Run, parts: AsyncIterator[Any]) -> None:
        self._run = run
        self._parts = parts
        self._upcoming = self._ask()

    async def remain(self) -> bool:
        return await self._upcoming is not None

    async def next(self) -> AsyncIterator[Any]:
        """The parts for a transaction that has just begun."""
        run, began = self._run, time.monotonic()
        enough = run.job.checkpoint + min(run.job.total // _LEAST_BATCHES, _MOST_ROWS)
        while self._upcoming.done() and (rows := self._upcoming.result()):
            self._upcoming = self._ask()
            yield rows
            has_had_its_turn = time.monotonic() - began > _TURN_SECONDS
            is_in_the_way = run.stopping.is_set() or run.db.writers_may_be_waiting()
            if run.job.checkpoint >= enough or (has_had_its_turn and is_in_the_way):
                return
            await asyncio.wait([self._upcoming], timeout=_PATIENCE_SECONDS)

    async def aclose(self) -> None:
        self._upcoming.cancel()
        await asyncio.gather(self._upcoming, return_exceptions=True)

    def _ask(self) -> asyncio.Future[Any]:
        return asyncio.ensure_future(anext(self._parts, None))
