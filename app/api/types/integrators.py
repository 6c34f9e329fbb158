"""The integrator, and its quota."""

import strawberry
from strawberry import Parent

from app.api.context import Info
from app.api.core.connections import Connection, organization_connection
from app.api.core.fields import field_of, mutation, query
from app.api.core.inputs import key_of
from app.api.core.nodes import Payload
from app.api.core.permissions import require
from app.api.core.rows import shown_as
from app.api.types.organizations import ORDER, Organization
from app.db.enums import Permission, UsageCounter
from app.db.query.paging import PageArgs
from app.db.tables.organizations import Organization as OrganizationRow
from app.ids import Kind
from app.organizations import quota, records


@strawberry.type
class Integrator:
    """A customer, as one that provisions organizations beneath itself."""


@strawberry.type
class Allowance:
    """A limit, beside its usage."""

    limit: int | None
    """The most that may be used; null for no limit."""
    used: int
    """How much the customer and all beneath it have used, shown up to 2,147,483,647."""


@strawberry.type
class Quota:
    """What an integrator may use. Deleting an organization gives back what it used."""

    managed_organizations: Allowance
    """Organizations beneath it, at any depth."""
    elections: Allowance
    """Elections, whatever their status."""
    votes: Allowance
    """Votes, as `recordUsage` reports them."""
    sms: Allowance
    """Text messages, as `recordUsage` reports them."""
    emails: Allowance
    """Emails, as `recordUsage` reports them. Rollbook's own mail is not counted."""


@strawberry.type
class IntegratorPayload(Payload):
    """The result of reporting usage."""

    integrator: Integrator | None = None
    """The integrator; null for a caller who may not see it."""


@field_of(Integrator)
async def enabled(customer: Parent[OrganizationRow], info: Info) -> bool:
    """Whether the operator has turned integrator features on."""
    async with info.context.read() as session:
        return await quota.is_enabled(session, customer.id)


@field_of(Integrator)
def organization(customer: Parent[OrganizationRow]) -> Organization:
    """Its top-level organization."""
    return shown_as(Organization, customer)


@field_of(Integrator)
async def managed_organizations(
    customer: Parent[OrganizationRow], info: Info, page_args: PageArgs
) -> Connection[Organization]:
    """All the organizations beneath it, at any depth, the oldest first. Needs MANAGED_READ."""
    return await organization_connection(
        info,
        Organization,
        customer.id,
        Permission.MANAGED_READ,
        records.descendants(customer.id),
        ORDER,
        page_args,
    )


@field_of(Integrator, name="quota")
async def integrator_quota(customer: Parent[OrganizationRow], info: Info) -> Quota:
    """Its limits and usage. Needs QUOTA_READ."""
    await require(info, customer.id, Permission.QUOTA_READ)
    async with info.context.read() as session:
        allowances = (await quota.standing(session, customer.id)).allowances
    return Quota(**{name: shown_as(Allowance, each) for name, each in allowances.items()})


@query
async def integrator(info: Info) -> Integrator | None:
    """The caller's customer; null from beneath it. Needs QUOTA_READ or MANAGED_READ."""
    caller = info.context.caller
    async with info.context.read() as session:
        return shown_as(Integrator, await quota.integrator_of(session, caller))


@mutation(IntegratorPayload)
async def record_usage(
    info: Info,
    organization_id: strawberry.ID,
    counter: UsageCounter,
    amount: int,
    idempotency_key: str | None = None,
) -> OrganizationRow | None:
    """Count votes or messages against the quota, all or none. Needs VOTING_WRITE.

    Args:
        counter: What was used.
        amount: How many: 1 or more.
        idempotency_key: Up to 200 characters. The organization's reports with one key count once.
    """
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    async with info.context.db.write() as session:
        return await quota.record_usage(session, caller, key, counter, amount, idempotency_key)
