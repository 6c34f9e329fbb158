"""Carrying out a plan, and keeping what it takes to undo it."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from app.db.keys import new_keys
from app.db.session import Session
from app.db.tables.groups import Group
from app.db.tables.jobs import ImportedRow, Job, RejectedRow
from app.errors import Refusal
from app.imports import member_writes, named_groups, previews, row_errors
from app.imports.member_writes import Edit
from app.imports.plans import Plan, Rejection
from app.imports.preparing import NEW_COLUMNS, Row
from app.imports.reasons import ImportReason
from app.members import values

_GROUP = sa.select(Group.c.id).where(Group.c.id == sa.bindparam("key"))


async def write(session: Session, job: Job, plan: Plan, group_key: int | None = None) -> None:
    """`group_key` is a group for the members of all the rows that do not fail."""
    await named_groups.make(session, job, plan.new_groups)
    keys = await member_writes.add(session, job, _by_column(plan.added)) if plan.added else ()
    edits = [edit for _, edit in plan.updated if edit.changes]
    revision = await member_writes.update(session, job, edits)

    kept = [
        *(_kept(job, row.number, key, key) for key, row in zip(keys, plan.added, strict=True)),
        *(_kept_update(job, row, edit, revision) for row, edit in plan.updated),
        *(_kept(job, row, member.id) for row, member in plan.skipped),
    ]
    if plan.joins or plan.leaves or group_key is not None:
        await _move(session, job, plan, group_key, kept)
    await session.insert_many(ImportedRow, kept)
    await reject(session, job, plan.failed)


async def rehearse(session: Session, job: Job, plan: Plan) -> None:
    """Keep a preview, and what later batches need in order to be planned as they would be."""
    met = [*((row, edit.member) for row, edit in plan.updated), *plan.skipped]
    await session.insert_many(ImportedRow, [_kept(job, row, member.id) for row, member in met])
    await reject(session, job, plan.failed)
    if job.dry_run:
        await previews.keep_rows(session, job, plan)


async def reject(session: Session, job: Job, rejections: Sequence[Rejection]) -> None:
    rows = [
        {"job_id": job.id, "row": row, "member_id": key, "cells": row_errors.kept_cells(cells)}
        for row, key, _, cells in rejections
        if cells is not None
    ]
    await session.insert_many(RejectedRow, rows)
    await row_errors.add(session, job.id, rejections)


def _by_column(rows: Sequence[Row]) -> dict[str, Sequence[Any]]:
    new: dict[str, Sequence[Any]]
    new = dict(zip(NEW_COLUMNS, zip(*(row.new for row in rows), strict=True), strict=True))
    return new | {"details": [entries and _with_keys(entries) for entries in new["details"]]}


def _with_keys(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Contact details were prepared in a process that cannot make keys."""
    return [each | {"key": key} for each, key in zip(entries, new_keys(len(entries)), strict=True)]


async def _move(
    session: Session, job: Job, plan: Plan, group_key: int | None, kept: list[dict[str, Any]]
) -> None:
    """Move members between groups, and note in `kept` where each went."""
    joins = {each["member_id"]: plan.joins.get(each["row"], []) for each in kept}
    leaves = {each["member_id"]: plan.leaves.get(each["row"], []) for each in kept}
    if group_key is not None:
        if not await session.first(_GROUP, {"key": group_key}):
            raise Refusal.of(ImportReason.GROUP_DELETED_MEANWHILE, "options", "groupId")
        for key, listed in (await member_writes.groups_of(session, list(joins))).items():
            if group_key not in listed and group_key not in joins[key]:
                joins[key] = [*joins[key], group_key]
    await member_writes.move(session, job, joins, leaves)
    for each in kept:
        each["joined_groups"] = joins[each["member_id"]] or None
        each["left_groups"] = leaves[each["member_id"]] or None


def _kept(job: Job, row: int, member_key: int, revision: int | None = None) -> dict[str, Any]:
    return {
        "job_id": job.id,
        "row": row,
        "member_id": member_key,
        "revision": revision,
        "before": None,
        "old_revision": None,
        "old_number": None,
    }


def _kept_update(job: Job, row: int, edit: Edit, revision: int) -> dict[str, Any]:
    before = values.to_json(edit.before)
    return _kept(job, row, edit.member.id, revision if before else None) | {
        "before": before or None,
        "old_revision": edit.member.revision,
        "old_number": before.get("member_number"),
    }
