"""What the database knows about a batch of rows, in a few statements for all of them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app.db.query import sql
from app.db.query.sql import among, list_parameter
from app.db.session import ReadSession
from app.db.tables.jobs import ImportedRow, Job
from app.db.tables.members import Member
from app.ids import Kind
from app.imports import member_writes
from app.imports.named_groups import NamedGroups
from app.imports.options import MatchField
from app.imports.preparing import Row
from app.members import details, user_links
from app.members.filters import LIVE
from app.members.user_links import Links

Asked = dict[str, Any]
"""An `organization`, and the `keys` to find in it."""


@dataclass(frozen=True, slots=True)
class Known:
    members_by_key: dict[str, list[Member]]
    holder_by_number: dict[str, int]
    row_by_member: dict[int, int]
    """Which earlier row was about a member, where different keys lead to the same one."""
    links: Links
    groups: NamedGroups
    groups_by_member: dict[int, set[int]]


# Built once, since building them would take longer than running them.
_ORGANIZATION: sa.BindParameter[int] = sa.bindparam("organization")
_KEYS = list_parameter("keys")
_LIVE = Member.select().where(Member.c.organization_id == _ORGANIZATION, LIVE)
_merged = Member.__table__.alias("merged")
_detail = sql.json_items(Member.c.details)

_HOLDERS = _LIVE.where(Member.c.member_number.is_not(None), among(Member.c.member_number, _KEYS))
_SURVIVORS = (
    Member.select()
    .add_columns(_merged.c.member_number.label("former_number"))
    .join(_merged, _merged.c.merged_into_id == Member.c.id)
    .where(_merged.c.organization_id == _ORGANIZATION, _merged.c.merged_into_id.is_not(None))
    .where(among(_merged.c.member_number, _KEYS), LIVE)
)
_WITH_EMAIL = _LIVE.where(among(Member.c.email_key, _KEYS))
_WITH_FURTHER_EMAIL = _LIVE.where(
    Member.c.details.is_not(None),
    # A quick test first: most members with details have no second address among them.
    Member.c.email_keys.is_distinct_from("\n" + Member.c.email + "\n"),
    sa.exists().select_from(_detail).where(among(sql.json_text(_detail.c.value, "value"), _KEYS)),
)
_WITH_IDENTITY = _LIVE.where(
    Member.c.identity_key.is_not(None), among(Member.c.identity_key, _KEYS)
)
_HOLDERS_OR_FREED = sa.union_all(
    _HOLDERS.with_only_columns(Member.c.member_number, Member.c.id),
    sa.select(ImportedRow.c.old_number, ImportedRow.c.member_id)
    .where(ImportedRow.c.job_id == sa.bindparam("job"), ImportedRow.c.old_number.is_not(None))
    .where(among(ImportedRow.c.old_number, _KEYS)),
)


async def look_up(
    session: ReadSession, job: Job, match_on: MatchField, rows: Sequence[Row]
) -> Known:
    keys = [row.key for row in rows if row.key is not None]
    asked = {"organization": job.organization_id, "keys": keys}
    members_by_key = await _MATCHERS[match_on](session, asked)
    by_number = match_on is MatchField.MEMBER_NUMBER
    matched = [member.id for members in members_by_key.values() for member in members]
    names_groups = any(row.groups for row in rows)
    return Known(
        members_by_key,
        {} if by_number else await _number_holders(session, job, rows),
        await _earlier_rows(session, job, matched) if matched else {},
        await _links(session, job, [row.user_id for row in rows]),
        await NamedGroups.load(session, job) if names_groups else NamedGroups(job.made_groups),
        await member_writes.groups_of(session, matched) if names_groups else {},
    )


async def _by_number(session: ReadSession, asked: Asked) -> dict[str, list[Member]]:
    former: defaultdict[str, dict[int, Member]] = defaultdict(dict)
    for member in await session.all(_SURVIVORS, asked):
        former[member.former_number][member.id] = member
    return {number: list(members.values()) for number, members in former.items()} | {
        member.member_number: [member] for member in await session.all(_HOLDERS, asked)
    }


async def _by_email(session: ReadSession, asked: Asked) -> dict[str, list[Member]]:
    members = {
        member.id: member
        for statement in (_WITH_EMAIL, _WITH_FURTHER_EMAIL)
        for member in await session.all(statement, asked)
    }
    keys, found = set(asked["keys"]), defaultdict(list)
    for member in members.values():
        for address in keys.intersection(details.values_of(Kind.EMAIL, member._asdict())):
            found[address].append(member)
    return found


async def _by_national_id(session: ReadSession, asked: Asked) -> dict[str, list[Member]]:
    found = defaultdict(list)
    for member in await session.all(_WITH_IDENTITY, asked):
        found[member.identity_key].append(member)
    return found


_MATCHERS = {
    MatchField.MEMBER_NUMBER: _by_number,
    MatchField.EMAIL: _by_email,
    MatchField.NATIONAL_ID: _by_national_id,
}


async def _number_holders(session: ReadSession, job: Job, rows: Sequence[Row]) -> dict[str, int]:
    """A number that this import has freed counts as held still, as it must in a dry run."""
    keys = [row.member_number for row in rows if row.member_number is not None]
    asked = {"organization": job.organization_id, "job": job.id, "keys": keys}
    return dict(await session.all(_HOLDERS_OR_FREED, asked))


async def _links(session: ReadSession, job: Job, user_keys: list[int | None]) -> Links:
    """Like a number, a user whom this import has untied from a member counts as tied still."""
    records = (await user_links.load(session, job.organization_id, user_keys)).record_by_user
    if records:
        updates = ImportedRow.select().where(
            ImportedRow.c.job_id == job.id, ImportedRow.c.before.is_not(None)
        )
        untied = {row.before.get("user_id"): row.member_id for row in await session.all(updates)}
        records = {user_key: untied.get(user_key, key) for user_key, key in records.items()}
    return Links(records)


async def _earlier_rows(session: ReadSession, job: Job, member_keys: list[int]) -> dict[int, int]:
    rows = sa.select(ImportedRow.c.member_id, ImportedRow.c.row, ImportedRow.c.job_id)
    found = await session.all(rows.where(among(ImportedRow.c.member_id, member_keys)))
    return {member_key: row for member_key, row, job_key in found if job_key == job.id}
