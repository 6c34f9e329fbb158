"""Carrying out a batch's plan, and keeping what it takes to undo it."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app.db.keys import new_keys
from app.db.query import versions
from app.db.session import Session
from app.db.tables.groups import Group
from app.db.tables.jobs import ImportedRow, Job, RejectedRow
from app.db.tables.members import Member
from app.errors import Refusal
from app.groups import records as groups
from app.imports import row_errors
from app.imports.planning import Plan, Rejection, Update
from app.imports.preparing import NEW_COLUMNS, Row
from app.imports.reasons import ImportReason
from app.members import values

_UPDATE = Member.update().where(Member.c.id == sa.bindparam("key"))
_GROUP = sa.select(Group.c.id).where(Group.c.id == sa.bindparam("key"))


async def write(session: Session, job: Job, plan: Plan, group_key: int | None) -> None:
    keys = await _add(session, job, plan.added)
    revised = versions.revised(job.created_by)
    await update_each(session, {each.member.id: each.columns | revised for each in plan.updated})

    kept = [
        *(_kept(job, row.number, key, key) for key, row in zip(keys, plan.added, strict=True)),
        *(_kept_update(job, update, revised["revision"]) for update in plan.updated),
        *(_kept(job, row.number, member.id) for row, member in plan.skipped),
    ]
    if group_key is not None:
        listed = await _list(session, job, group_key, [each["member_id"] for each in kept])
        for each in kept:
            each["listed"] = each["member_id"] in listed
    await session.insert_many(ImportedRow, kept)
    await reject(session, job, plan.failed)


async def _add(session: Session, job: Job, rows: Sequence[Row]) -> Sequence[int]:
    keys = list(new_keys(len(rows)))
    if rows:
        columns = dict(zip(NEW_COLUMNS, zip(*(row.new for row in rows), strict=True), strict=True))
        marks = versions.all_created(job.created_by, keys)
        owner = {"organization_id": [job.organization_id] * len(rows)}
        await session.insert_columns(Member, {**marks, **owner, **columns})
    return keys


async def rehearse(session: Session, job: Job, plan: Plan) -> None:
    """Keep only what later batches need in order to be planned as they would be for real."""
    met = [*((each.row, each.member) for each in plan.updated), *plan.skipped]
    await session.insert_many(
        ImportedRow, [_kept(job, row.number, member.id) for row, member in met]
    )
    await reject(session, job, plan.failed)


async def reject(session: Session, job: Job, rejections: Sequence[Rejection]) -> None:
    rows = [
        {
            "job_id": job.id,
            "row": row.number,
            "member_id": member and member.id,
            "cells": row_errors.kept_cells(row.cells),
        }
        for row, member, _ in rejections
    ]
    await session.insert_many(RejectedRow, rows)
    await row_errors.add(session, job.id, {each.row.number: each.problems for each in rejections})


async def update_each(session: Session, columns_by_key: Mapping[int, dict[str, Any]]) -> None:
    changes = [columns | {"key": key} for key, columns in columns_by_key.items()]
    await session.execute_each(_UPDATE, changes)


async def _list(session: Session, job: Job, group_key: int, member_keys: list[int]) -> set[int]:
    if not await session.first(_GROUP, {"key": group_key}):
        raise Refusal.of(ImportReason.GROUP_DELETED_MEANWHILE, "options", "groupId")
    if listed := await groups.add_members(session, group_key, member_keys):
        await groups.touch(session, group_key, job.created_by)
    return set(listed)


def _kept(job: Job, row: int, member_key: int, revision: int | None = None) -> dict[str, Any]:
    return {
        "job_id": job.id,
        "row": row,
        "member_id": member_key,
        "revision": revision,
        "before": None,
        "old_revision": None,
        "old_number": None,
        "listed": False,
    }


def _kept_update(job: Job, update: Update, revision: int) -> dict[str, Any]:
    before = values.to_json(update.before)
    return _kept(job, update.row.number, update.member.id, revision) | {
        "before": before,
        "old_revision": update.member.revision,
        "old_number": before.get("member_number"),
    }
