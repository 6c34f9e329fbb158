"""The commands that keep running: the server and the worker."""

import socket
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from app import logs
from app.cli import processes
from app.cli.running import with_database
from app.errors import OperatorError
from app.settings import Settings, from_environment

if TYPE_CHECKING:
    from app.db.database import Database

commands = typer.Typer()

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")]


@commands.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[int, typer.Option(min=1, help="How many processes; needs PostgreSQL.")] = 1,
    worker: Annotated[bool, typer.Option(help="Whether to run jobs and send mail too.")] = True,
) -> None:
    """Serve the API."""
    settings = from_environment()
    listener = listen(host, port)
    greeting = f"Rollbook is serving {url_of(listener)}/graphql"
    if workers == 1:
        serve_here(settings, listener, worker, greeting)
        return

    async def check(db: "Database") -> None:
        _require_shared(db, "--workers")
        await _warn_of_too_few_connections(db, workers * settings.database_connections)

    with_database(check, settings, may_create=True)
    logs.configure(settings)
    print(greeting, flush=True)
    processes.supervise(workers, serve_here, settings, listener, worker)


@commands.command("worker")
def work() -> None:
    """Run jobs and send mail, beside servers that share a PostgreSQL database."""
    from app import work

    async def run(db: "Database") -> None:
        _require_shared(db, "A worker of its own")
        stopping = processes.stop_signal()
        processes.calm_the_garbage_collector()
        print("Rollbook is waiting for jobs", flush=True)
        await work.work(db, settings, stopping)

    settings = from_environment()
    logs.configure(settings)
    with_database(run, settings, may_create=True)


@commands.command()
def schema(
    subgraph: Annotated[bool, typer.Option(help="As an Apollo Federation subgraph.")] = False,
) -> None:
    """Print the GraphQL schema."""
    from app.api.schema import schema
    from app.api.subgraph import sdl

    print(sdl(schema.as_str()) if subgraph else schema.as_str())


def serve_here(
    settings: Settings, listener: socket.socket, with_worker: bool, greeting: str | None = None
) -> None:
    from app import server

    async def run(db: "Database") -> None:
        with db.serving():
            stopping = processes.stop_signal()
            processes.calm_the_garbage_collector()
            if greeting:
                print(greeting, flush=True)
            await server.serve(db, settings, listener, stopping, with_worker=with_worker)

    logs.configure(settings)
    with_database(run, settings, may_create=True)


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise OperatorError(f"Cannot listen on {host}:{port}: {reason}.") from None


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


async def _warn_of_too_few_connections(db: "Database", wanted: int) -> None:
    import sqlalchemy as sa

    async with db.read() as session:
        allowed = int(await session.scalar(sa.select(sa.func.current_setting("max_connections"))))
    if wanted >= allowed:
        print(
            f"rollbook: These processes may open {wanted} connections, and max_connections is "
            f"{allowed}. Raise it, or lower ROLLBOOK_DATABASE_CONNECTIONS.",
            file=sys.stderr,
        )


def _require_shared(db: "Database", what: str) -> None:
    if not db.is_shared:
        raise OperatorError(
            f"{what} needs PostgreSQL. On SQLite, one `rollbook serve` does it all."
        )
