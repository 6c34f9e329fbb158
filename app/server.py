"""The FastAPI app that wires everything together, and the uvicorn server around it."""

import asyncio
import socket
from contextlib import AbstractContextManager, nullcontext
from functools import partial

import uvicorn
from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from app import work
from app.api.transport.http import MAX_BODY_BYTES, Endpoint
from app.db.database import Database
from app.settings import Settings
from app.web import downloads, health, pages
from app.web.requests import RequestLogMiddleware

_CLOSING_SECONDS = 5
"""How long open requests get at shutdown. Subscribers are cut off then, and reconnect."""


def create_app(db: Database, settings: Settings) -> ASGIApp:
    endpoint = Endpoint(db, settings, ide=partial(pages.graphiql, settings))
    app = FastAPI(openapi_url=None)
    app.include_router(health.routes(db, settings))
    app.include_router(downloads.routes(db))
    app.include_router(pages.routes(settings))

    async def route(scope: Scope, receive: Receive, send: Send) -> None:
        # The endpoint handles its own errors, so it can do without FastAPI's layers.
        is_graphql = scope["path"] == "/graphql"
        await (endpoint if is_graphql else app)(scope, receive, send)

    if not settings.allowed_origins:
        return RequestLogMiddleware(route)
    with_cors = CORSMiddleware(
        route,
        allow_origins=settings.allowed_origins,
        allow_methods=["GET", "POST"],
        allow_headers=["*"],
        expose_headers=["Retry-After", "X-Request-Id", "Content-Disposition"],
    )
    return RequestLogMiddleware(with_cors)


async def serve(
    db: Database,
    settings: Settings,
    listener: socket.socket,
    stopping: asyncio.Event,
    *,
    with_worker: bool = True,
) -> None:
    """Answer on a bound socket until `stopping` is set."""
    # uvloop does this by itself. Without it, the second part of each answer waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        create_app(db, settings),
        lifespan="off",
        log_config=None,
        access_log=False,
        server_header=False,
        ws_max_size=MAX_BODY_BYTES,
        timeout_graceful_shutdown=_CLOSING_SECONDS,
    )
    server = _Server(config)
    async with asyncio.TaskGroup() as tasks:
        listening = tasks.create_task(db.listen())
        tasks.create_task(server.serve([listener]))
        if with_worker:
            tasks.create_task(work.work(db, settings, stopping))
        await stopping.wait()
        server.should_exit = True
        listening.cancel()


class _Server(uvicorn.Server):
    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        """Signals are the command's to handle, since they stop the worker too."""
        return nullcontext()
