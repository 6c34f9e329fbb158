"""Removing the definitions that are out of use, and their indexes, a batch at a time.

A replaced one is not swept at once, since a request may have just read it and be about to use it.
"""

import sqlalchemy as sa

from app.access import guard
from app.db.database import Database
from app.db.query.sql import Condition
from app.db.tables.custom_fields import DefinitionState, FieldDefinition
from app.db.tables.jobs import Job
from app.jobs.records import UNFINISHED
from app.members.custom import index
from app.settings import Settings

_BATCH = 10_000
_HAS_ITS_JOB = sa.exists().where(Job.c.id == FieldDefinition.c.id, UNFINISHED)
_OUT_OF_USE = FieldDefinition.select().where(
    (FieldDefinition.c.state == DefinitionState.RETIRED)
    | ((FieldDefinition.c.state == DefinitionState.PENDING) & ~_HAS_ITS_JOB)
)


async def sweep_all(db: Database, settings: Settings) -> None:
    await _sweep(db, sa.true())


async def sweep(db: Database, organization_key: int) -> None:
    await _sweep(db, FieldDefinition.c.organization_id == organization_key)


async def _sweep(db: Database, which: Condition) -> None:
    async with db.read() as reading:
        fields = await reading.all(_OUT_OF_USE.where(which))
    for field in fields:
        while not await _sweep_some(db, field):
            pass


async def _sweep_some(db: Database, field: FieldDefinition) -> bool:
    """Says whether it is gone."""
    async with db.write() as session:
        await guard.lock(session, field.organization_id)
        member_keys = await index.members_with(session, field.id, None, _BATCH)
        await index.remove(session, field.id, member_keys)
        if is_empty := len(member_keys) < _BATCH:
            await session.delete_many(FieldDefinition, [field.id])
        return is_empty
