"""What the database knows about a batch of rows, in a few statements for all of them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from app.db.session import Session
from app.db.sql import among
from app.db.tables.jobs import ImportedRow, Job
from app.db.tables.members import Member
from app.ids import Kind
from app.imports.options import MatchField
from app.imports.preparing import Row
from app.members import details, user_links
from app.members.filters import LIVE
from app.members.user_links import Links


@dataclass(frozen=True, slots=True)
class Known:
    members_by_key: dict[str, list[Member]]
    holder_by_number: dict[str, int]
    row_by_member: dict[int, int]
    """Which earlier row was about a member, where different keys lead to the same one."""
    links: Links


async def look_up(session: Session, job: Job, match_on: MatchField, rows: Sequence[Row]) -> Known:
    keys = {row.key for row in rows if row.key is not None}
    members_by_key = await _MATCHERS[match_on](session, job.organization_id, keys)
    numbers = {row.new.get("member_number") for row in rows} - {None}
    by_number = match_on is MatchField.MEMBER_NUMBER
    matched = [member.id for members in members_by_key.values() for member in members]
    return Known(
        members_by_key,
        {} if by_number else await _number_holders(session, job, numbers),
        await _earlier_rows(session, job, matched) if matched else {},
        await _links(session, job, [row.new.get("user_id") for row in rows]),
    )


def _live(organization_key: int) -> sa.Select[Member]:
    return Member.select().where(Member.c.organization_id == organization_key, LIVE)


async def _by_number(
    session: Session, organization_key: int, keys: set[str]
) -> dict[str, list[Member]]:
    merged = Member.__table__.alias("merged")
    survivors = (
        Member.select()
        .add_columns(merged.c.member_number.label("former_number"))
        .join(merged, merged.c.merged_into_id == Member.c.id)
        .where(merged.c.organization_id == organization_key, merged.c.merged_into_id.is_not(None))
        .where(among(merged.c.member_number, keys), LIVE)
    )
    former: defaultdict[str, dict[int, Member]] = defaultdict(dict)
    for member in await session.all(survivors):
        former[member.former_number][member.id] = member
    holders = _live(organization_key).where(
        Member.c.member_number.is_not(None), among(Member.c.member_number, keys)
    )
    return {number: list(members.values()) for number, members in former.items()} | {
        member.member_number: [member] for member in await session.all(holders)
    }


async def _by_email(
    session: Session, organization_key: int, keys: set[str]
) -> dict[str, list[Member]]:
    members = _live(organization_key)
    plain = members.where(
        Member.c.details.is_(None), Member.c.email.is_not(None), among(Member.c.email, keys)
    )
    with_several = members.where(Member.c.details.is_not(None))
    found = defaultdict(list)
    for member in await session.all(sa.union_all(plain, with_several)):
        for address in keys.intersection(details.values_of(Kind.EMAIL, member._mapping)):
            found[address].append(member)
    return found


async def _by_national_id(
    session: Session, organization_key: int, keys: set[str]
) -> dict[str, list[Member]]:
    column = Member.c.identity_key
    found = defaultdict(list)
    rows = _live(organization_key).where(column.is_not(None), among(column, keys))
    for member in await session.all(rows):
        found[member.identity_key].append(member)
    return found


_MATCHERS = {
    MatchField.MEMBER_NUMBER: _by_number,
    MatchField.EMAIL: _by_email,
    MatchField.NATIONAL_ID: _by_national_id,
}


async def _number_holders(session: Session, job: Job, numbers: set[str | None]) -> dict[str, int]:
    """A number that this import has freed counts as held still, as it must in a dry run."""
    number, freed = Member.c.member_number, ImportedRow.c.old_number
    holders = sa.union_all(
        _live(job.organization_id)
        .with_only_columns(number, Member.c.id)
        .where(number.is_not(None), among(number, numbers)),
        sa.select(freed, ImportedRow.c.member_id).where(
            ImportedRow.c.job_id == job.id, freed.is_not(None), among(freed, numbers)
        ),
    )
    return dict(await session.all(holders))


async def _links(session: Session, job: Job, user_keys: list[int | None]) -> Links:
    """Like a number, a user whom this import has untied from a member counts as tied still."""
    records = (await user_links.load(session, job.organization_id, user_keys)).record_by_user
    if records:
        updates = ImportedRow.select().where(
            ImportedRow.c.job_id == job.id, ImportedRow.c.before.is_not(None)
        )
        untied = {row.before.get("user_id"): row.member_id for row in await session.all(updates)}
        records = {user_key: untied.get(user_key, key) for user_key, key in records.items()}
    return Links(records)


async def _earlier_rows(session: Session, job: Job, member_keys: list[int]) -> dict[int, int]:
    rows = sa.select(ImportedRow.c.member_id, ImportedRow.c.row, ImportedRow.c.job_id)
    found = await session.all(rows.where(among(ImportedRow.c.member_id, member_keys)))
    return {member_key: row for member_key, row, job_key in found if job_key == job.id}
