"""Rollbook as an ordinary FastAPI app: `uvicorn app.main:app`, or mounted in an app of your own."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from contextvars import Context
from functools import cache

from fastapi import FastAPI
from starlette.types import ASGIApp, Receive, Scope, Send

from app import logs, server
from app.api.schema import Extensions
from app.db.connect import connect
from app.settings import Settings, from_environment


def build_app(settings: Settings | None = None, *, extensions: Extensions = ()) -> FastAPI:
    """An app whose lifespan opens the database and runs the jobs.

    Settings come from the environment by default. `extensions` are Strawberry's schema extensions.
    """
    chosen = settings or from_environment()

    # The argument is not ours if another app, in which this one is mounted, runs the lifespan.
    @asynccontextmanager
    async def lifespan(_: object) -> AsyncIterator[None]:
        if not logging.getLogger().handlers:
            logs.configure(chosen)
        async with connect(chosen) as db:
            with db.serving():
                app.state.db = db
                try:
                    async with server.background_work(db, chosen, asyncio.Event()):
                        yield
                finally:
                    del app.state.db

    app = server.assemble(chosen, extensions, lifespan=lifespan)
    app.add_middleware(_StartOnDemand)
    return app


class _StartOnDemand:
    """Starlette runs no lifespan of a mounted app. Unless its host does, the first request will."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self._started: asyncio.Future[None] | None = None
        self._running: asyncio.Task[None] | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan" and not hasattr(scope["app"].state, "db"):
            await self._start(scope["app"])
        await self.app(scope, receive, send)

    async def _start(self, app: FastAPI) -> None:
        if not (self._started and self._running) or self._running.done():
            self._started = asyncio.get_running_loop().create_future()
            self._running = asyncio.create_task(_run(app, self._started), context=Context())
        await asyncio.wait([self._started, self._running], return_when=asyncio.FIRST_COMPLETED)
        if self._running.done():
            self._running.result()  # Raises what kept it from starting.


async def _run(app: FastAPI, started: asyncio.Future[None]) -> None:
    async with app.router.lifespan_context(app):
        started.set_result(None)
        await asyncio.Future()  # The event loop cancels this when it ends.


_default_app = cache(build_app)


def __getattr__(name: str) -> FastAPI:
    """`app` is built on first use, so that importing `build_app` reads no settings."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _default_app()
