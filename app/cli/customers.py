"""The operator's commands for customers and their credentials."""

import json
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from app import ids
from app.cli.running import with_database
from app.db.enums import ALL_PERMISSIONS, Permission
from app.db.keys import now
from app.errors import OperatorError

if TYPE_CHECKING:
    from app.db.database import Database

commands = typer.Typer()

Address = Annotated[str, typer.Argument(metavar="ADDRESS", help="The organization's address: 0x…")]
Limit = Annotated[str | None, typer.Option(metavar="N", help="A number, or `unlimited`.")]


@commands.command()
def init(
    name: Annotated[str, typer.Option(help="The customer's name.")],
    email: Annotated[str, typer.Option(help="Its admin's email.")],
    country: Annotated[
        str | None, typer.Option(help="The region of phone numbers without a prefix, such as ES.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")] = False,
) -> None:
    """Create a customer, with its admin user and an API key that has every scope."""
    from app.access import passwords
    from app.organizations import customers

    password = passwords.generate()

    async def create(db: "Database") -> customers.NewCustomer:
        password_hash = await passwords.hash_of(password)
        async with db.write() as session:
            return await customers.create(
                session, name=name, email=email, country=country, password_hash=password_hash
            )

    customer = with_database(create, may_create=True)
    result = {
        "organizationId": ids.encode(ids.Kind.ORGANIZATION, customer.organization.id),
        "address": customer.organization.address,
        "apiKey": customer.api_key,
        "email": customer.admin.email,
        "password": password,
    }
    if as_json:
        print(json.dumps(result))
        return
    print(f"Created {customer.organization.name}. The key and the password are not shown again.\n")
    for label, value in result.items():
        print(f"  {label:<16}{value}")


@commands.command("quota")
def set_quota(
    address: Address,
    managed_organizations: Limit = None,
    elections: Limit = None,
    votes: Limit = None,
    sms: Limit = None,
    emails: Limit = None,
    enabled: Annotated[
        bool | None, typer.Option("--enable/--disable", help="Turn integrator features on or off.")
    ] = None,
) -> None:
    """Show a customer's quota, after changing what the options name."""
    from app.organizations import quota

    limits = zip(
        quota.COUNTERS, (managed_organizations, elections, votes, sms, emails), strict=True
    )
    changes = {name: quota.limit_from(name, text) for name, text in limits if text is not None}
    if enabled is not None:
        changes["enabled"] = enabled

    async def change(db: "Database") -> quota.Standing:
        async with db.write() as session:
            return await quota.change(session, address, changes)

    standing = with_database(change)
    print(f"Integrator features are {'on' if standing.enabled else 'off'}.\n")
    for name, (limit, used) in standing.allowances.items():
        print(f"  {name.replace('_', ' '):<24}{used} of {'unlimited' if limit is None else limit}")


@commands.command()
def issue_key(
    address: Address,
    name: Annotated[str, typer.Option(help="What the key is for.")] = "Operator's key",
    scope: Annotated[
        list[str] | None,
        typer.Option(help="A permission, such as MEMBERS_READ; repeat it for more. Default: all."),
    ] = None,
    days: Annotated[
        int | None, typer.Option(min=1, max=36500, help="Let it expire after so many days.")
    ] = None,
) -> None:
    """Print a new API key for an organization. It is not shown again."""
    from app.memberships import keys
    from app.organizations import records

    try:
        scopes = [Permission[each.upper()] for each in scope or Permission.__members__]
    except KeyError:
        raise OperatorError(f"A scope is one of {', '.join(Permission.__members__)}.") from None
    given = {"name": name, "scopes": scopes, "expires_at": days and now() + timedelta(days)}

    async def issue(db: "Database") -> str:
        async with db.write() as session:
            organization = await records.for_operator(session, address)
            _, secret = await keys.issue(session, None, ALL_PERMISSIONS, organization.id, given)
        return secret

    print(with_database(issue))


@commands.command()
def reset_password(
    address: Address, email: Annotated[str, typer.Option(help="The user's email.")]
) -> None:
    """Print a new password for a user of the organization's customer, and end their sessions."""
    from app.access import passwords
    from app.memberships import password_changes
    from app.organizations import records

    password = passwords.generate()

    async def reset(db: "Database") -> None:
        password_hash = await passwords.hash_of(password)
        async with db.write() as session:
            organization = await records.for_operator(session, address)
            await password_changes.reset_by_operator(session, organization, email, password_hash)

    with_database(reset)
    print(password)
