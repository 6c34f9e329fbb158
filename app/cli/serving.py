"""The commands that keep running: the server, the worker and the demo."""

import asyncio
import signal
import socket
from typing import TYPE_CHECKING, Annotated

import typer

from app import logs
from app.cli.running import with_database
from app.errors import OperatorError
from app.settings import from_environment

if TYPE_CHECKING:
    from app.db.database import Database

commands = typer.Typer()

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")]


@commands.command()
def serve(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Serve the API, and run jobs."""
    from app import server

    settings = from_environment()
    logs.configure(settings)
    listener = _listen(host, port)

    async def run(db: "Database") -> None:
        print(f"Rollbook is serving {_url(listener)}/graphql", flush=True)
        await server.serve(db, settings, listener, _stop_signal())

    with_database(run, settings)


@commands.command()
def schema() -> None:
    """Print the GraphQL schema."""
    from app.api.schema import schema

    print(schema.as_str())


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise OperatorError(f"Cannot listen on {host}:{port}: {reason}.") from None


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _stop_signal() -> asyncio.Event:
    stopping = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    return stopping
