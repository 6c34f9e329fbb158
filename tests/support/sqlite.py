"""One server on SQLite alone, for tests of what no database changes: transports and pages."""

import asyncio
from contextlib import asynccontextmanager, contextmanager
from unittest import mock

from app.jobs.runs import Run
from app.settings import Settings
from tests.support.server import Server


@contextmanager
def sqlite_server(folder, *, with_worker=True, **settings):
    settings = {"data_dir": folder, "database_url": None, "rate_limit": 0} | settings
    with Server(Settings(**settings), with_worker) as running:
        yield running


@contextmanager
def jobs_held(server, after_rows):
    """Jobs stand still once that many rows are done, until what this gives is called."""
    released, batch = asyncio.Event(), Run.batch

    @asynccontextmanager
    async def held_batch(run):
        if run.db is server.db and run.job.checkpoint >= after_rows:
            await released.wait()
        async with batch(run) as session:
            yield session

    async def release():
        released.set()

    with mock.patch.object(Run, "batch", held_batch):
        try:
            yield lambda: server.run(release())
        finally:
            server.run(release())
