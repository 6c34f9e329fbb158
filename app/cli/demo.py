"""The commands for trying Rollbook out."""

import sys
from typing import Annotated

import typer

from app.cli import sample, serving
from app.cli.running import with_database
from app.settings import from_environment

commands = typer.Typer()

_DEV_SERVERS = tuple(
    f"http://{host}:{port}"
    for host in ("localhost", "127.0.0.1")
    for port in (3000, 4200, 5173, 8080)
)


@commands.command()
def demo(
    port: serving.Port = 8000,
    key: Annotated[bool, typer.Option("--key", help="Only print a new API key.")] = False,
) -> None:
    """Serve a demo customer on this machine. It is made the first time, and kept."""
    from app.cli import demo_data

    settings = from_environment()
    listener = None if key else serving.listen("127.0.0.1", port)
    entry = with_database(demo_data.enter, settings, may_create=True)
    if listener is None:
        print(entry.api_key)
        return
    url = serving.url_of(listener)
    password = (
        f"password {entry.password}" if entry.password else "with the password of the first run"
    )
    greeting = (
        "Rollbook's demo is running. Ctrl-C stops it.\n\n"
        f"  GraphiQL     {url}/graphql#token={entry.api_key}\n"
        f"  Import page  {url}/import#token={entry.api_key}\n"
        f"  Admin user   {demo_data.ADMIN}, {password}\n"
    )
    origins = (*settings.allowed_origins, *_DEV_SERVERS)
    settings = settings.model_copy(update={"allowed_origins": origins})
    serving.serve_here(settings, listener, with_worker=True, greeting=greeting)


@commands.command("sample")
def write_sample(
    rows: Annotated[int, typer.Argument(min=0, max=2_000_000, help="How many members.")] = 1000,
) -> None:
    """Print a CSV file of invented members."""
    with open(sys.stdout.fileno(), "w", encoding="utf-8", closefd=False) as output:
        sample.write_csv(output, rows, prefix="S")
