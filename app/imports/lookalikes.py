"""Which rows look like members who were there before, in a file that has no column to match on."""

from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from app.db.database import Database
from app.db.keys import first_key_at
from app.db.query import sql
from app.db.query.sql import among
from app.db.session import ReadSession
from app.db.tables.jobs import Job
from app.db.tables.members import Member
from app.imports.preparing import NEW_COLUMNS, Row
from app.members.columns import MISSING
from app.members.filters import LIVE

_TELLING = (Member.c.member_number, Member.c.email_key, Member.c.identity_key)
_MOST_WORDS = 6


async def are_possible(db: Database, job: Job) -> bool:
    """Whether the organization had any members when the job began."""
    async with db.read() as session:
        return await session.first(_earlier_members(job).limit(1)) is not None


def _earlier_members(job: Job) -> sa.Select[Any]:
    assert job.started_at is not None
    return sa.select(Member.c.id).where(
        Member.c.organization_id == job.organization_id,
        LIVE,
        # Adding 0 keeps the planners on the index of whatever is looked for.
        Member.c.id + 0 < first_key_at(job.started_at),
    )


async def among_rows(session: ReadSession, job: Job, rows: Sequence[Row]) -> list[int]:
    """The numbers of the rows with a member's number, primary email, national id or name."""
    members = _earlier_members(job)
    unfound = {row.number: dict(zip(NEW_COLUMNS, row.new, strict=True)) for row in rows}
    for column in _TELLING:
        if wanted := {new[column.name] for new in unfound.values()} - {None, MISSING}:
            held = members.with_only_columns(column).where(column.is_not(None))
            found = set(await session.scalars(held.where(among(column, wanted))))
            unfound = {n: new for n, new in unfound.items() if new[column.name] not in found}

    names = [
        {"row": str(number), "name": name, "surname": surname}
        for number, new in unfound.items()
        for name, surname in _splits(new["name_key"], new["surname_key"])
    ]
    asked = sql.json_items(sa.literal(names, sa.JSON))
    namesake = members.where(
        Member.c.name_key == sql.json_text(asked.c.value, "name"),
        Member.c.surname_key == sql.json_text(asked.c.value, "surname"),
    )
    named = sa.select(sql.json_text(asked.c.value, "row")).select_from(asked)
    with_namesake = await session.scalars(
        named.where(namesake.limit(1).scalar_subquery().is_not(None))
    )
    others = unfound.keys() - map(int, with_namesake)
    return [row.number for row in rows if row.number not in others]


def _splits(name: str, surname: str) -> Iterator[tuple[str, str]]:
    """The ways in which a member could hold this name: whole, or parted between any two words."""
    if name == surname == MISSING:
        return
    yield name, surname
    words = " ".join(half for half in (name, surname) if half != MISSING).split()
    if 1 < len(words) <= _MOST_WORDS:
        for cut in range(1, len(words) + 1):
            yield " ".join(words[:cut]), " ".join(words[cut:]) or MISSING
