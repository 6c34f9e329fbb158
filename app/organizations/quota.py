"""An integrator's limits, and what it has used of them.

Whatever uses some up holds the customer's lock, so the last slot goes to one request.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from app import text
from app.access import guard
from app.access.callers import Caller
from app.access.grants import holds
from app.changes import audit
from app.db.enums import Permission, UsageCounter
from app.db.session import ReadSession, Session
from app.db.tables.organizations import Organization, Quota, Usage, UsageReport
from app.db.tables.voting import Election
from app.errors import OperatorError, Problems, Refusal, under
from app.ids import Kind
from app.memberships import rank
from app.organizations import records
from app.organizations.reasons import OrganizationReason

COUNTERS = ("managed_organizations", "elections", "votes", "sms", "emails")

MAX_COUNT = 2**31 - 1
"""The most that GraphQL's Int can show, and so the highest limit. Usage may go beyond it."""
MAX_IDEMPOTENCY_KEY = 200

TO_SEE = Permission.QUOTA_READ | Permission.MANAGED_READ
"""Either shows that there is an integrator. Each opens its own part of it."""


class Allowance(NamedTuple):
    limit: int | None
    used: int


class Standing(NamedTuple):
    enabled: bool
    allowances: dict[str, Allowance]


async def standing(
    session: ReadSession, customer_key: int, counters: Sequence[str] = COUNTERS
) -> Standing:
    """This checks no permission."""
    limits = await _limits(session, customer_key)
    used = await session.first(sa.select(*(_used(customer_key, name) for name in counters)))
    allowances = {
        name: Allowance(getattr(limits, name), min(int(amount or 0), MAX_COUNT))
        for name, amount in zip(counters, used, strict=True)
    }
    return Standing(limits.enabled, allowances)


async def is_enabled(session: ReadSession, customer_key: int) -> bool:
    return (await _limits(session, customer_key)).enabled


async def require_enabled(session: ReadSession, customer_key: int) -> None:
    if not await is_enabled(session, customer_key):
        raise Refusal.of(OrganizationReason.INTEGRATOR_DISABLED)


async def require_room(
    session: ReadSession, customer_key: int, counter: str, amount: int = 1
) -> None:
    limit, used = (await standing(session, customer_key, [counter])).allowances[counter]
    if limit is not None and used + amount > limit:
        # No numbers: the caller may not be allowed to read them.
        raise Refusal.of(OrganizationReason.QUOTA_EXCEEDED, counter=counter.replace("_", " "))


async def record_usage(
    session: Session,
    caller: Caller,
    organization_key: int,
    counter: UsageCounter,
    amount: int,
    idempotency_key: str | None,
) -> Organization | None:
    """Count a report. The result is the integrator, if the caller may see it."""
    await rank.claim(
        session, caller, Organization, organization_key, Permission.VOTING_WRITE, "organizationId"
    )
    problems = Problems()
    with problems.at("amount"):
        if amount < 1:
            raise Refusal.of(OrganizationReason.AMOUNT_NOT_POSITIVE)
    with problems.at("idempotencyKey"):
        idempotency_key = text.clean(idempotency_key, MAX_IDEMPOTENCY_KEY)
    problems.refuse_if_any()

    report = {"organization_id": organization_key, "counter": counter, "amount": amount}
    if idempotency_key is None or await _is_new(session, idempotency_key, report):
        await require_enabled(session, caller.customer_key)
        with under("amount"):
            await require_room(session, caller.customer_key, counter.lower(), amount)
        total = Usage.update().where(
            Usage.c.organization_id == organization_key, Usage.c.counter == counter
        )
        if not await session.execute(total.values(amount=Usage.c.amount + amount)):
            await session.insert(Usage, **report)
        await _note(session, caller, "recordUsage", organization_key, [counter.lower()])
    visible: Organization | None = await session.first(
        Organization.select().where(
            Organization.c.id == caller.customer_key, holds(caller, TO_SEE, caller.customer_key)
        )
    )
    return visible


async def integrator_of(session: ReadSession, caller: Caller) -> Organization | None:
    return await guard.find(session, caller, Organization, caller.customer_key, TO_SEE)


def limit_from(counter: str, given: str) -> int | None:
    """A limit as the operator writes it."""
    if given == "unlimited":
        return None
    if not (given.isdecimal() and len(given) <= 10 and int(given) <= MAX_COUNT):
        option = "--" + counter.replace("_", "-")
        raise OperatorError(f"{option} takes a number from 0 to {MAX_COUNT}, or `unlimited`.")
    return int(given)


async def change(session: Session, address: str, changes: Mapping[str, Any]) -> Standing:
    """For the operator. A limit may be set below its usage: that only stops more."""
    customer = await records.for_operator(session, address)
    if customer.parent_id is not None:
        raise OperatorError("This organization is a managed one. Give its customer's address.")
    if changes:
        limits = Quota.update().where(Quota.c.customer_id == customer.id)
        if not await session.execute(limits.values(**changes)):
            await session.insert(Quota, customer_id=customer.id, **changes)
        await _note(session, None, "setQuota", customer.id, list(changes))
    return await standing(session, customer.id)


async def _limits(session: ReadSession, customer_key: int) -> Quota:
    row: Quota | None = await session.first(
        Quota.select().where(Quota.c.customer_id == customer_key)
    )
    return row or Quota(customer_id=customer_key)


def _used(customer_key: int, counter: str) -> sa.ScalarSelect[Any]:
    tree = sa.select(Organization.c.id).where(Organization.c.customer_id == customer_key)
    used: sa.Select[Any]
    if counter == "managed_organizations":
        used = tree.with_only_columns(sa.func.count()).where(Organization.c.parent_id.is_not(None))
    elif counter == "elections":
        used = sa.select(sa.func.count()).where(Election.c.organization_id.in_(tree))
    else:
        used = sa.select(sa.func.sum(Usage.c.amount)).where(
            Usage.c.organization_id.in_(tree), Usage.c.counter == UsageCounter(counter.upper())
        )
    return used.scalar_subquery()


async def _is_new(session: Session, idempotency_key: str, report: Mapping[str, Any]) -> bool:
    """Remember a report, unless it came before."""
    earlier = await session.first(
        UsageReport.select().where(
            UsageReport.c.organization_id == report["organization_id"],
            UsageReport.c.idempotency_key == idempotency_key,
        )
    )
    if earlier is None:
        await session.insert(UsageReport, idempotency_key=idempotency_key, **report)
    elif (earlier.counter, earlier.amount) != (report["counter"], report["amount"]):
        raise Refusal.of(OrganizationReason.IDEMPOTENCY_KEY_REUSED, "idempotencyKey")
    return earlier is None


async def _note(
    session: Session, caller: Caller | None, action: str, key: int, fields: list[str]
) -> None:
    await audit.record(session, caller, key, action, Kind.ORGANIZATION, key, fields)
