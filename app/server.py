"""The FastAPI app that wires everything together, and the uvicorn server around it."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import AbstractContextManager, asynccontextmanager, nullcontext
from functools import partial
from typing import Any

import uvicorn
from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import Route, WebSocketRoute
from starlette.types import ASGIApp, Receive, Scope, Send

from app import work
from app.api.schema import Extensions, build_schema
from app.api.transport.http import MAX_BODY_BYTES, Endpoint
from app.db.database import Database
from app.settings import Settings
from app.web import downloads, health, pages
from app.web.redirects import RelativeRedirects
from app.web.requests import RequestLogMiddleware

KEEP_ALIVE_SECONDS = 75
"""Longer than a load balancer's 60, or it would send requests down a connection that we close."""

_CLOSING_SECONDS = 5
"""How long open requests get at shutdown. Subscribers are cut off then, and reconnect."""


def assemble(settings: Settings, extensions: Extensions = (), **options: Any) -> FastAPI:
    """The routes and the middleware. They need an open database in `app.state.db`."""
    app = FastAPI(title="Rollbook", openapi_url=None, **options)
    schema = build_schema(extensions, as_subgraph=settings.subgraph)
    endpoint = Endpoint(schema, settings, ide=partial(pages.graphiql, settings))
    app.router.routes += [Route("/graphql", endpoint), WebSocketRoute("/graphql", endpoint)]
    app.include_router(health.routes(settings))
    app.include_router(downloads.routes())
    app.include_router(pages.routes(settings))
    app.add_middleware(RelativeRedirects)
    app.add_middleware(_Shortcut, endpoint)
    if settings.allowed_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.allowed_origins,
            allow_methods=["GET", "POST"],
            allow_headers=["*"],
            # Rollbook reads no cookie, but some clients send theirs with every request.
            allow_credentials=True,
            expose_headers=["Retry-After", "X-Request-Id", "Content-Disposition"],
        )
    app.add_middleware(RequestLogMiddleware)
    return app


class _Shortcut:
    """The API needs none of FastAPI's routing and error handling, which would cost it a tenth."""

    def __init__(self, app: ASGIApp, endpoint: Endpoint) -> None:
        self.app, self.endpoint = app, endpoint

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_for_the_api = scope.get("path") == scope.get("root_path", "") + "/graphql"
        await (self.endpoint if is_for_the_api else self.app)(scope, receive, send)


def create_app(db: Database, settings: Settings) -> FastAPI:
    """The app for a database that its caller has opened. It runs no jobs."""
    # FastAPI's own traces would hold whole addresses, with links' tokens and a GET's variables.
    app = assemble(settings, telemetry={"tracing": False, "metrics": False, "logs": False})
    app.state.db = db
    return app


@asynccontextmanager
async def background_work(
    db: Database, settings: Settings, stopping: asyncio.Event, with_worker: bool = True
) -> AsyncIterator[None]:
    """Run jobs and chores. Leaving waits for the batches under way."""
    async with asyncio.TaskGroup() as tasks:
        if with_worker:
            tasks.create_task(work.work(db, settings, stopping))
        yield
        stopping.set()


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
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_CLOSING_SECONDS,
    )
    server = _Server(config)
    async with background_work(db, settings, stopping, with_worker), asyncio.TaskGroup() as tasks:
        tasks.create_task(server.serve([listener]))
        await stopping.wait()
        server.should_exit = True


class _Server(uvicorn.Server):
    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        """Signals are the command's to handle, since they stop the worker too."""
        return nullcontext()
