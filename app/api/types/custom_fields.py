"""Custom fields: which there are, and giving them types."""

from typing import cast

import strawberry
from strawberry import UNSET, Parent

from app.api.context import Info
from app.api.core import permissions
from app.api.core.fields import field_of, mutation
from app.api.core.inputs import given, key_of
from app.api.core.scalars import JSON
from app.api.types.jobs import JobPayload
from app.api.types.organizations import Organization
from app.db.enums import Permission
from app.db.tables.base import Entity
from app.db.tables.custom_fields import CustomFieldType
from app.db.tables.jobs import Job
from app.ids import Kind
from app.imports import suggestions
from app.imports.options import DateOrder
from app.members.custom import changes, usage
from app.members.custom.usage import Listed


@strawberry.type
class CustomField:
    """A key of `Member.other` that is in use or defined."""

    key: str
    """Its name in `other`."""
    label: str
    """What to call it. Unless its definition says otherwise, its key."""
    type: CustomFieldType | None
    """Null until it is defined."""
    options: list[str]
    """Those of a SELECT or a MULTI_SELECT, in their order."""
    member_count: int
    """How many unarchived members have a value."""


@strawberry.input
class CustomFieldInput:
    """A custom field's definition."""

    type: CustomFieldType
    """What it holds."""
    label: str | None = UNSET
    """Up to 200 characters. If left out it is kept, and null makes it the key."""
    options: list[str] | None = UNSET
    """Up to 500, of 200 characters each. If left out, a select keeps those that it has, and a new
    one takes them from the values."""
    rename_options: JSON | None = UNSET
    """Options that change their name, as `{"old": "new"}`. Members, groups and views follow."""
    date_order: DateOrder | None = UNSET
    """How to read the stored texts as dates, where they do not show it."""


@field_of(CustomField, cost=1000)
def suggested_type(field: Parent[Listed], info: Info) -> CustomFieldType:
    """What a sample of its values looks like. A dry run of `defineCustomField` checks them all."""
    found = info.context.load(suggestions.type_by_field, field, field.organization_id)
    return cast(CustomFieldType, found)


@field_of(Organization, cost=100)
async def custom_fields(organization: Parent[Entity], info: Info) -> list[CustomField] | None:
    """Its custom fields, in the order of their first use: 2,000 at most. Needs MEMBERS_READ."""
    await permissions.require(info, organization.id, Permission.MEMBERS_READ)
    async with info.context.read() as session:
        return cast("list[CustomField]", await usage.listed(session, organization.id))


@mutation(JobPayload)
async def define_custom_field(
    info: Info,
    organization_id: strawberry.ID,
    key: str,
    input: CustomFieldInput,
    dry_run: bool = False,
) -> Job:
    """Give a custom field a type, or change its type, label or options. Needs MEMBERS_WRITE.

    The job converts the stored values as an import would read them. If any does not fit, it fails
    and changes nothing, and its errors name the members.

    Args:
        key: Its name in `other`. No member need have it yet.
        input: Its definition.
        dry_run: Only say what would happen.
    """
    caller, organization_key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    async with info.context.db.write() as session:
        return await changes.define(session, caller, organization_key, key, given(input), dry_run)


@mutation(JobPayload)
async def delete_custom_field(
    info: Info, organization_id: strawberry.ID, key: str, keep_values: bool = True
) -> Job:
    """Delete a custom field's definition, unless a group's or a view's filter needs it.

    Needs MEMBERS_WRITE.

    Args:
        key: Its name in `other`.
        keep_values: If false, every member loses its value for good, and the field need not be
            defined. That needs MEMBERS_DELETE too.
    """
    caller, organization_key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    async with info.context.db.write() as session:
        return await changes.delete(session, caller, organization_key, key, keep_values)
