"""Views: a saved filter, sort and columns, for their owner or for the whole organization."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app import text
from app.access import guard
from app.access.callers import Caller
from app.access.grants import holds
from app.changes import audit, feed
from app.db.enums import Permission
from app.db.query import versions
from app.db.query.logic import Filter
from app.db.query.sql import Condition, among
from app.db.session import ReadSession, Session
from app.db.tables.groups import Group
from app.db.tables.members import View
from app.db.tables.organizations import Organization
from app.errors import Problems, Refusal, not_found
from app.ids import Kind
from app.members import filters, sorting
from app.members.custom import definitions
from app.members.reasons import MemberReason
from app.members.sorting import Sort

MAX_NAME = 200
MAX_COLUMNS = 500
MAX_COLUMN = 250


def views_of(caller: Caller, organization_key: int) -> sa.Select[Any]:
    return View.select().where(View.c.organization_id == organization_key, _open_to(caller))


async def view_by_key(session: ReadSession, caller: Caller, keys: Sequence[int]) -> dict[int, View]:
    rows = View.select().where(
        among(View.c.id, keys),
        _open_to(caller),
        holds(caller, Permission.MEMBERS_READ, View.c.organization_id),
    )
    return {view.id: view for view in await session.all(rows)}


async def applied(
    session: ReadSession,
    caller: Caller,
    organization_key: int,
    key: int | None,
    filter: Filter | None,
    sort: Sort | None,
) -> tuple[Filter | None, Sort | None]:
    """A view's filter, narrowed by another, and its sort, unless another replaces it."""
    if key is None:
        return filter, sort
    view = (await view_by_key(session, caller, [key])).get(key)
    if view is None or view.organization_id != organization_key:
        raise not_found("view", "viewId")
    return filters.both(view.filter, filter), sort or view.sort


async def create(
    session: Session, caller: Caller, organization_key: int, given: Mapping[str, Any]
) -> View:
    needs = _needs(shared=bool(given.get("shared")))
    await guard.claim(session, caller, Organization, organization_key, needs, "organizationId")
    values = await _checked(session, organization_key, {"name": None, **given})
    view = await session.insert(
        View,
        organization_id=organization_key,
        owner_id=caller.actor_key,
        **{"shared": False, "columns": [], **values},
        **versions.created(caller.actor_key),
    )
    await _note(session, caller, "createView", view, list(given))
    return view


async def update(
    session: Session, caller: Caller, key: int, given: Mapping[str, Any], etag: str | None
) -> View:
    view = await _claim(session, caller, key, sharing=bool(given.get("shared")))
    changes = versions.changes_to(view, await _checked(session, view.organization_id, given))
    fields = list(changes)
    if changes.get("shared") is False:
        changes["owner_id"] = caller.actor_key
    view = await versions.update(session, View, key, changes, caller.actor_key, etag)
    await _note(session, caller, "updateView", view, fields)
    return view


async def delete(session: Session, caller: Caller, key: int) -> None:
    view = await _claim(session, caller, key, sharing=False)
    await versions.delete(session, View, key)
    await _note(session, caller, "deleteView", view, [])


def _open_to(caller: Caller) -> Condition:
    return View.c.shared | (View.c.owner_id == caller.actor_key)


def _needs(shared: bool) -> Permission:
    """Any reader keeps views of their own. Those that others see are a writer's business."""
    return Permission.MEMBERS_READ | Permission.MEMBERS_WRITE if shared else Permission.MEMBERS_READ


async def _claim(session: Session, caller: Caller, key: int, sharing: bool) -> View:
    open_to_caller = View.select().where(View.c.id == key, _open_to(caller))
    if not await session.first(open_to_caller):
        raise not_found("view", "id")
    view = await guard.claim(session, caller, View, key, Permission.MEMBERS_READ)
    # It may have been made private while this waited for the lock.
    if not view.shared and view.owner_id != caller.actor_key:
        raise not_found("view", "id")
    await guard.require(session, caller, view.organization_id, _needs(view.shared or sharing))
    return view


async def _checked(
    session: ReadSession, organization_key: int, given: Mapping[str, Any]
) -> dict[str, Any]:
    # Null clears a filter or a sort. For these two it means nothing, and so changes nothing.
    values = {
        name: value
        for name, value in given.items()
        if value is not None or name not in ("shared", "columns")
    }
    problems = Problems()
    with problems.at("input", "name"):
        if "name" in given:
            values["name"] = text.required(given["name"], MAX_NAME)
    with problems.at("input", "filter"):
        if given.get("filter") is not None:
            await filters.checked(session, organization_key, given["filter"])
    with problems.at("input", "sort"):
        if given.get("sort") is not None:
            sorting.order(given["sort"], await definitions.of(session, organization_key))
    with problems.at("input", "columns"):
        if len(given.get("columns") or ()) > MAX_COLUMNS:
            raise Refusal.of(MemberReason.TOO_MANY_VIEW_COLUMNS, max=MAX_COLUMNS)
        if "columns" in values:
            values["columns"] = [text.required(each, MAX_COLUMN) for each in given["columns"]]
    problems.refuse_if_any()
    return values


async def _note(
    session: Session, caller: Caller, action: str, view: View, fields: list[str]
) -> None:
    await audit.record(session, caller, view.organization_id, action, Kind.VIEW, view.id, fields)


async def rewrite(
    session: Session, actor_key: int | None, table: type[Group | View], row: Any, **values: Any
) -> None:
    """Change a view's or a group's filter or sort, because of something that it refers to."""
    await versions.update(session, table, row.id, values, actor_key)
    type, kind = ("view.updated", Kind.VIEW) if table is View else ("group.updated", Kind.GROUP)
    feed.add(session, row.organization_id, type, kind, [row.id], values, actor_key=actor_key)
