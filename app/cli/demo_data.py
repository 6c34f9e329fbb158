"""The demo customer, made through the same rules as any other."""

import asyncio
import secrets
from dataclasses import dataclass
from datetime import timedelta
from io import BytesIO, StringIO
from typing import Any

import sqlalchemy as sa

from app import work
from app.access import api_keys, callers, passwords
from app.access.callers import Caller
from app.cli import sample
from app.db.database import Database
from app.db.enums import ALL_PERMISSIONS, OrganizationType
from app.db.keys import now
from app.db.session import Session
from app.db.tables.custom_fields import CustomFieldType
from app.db.tables.users import ApiKey, User
from app.groups import records as groups
from app.imports import requests
from app.imports.options import ReadOptions, WriteOptions
from app.jobs.runs import run_job
from app.members.custom import changes as custom_fields
from app.organizations import customers
from app.organizations import records as organizations

ADMIN = "admin@demo.rollbook.test"

_LINK_NAME = "Demo link"
_LINK_LIFETIME = timedelta(days=30)
_MANAGED = {
    "Harbour Rowing Club": OrganizationType.SPORTS_CLUB,
    "Riverside Housing Cooperative": OrganizationType.COOPERATIVE,
    "Guild of Translators": OrganizationType.PROFESSIONAL_BODY,
}
_RULED_GROUPS: list[dict[str, Any]] = [
    {"title": "Everyone", "include_all_members": True},
    {"title": "North branch", "filter": {"other": {"key": "Branch", "value": {"eq": "North"}}}},
    {"title": "Born before 1960", "filter": {"birthDate": {"lte": "1959-12-31"}}},
]
_FIELDS = {
    "Branch": CustomFieldType.SELECT,
    "Fee": CustomFieldType.NUMBER,
    "Paid until": CustomFieldType.DATE,
    "Newsletter": CustomFieldType.BOOLEAN,
    "Interests": CustomFieldType.MULTI_SELECT,
}
_PAID_UP = {
    "title": "Paid up",
    "filter": {"customField": {"key": "Paid until", "date": {"gteFromToday": "P0D"}}},
}


@dataclass(frozen=True, slots=True)
class Entry:
    api_key: str
    password: str | None
    """Known only when the demo has just been made."""


async def enter(db: Database) -> Entry:
    """A new way into the demo customer, which is made first if need be."""
    password = caller = None
    job_keys: list[int] = []
    async with db.write() as session:
        admin = await _find_admin(session)
        if admin is None:
            password = secrets.token_urlsafe(15)
            admin, caller, job_keys = await _create(session, await passwords.hash_of(password))
        _, secret = await api_keys.issue(
            session,
            admin.customer_id,
            _LINK_NAME,
            ALL_PERMISSIONS,
            admin.id,
            now() + _LINK_LIFETIME,
        )
    for key in job_keys:
        await run_job(db, work.HANDLERS, key, asyncio.Event())
    if caller:
        # Its field is defined only now that the jobs have run.
        async with db.write() as session:
            await groups.create(session, caller, caller.customer_key, _PAID_UP)
    return Entry(secret, password)


async def _find_admin(session: Session) -> User | None:
    """Any customer can invite this email, so the key of an earlier link has to confirm it."""
    linked = sa.exists().where(ApiKey.c.creator_id == User.c.id, ApiKey.c.name == _LINK_NAME)
    admin: User | None = await session.first(
        User.select().where(User.c.email == ADMIN, linked).order_by(User.c.id)
    )
    return admin


async def _create(session: Session, password_hash: str) -> tuple[User, Caller, list[int]]:
    customer = await customers.create(
        session, name="Demo Federation", email=ADMIN, country="ES", password_hash=password_hash
    )
    top = customer.organization
    [caller] = await callers.authenticate(session, [customer.api_key])
    assert caller is not None
    for group in _RULED_GROUPS:
        await groups.create(session, caller, top.id, group)
    board = await groups.create(session, caller, top.id, {"title": "Board"})
    job_keys = [
        await _import(session, caller, top.id, range(1, 10), board.id),
        await _import(session, caller, top.id, range(10, 3001)),
    ]
    for key, type in _FIELDS.items():
        job = await custom_fields.define(session, caller, top.id, key, {"type": type}, False)
        job_keys.append(job.id)
    for number, (name, kind) in enumerate(_MANAGED.items(), start=1):
        managed = await organizations.insert(session, top, None, name=name, type=kind, country="ES")
        await groups.create(session, caller, managed.id, _RULED_GROUPS[0])
        first = number * 10_000
        job_keys.append(await _import(session, caller, managed.id, range(first, first + 200)))
    return customer.admin, caller, job_keys


async def _import(
    session: Session, caller: Caller, key: int, numbers: range, group_key: int | None = None
) -> int:
    text = StringIO()
    sample.write_csv(text, len(numbers), prefix="D", start=numbers.start, dues_around=now().date())
    job = await requests.start(
        session,
        caller,
        key,
        members=None,
        file=BytesIO(text.getvalue().encode()),
        read=ReadOptions(),
        write=WriteOptions(group_key=group_key),
    )
    return job.id
