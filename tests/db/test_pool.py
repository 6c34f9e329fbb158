"""The readers' connections outlast whatever happens to a statement."""

import asyncio

import pytest
import sqlalchemy as sa

from app.db.connect import connect
from app.errors import LimitExceeded

MORE_THAN_THERE_ARE = 15
ONE = sa.select(sa.literal(1))
WRONG = sa.text("SELECT nothing_of_the_kind").columns(sa.column("value"))
ENDLESS = sa.text(
    "WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n FROM up) SELECT count(*) FROM up"
).columns(sa.column("count"))


def test_statements_that_are_cancelled_free_their_connections_at_once(settings):
    async def run():
        async with connect(settings) as db, db.read() as session:
            for seconds in (0, 0.001, 0.1):
                endless = [
                    asyncio.create_task(session.all(ENDLESS)) for _ in range(MORE_THAN_THERE_ARE)
                ]
                await asyncio.sleep(seconds)
                for task in endless:
                    task.cancel()
                await asyncio.wait(endless)
                async with asyncio.timeout(settings.statement_timeout / 2):
                    ones = (session.scalar(ONE) for _ in range(MORE_THAN_THERE_ARE))
                    assert await asyncio.gather(*ones) == [1] * MORE_THAN_THERE_ARE

    asyncio.run(run())


def test_so_do_those_that_fail_or_take_too_long(settings):
    async def run():
        impatient = settings.model_copy(update={"statement_timeout": 0.2})
        async with connect(impatient) as db, db.read() as session:
            for _ in range(MORE_THAN_THERE_ARE):
                with pytest.raises(Exception, match="nothing_of_the_kind"):
                    await session.all(WRONG)
            with pytest.raises(LimitExceeded):
                await session.all(ENDLESS)
            assert await session.scalar(ONE) == 1

    asyncio.run(run())
