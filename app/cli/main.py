"""The `rollbook` command. Its modules import the server's heavy parts only when they run."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from app.cli import accounts, assets, customers, demo, mail, serving, storage, transfer
from app.cli.processes import calm_the_garbage_collector
from app.errors import OperatorError, Refusal, RequestError

rollbook = typer.Typer(
    help="One GraphQL API for members, groups, memberships and managed organizations.",
    no_args_is_help=True,
    add_completion=False,
    # A traceback's variables could hold credentials.
    pretty_exceptions_enable=False,
)
for module in (customers, accounts, serving, transfer, storage, mail, demo, assets):
    rollbook.add_typer(module.commands)


@rollbook.callback(invoke_without_command=True)
def _options(
    show_version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if show_version:
        print(version("rollbook"))
        raise typer.Exit


def main() -> None:
    calm_the_garbage_collector()
    try:
        rollbook(prog_name="rollbook")
    except (OperatorError, RequestError) as error:
        sys.exit(f"rollbook: {error}")
    except Refusal as refusal:
        lines = (": ".join((*(each.field or ())[-1:], each.message)) for each in refusal.problems)
        sys.exit("\n".join(f"rollbook: {line}" for line in lines))
