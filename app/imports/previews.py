"""What a dry run shows of its result: a few cells of each column, and the first rows.

Both are personal data. They last a day at most, and go with any erasure in their organization.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any

import sqlalchemy as sa

from app.access.callers import Caller
from app.access.grants import holds
from app.db.database import Database
from app.db.enums import Permission, RowAction
from app.db.keys import first_key_at, new_key, now
from app.db.query import versions
from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.jobs import Job, Preview
from app.imports import member_writes, named_groups, row_errors
from app.imports.plans import Plan
from app.imports.preparing import NEW_COLUMNS
from app.members import columns, details, values
from app.members.fields import MemberField
from app.members.values import DEFAULTS, Values
from app.settings import Settings
from app.text import camel

ROWS_SHOWN = 10
"""Of those that would add a member, and again of those that would change one."""

KEPT_FOR = timedelta(hours=23)
"""The chore that deletes them comes round every hour."""

_SAMPLES = 3
_FIELDS = [field.value for field in MemberField]


async def keep_samples(session: Session, job: Job, cells: Sequence[Sequence[str]]) -> None:
    samples = [row_errors.kept_cells(list(dict.fromkeys(each))[:_SAMPLES]) for each in cells]
    await _keep(session, job, samples=samples)


async def keep_rows(session: Session, job: Job, plan: Plan) -> None:
    """Add the plan's rows to the preview, while it has room. The job has not counted them yet."""
    added = plan.added[: max(ROWS_SHOWN - job.added, 0)]
    updated = plan.updated[: max(ROWS_SHOWN - job.updated, 0)]
    if not (added or updated):
        return
    listed = await member_writes.groups_of(session, [edit.member.id for _, edit in updated])
    keys = set[int]().union(*listed.values(), *plan.joins.values())
    titles = await named_groups.titles_of(session, keys) | plan.new_groups

    def shown(
        row: int, before: Values | None, after: Values, groups: Collection[int] = ()
    ) -> dict[str, Any]:
        groups_after = {*groups, *plan.joins.get(row, ())} - {*plan.leaves.get(row, ())}
        old, new = (sorted(titles[key] for key in each) for each in (groups, groups_after))
        return {
            "row": row,
            "action": RowAction.UPDATE if before else RowAction.ADD,
            "result": values.to_json({name: after[name] for name in (*_FIELDS, "other")}),
            "changes": list(_changes(_flat(before, old) if before else {}, _flat(after, new))),
        }

    rows = [shown(row.number, None, dict(zip(NEW_COLUMNS, row.new, strict=True))) for row in added]
    for row, edit in updated:
        before = columns.record_of(edit.member)
        rows.append(shown(row, before, before | edit.changes, listed[edit.member.id]))
    earlier = await session.scalar(sa.select(Preview.c.rows).where(Preview.c.job_id == job.id))
    await _keep(session, job, rows=[*(earlier or ()), *sorted(rows, key=lambda each: each["row"])])


async def drop_rows(session: Session, job: Job) -> None:
    await session.execute(Preview.update().where(Preview.c.job_id == job.id).values(rows=[]))


async def samples_by_job(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, list[list[str]]]:
    return dict(await session.all(_visible(caller, keys).add_columns(Preview.c.samples)))


async def rows_by_job(
    session: ReadSession, caller: Caller, keys: Sequence[int]
) -> dict[int, list[dict[str, Any]]]:
    """A row that would change a member shows stored values, which are for readers only."""
    is_reader = holds(caller, Permission.MEMBERS_READ, Job.c.organization_id)
    previews = _visible(caller, keys).add_columns(Preview.c.rows, sa.case((is_reader, 1), else_=0))
    return {
        key: [row for row in rows if reads or row["action"] == RowAction.ADD]
        for key, rows, reads in await session.all(previews)
    }


def _visible(caller: Caller, keys: Sequence[int]) -> sa.Select[Any]:
    return (
        sa.select(Job.c.id)
        .join_from(Preview.__table__, Job.__table__)
        .where(among(Job.c.id, keys), row_errors.may_see_upload(caller), Preview.c.id >= _oldest())
    )


async def expire(db: Database, settings: Settings) -> None:
    async with db.write() as session:
        await session.execute(Preview.delete().where(Preview.c.id < _oldest()))


def _oldest() -> int:
    return first_key_at(now() - KEPT_FOR)


async def _keep(session: Session, job: Job, **parts: Any) -> None:
    if not await session.execute(Preview.update().where(Preview.c.job_id == job.id).values(parts)):
        empty = {"id": new_key(), "organization_id": job.organization_id, "job_id": job.id}
        await session.insert(Preview, **empty | {"samples": [], "rows": []} | parts)


def _flat(record: Values, groups: list[str]) -> dict[str, Any]:
    """All that a member says, by the names that `FieldChange.field` gives it."""
    flat = {camel(name): value for name, value in values.to_json(record).items() if name in _FIELDS}
    flat |= {f"other.{key}": value for key, value in record["other"].items()}
    entries = details.unpack(0, record)
    for kind, name in details.LISTS.items():
        flat[name] = [
            {"value": each.value, "label": each.label} for each in details.of_kind(kind, entries)
        ]
    return flat | {"groups": groups}


def _changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """`before` is empty for a new member, of whom only the defaults go without saying."""
    unchanged = before or _flat(DEFAULTS, [])
    for field in {**after, **before}:
        old, new = before.get(field), after.get(field)
        if versions.differ(unchanged.get(field), new) and not _is_implied(field, old, new):
            yield {"field": field, "before": old, "after": new}


def _is_implied(field: str, *lists: Any) -> bool:
    """Whether a list of emails or phones says no more than `email` or `phone` does."""
    return field in ("emails", "phones") and all(
        len(entries) == 1 and not entries[0]["label"] for entries in lists if entries
    )
