"""The operator's commands for customers and their credentials."""

import json
import secrets
from typing import TYPE_CHECKING, Annotated

import typer

from app import ids
from app.cli.running import with_database

if TYPE_CHECKING:
    from app.db.database import Database

commands = typer.Typer()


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

    password = secrets.token_urlsafe(15)

    async def create(db: "Database") -> customers.NewCustomer:
        password_hash = await passwords.hash_of(password)
        async with db.write() as session:
            return await customers.create(
                session, name=name, email=email, country=country, password_hash=password_hash
            )

    customer = with_database(create)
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
