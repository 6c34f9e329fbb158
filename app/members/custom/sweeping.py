"""Removing the definitions that are out of use, and their indexes.

A replaced one is not swept at once, since a request may have just read it and be about to use it.
"""

import sqlalchemy as sa

from app.access import guard
from app.db import purging
from app.db.database import Database
from app.db.session import Session
from app.db.tables.custom_fields import DefinitionState, FieldDefinition
from app.db.tables.jobs import Job
from app.jobs import batches
from app.jobs.records import UNFINISHED
from app.settings import Settings

_HAS_ITS_JOB = sa.exists().where(Job.c.id == FieldDefinition.c.id, UNFINISHED)
_OUT_OF_USE = (FieldDefinition.c.state == DefinitionState.RETIRED) | (
    (FieldDefinition.c.state == DefinitionState.PENDING) & ~_HAS_ITS_JOB
)


async def sweep_all(db: Database, settings: Settings) -> None:
    async with db.read() as session:
        owners = sa.select(FieldDefinition.c.organization_id).where(_OUT_OF_USE).distinct()
        keys = await session.scalars(owners)
    await batches.resume(db, _go_on, keys)


async def sweep(db: Database, organization_key: int) -> None:
    await batches.run(db, _go_on, organization_key)


async def _go_on(session: Session, organization_key: int, deadline: float) -> bool:
    await guard.lock(session, organization_key)
    which = (FieldDefinition.c.organization_id == organization_key) & _OUT_OF_USE
    return await purging.purge(session, FieldDefinition.__table__, which, deadline)
