"""The audit trail."""

from collections.abc import Awaitable

import strawberry
from strawberry import Parent

from app.access import guard
from app.api.context import Info
from app.api.core.connections import Connection, organization_connection
from app.api.core.fields import field_of
from app.api.core.nodes import Actor, Node, created_at, load_actor, node
from app.api.types.organizations import Organization
from app.changes import audit
from app.db.enums import Permission
from app.db.query.paging import PageArgs, newest_first
from app.db.tables.organizations import Organization as OrganizationRow
from app.db.tables.system import AuditEvent as AuditEventRow
from app.ids import Kind


@node(Kind.AUDIT_EVENT, AuditEventRow, guard.readable(AuditEventRow, Permission.AUDIT_READ))
@strawberry.type
class AuditEvent(Node):
    """Who did what to which object."""

    action: str
    """The mutation's name; `archiveMembers` for a `deleteMembers` that was not permanent."""
    subject_id: strawberry.ID
    """The object's id. The object may be gone."""
    fields: list[str]
    """The names of the fields that changed. Values are never kept."""


field_of(AuditEvent)(created_at)


@field_of(AuditEvent)
def actor(event: Parent[AuditEventRow], info: Info) -> Awaitable[Actor | None]:
    """Who did it; null for the operator, and for what happens by itself, like a `lockOut`."""
    return load_actor(info, event.actor_id)


@field_of(Organization)
async def audit_events(
    organization: Parent[OrganizationRow],
    info: Info,
    page_args: PageArgs,
    subject_id: strawberry.ID | None = None,
) -> Connection[AuditEvent]:
    """What was done in it, the newest first. Needs AUDIT_READ.

    Args:
        subject_id: Only what was done to this object.
    """
    rows, order = audit.events(organization.id, subject_id), newest_first(AuditEventRow)
    return await organization_connection(
        info, AuditEvent, organization.id, Permission.AUDIT_READ, rows, order, page_args
    )
