"""The change feed: as a list, as a member's history, and live."""

from collections.abc import AsyncGenerator, Awaitable
from contextlib import aclosing
from datetime import datetime
from typing import Any

import strawberry
from strawberry import Parent

from app import ids
from app.api.context import Info
from app.api.core.connections import Connection, connection, nested_connection
from app.api.core.fields import field_of, subscription
from app.api.core.inputs import key_of
from app.api.core.nodes import Actor, Node, load, load_actor, load_node
from app.api.core.rows import each_shown_as
from app.api.types.jobs import Job
from app.api.types.members import Member
from app.api.types.organizations import Organization
from app.changes import entries, following
from app.db.keys import moment_of
from app.db.query.paging import PageArgs
from app.db.tables.base import Entity
from app.ids import Kind

Entry = Parent[Any]


@strawberry.type
class Change:
    """One thing that happened to one object. It names fields, and holds no values."""

    type: str
    """Such as `member.created`, `group.members_added` or `job.finished`. The manual lists them."""
    fields: list[str]
    """The names of the fields that changed."""


@field_of(Change, name="id")
def change_id(entry: Entry) -> strawberry.ID:
    """The same wherever this entry is seen, also as a webhook's `webhook-id`."""
    return strawberry.ID(entries.id_of(entry))


@field_of(Change)
def cursor(entry: Entry) -> str:
    """Pass it as `after`, to the list or to the subscription, to go on from here."""
    return entries.ORDER.cursor(entry)


@field_of(Change)
def subject_id(entry: Entry) -> strawberry.ID:
    """The id of the object that it happened to."""
    return strawberry.ID(entries.subject_id_of(entry))


@field_of(Change)
def subject(entry: Entry, info: Info) -> Awaitable[Node | None]:
    """The object as it is now, if it exists and the caller may read it."""
    return load_node(info, Kind(entry.kind), entry.subject_key)


@field_of(Change)
def organization_id(entry: Entry) -> strawberry.ID:
    """The id of the organization in which it happened."""
    return strawberry.ID(ids.encode(Kind.ORGANIZATION, entry.organization_id))


@field_of(Change)
def actor(entry: Entry, info: Info) -> Awaitable[Actor | None]:
    """Who did it, or started the job that did; null for the operator and for Rollbook itself."""
    return load_actor(info, entry.actor_id)


@field_of(Change)
def job(entry: Entry, info: Info) -> Awaitable[Job | None]:
    """The job that did it, if one did."""
    return load(info, Job, entry.job_id)


@field_of(Change)
def created_at(entry: Entry) -> datetime:
    """When it happened, by the clock of the server that did it. That is not what orders entries."""
    return moment_of(entry.id)


@field_of(Organization, name="changes")
async def organization_changes(
    organization: Parent[Entity],
    info: Info,
    page_args: PageArgs,
    types: list[str] | None = None,
    include_managed: bool = False,
) -> Connection[Change] | None:
    """The last 30 days' changes, the oldest first, of the types that the caller may read.

    A cursor from before what is kept is the error `CURSOR_EXPIRED`.

    Args:
        types: Only entries of these types.
        include_managed: Also those of all the organizations beneath it.
    """
    which = entries.readable(info.context.caller, organization.id, include_managed, types)
    async with info.context.read() as session:
        rows = await entries.between(session, which, page_args.after, page_args.before)
    return await connection(info, Change, rows, entries.ORDER, page_args)


@field_of(Organization)
async def changes_cursor(organization: Parent[Entity], info: Info) -> str:
    """The end of the feed. Read it before a list, and follow `changes` from it to miss nothing."""
    async with info.context.read() as session:
        return entries.cursor_after(await entries.head(session, info.context.caller.customer_key))


@field_of(Member)
def history(
    member: Parent[Entity], info: Info, page_args: PageArgs
) -> Awaitable[Connection[Change] | None]:
    """Its entries in the change feed, the oldest first. Needs MEMBERS_READ."""
    lists = entries.history_by_member
    return nested_connection(info, Change, lists, member.id, entries.ORDER, page_args)


@subscription(name="changes", length=following.BATCH)
async def follow_changes(
    info: Info,
    organization_id: strawberry.ID,
    types: list[str] | None = None,
    include_managed: bool = False,
    after: str | None = None,
) -> AsyncGenerator[list[Change]]:
    """The change feed as it grows: in order, in batches of up to 100, while access lasts.

    Args:
        types: Only entries of these types.
        include_managed: Also those of all the organizations beneath it.
        after: The cursor to go on from. Without one, it starts now.
    """
    context, caller = info.context, info.context.caller
    key = key_of(Kind.ORGANIZATION, organization_id)
    batches = following.follow(context.db, caller, key, include_managed, types, after)
    with context.client.throttle.subscription(caller.credential_key):
        async with aclosing(batches):
            async for batch in batches:
                yield each_shown_as(Change, batch)
