"""The operator's commands for a customer as a whole, and for its outside sign-in."""

import asyncio
import json
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app import ids
from app.cli.running import with_database
from app.db.keys import moment_of
from app.errors import OperatorError

if TYPE_CHECKING:
    from app.db.database import Database
    from app.db.tables.identities import IdentityProvider

commands = typer.Typer()
of_customers = typer.Typer(help="List, suspend, export and delete customers.", no_args_is_help=True)
commands.add_typer(of_customers, name="customers")

Address = Annotated[str, typer.Argument(metavar="ADDRESS", help="The customer's address: 0x…")]


@of_customers.command("list")
def list_customers(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")] = False,
) -> None:
    """Show each customer's address, state and size, the oldest first."""
    from app.organizations import customers

    rows = with_database(lambda db: customers.overview(db.reader))
    listed = [
        {
            "organizationId": ids.encode(ids.Kind.ORGANIZATION, row.id),
            "address": row.address,
            "name": row.name,
            "status": "suspended" if row.suspended else "active",
            "created": str(moment_of(row.id).date()),
            "organizations": row.organizations,
            "users": row.users,
            "members": row.members,
        }
        for row in rows
    ]
    if as_json:
        print(json.dumps(listed))
        return
    line = "{:<44}{:<11}{:<10}{:>15}{:>8}{:>10}  {}".format
    columns = ("address", "status", "created", "organizations", "users", "members", "name")
    print(line(*map(str.upper, columns)))
    for customer in listed:
        print(line(*(_printable(customer[column]) for column in columns)))


@of_customers.command()
def suspend(address: Address) -> None:
    """Refuse a customer's credentials, and let its jobs and mail wait."""
    print(f"{_set_suspended(address, True)} is suspended.")


@of_customers.command()
def resume(address: Address) -> None:
    """Let a suspended customer go on, with the credentials that it had."""
    print(f"{_set_suspended(address, False)} is active.")


@of_customers.command()
def export(
    address: Address,
    directory: Annotated[Path, typer.Argument(help="A new or empty data directory.")],
) -> None:
    """Write one customer, whole, as a SQLite installation of its own."""
    from app.db import copying
    from app.organizations import customers

    async def write(db: "Database") -> int:
        customer = await customers.at(db.reader, address)
        return await copying.export_customer(db, customer.id, directory)

    rows = with_database(write)
    quoted = shlex.quote(str(directory))
    print(f"Wrote {rows:,} rows. To open them: ROLLBOOK_DATA_DIR={quoted} rollbook serve")


@of_customers.command()
def delete(
    address: Address,
    name: Annotated[
        str | None, typer.Option(help="The customer's name, which is otherwise asked for.")
    ] = None,
) -> None:
    """Delete a customer for good, with all its organizations, users and members."""
    from app.organizations import customers

    known_as = _printable(with_database(lambda db: customers.at(db.reader, address)).name)
    if name is None:
        name = typer.prompt(f"This deletes {known_as} for good. Type that name to go on")
    if _printable(name).split() != known_as.split():
        raise OperatorError("That is not this customer's name. Nothing was deleted.")
    with_database(lambda db: customers.delete(db, address))
    print(f"Deleted {known_as}.")


@commands.command()
def identity_provider(
    address: Address,
    issuer: Annotated[
        str | None, typer.Option(metavar="URL", help="Exactly as its tokens have it in `iss`.")
    ] = None,
    client_id: Annotated[
        str | None, typer.Option(metavar="ID", help="The audience of its ID tokens.")
    ] = None,
    trust_email: Annotated[
        bool,
        typer.Option("--trust-email", help="Let an email that it has verified open that account."),
    ] = False,
    remove: Annotated[bool, typer.Option("--remove", help="Remove it instead.")] = False,
) -> None:
    """Show a customer's OpenID Connect providers, after adding or removing the one named."""
    from app.memberships import providers
    from app.organizations import customers

    if any((issuer, client_id, trust_email, remove)) and not (issuer and client_id):
        raise OperatorError("Name the provider with both --issuer and --client-id.")

    async def change(db: "Database") -> Sequence["IdentityProvider"]:
        async with db.write() as session:
            customer = await customers.claim(session, address)
            if issuer and client_id and remove:
                await providers.remove(session, customer.id, issuer, client_id)
            elif issuer and client_id:
                await providers.add(session, customer.id, issuer, client_id, trust_email)
            return await providers.of_customer(session, customer.id)

    lines = [
        f"{each.issuer}  {each.client_id}{'  (emails trusted)' if each.trust_email else ''}"
        for each in with_database(change)
    ]
    print("\n".join(lines) or "This customer has no identity provider.")
    if issuer and not remove:
        _warn_unless_it_answers(issuer)


def _set_suspended(address: str, suspended: bool) -> str:
    from app.organizations import customers

    async def change(db: "Database") -> str:
        async with db.write() as session:
            customer = await customers.claim(session, address)
            await customers.set_suspended(session, customer.id, suspended)
        return _printable(customer.name)

    return with_database(change)


def _warn_unless_it_answers(issuer: str) -> None:
    from app.access import provider_keys

    try:
        asyncio.run(provider_keys.fetch(issuer))
    except provider_keys.Unavailable as error:
        print(f"rollbook: It was added, but does not work now: {error}.", file=sys.stderr)


def _printable(value: object) -> str:
    """Customers choose their own names, which must not forge a line or steer the terminal."""
    return "".join(each if each.isprintable() else " " for each in str(value))
