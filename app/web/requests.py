"""What every request gets: an id, a line in the log, and a count."""

import logging
import random
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import logs
from app.db import memory
from app.web import metrics

log = logging.getLogger(__name__)

_ROUTES = {"/graphql", "/downloads", "/import", "/static", "/healthz", "/readyz", "/metrics"}
_QUIET = {"/healthz", "/readyz", "/metrics"}


class RequestLogMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        request_id = random.randbytes(8).hex()
        logs.request_id.set(request_id)
        # After a large body, asyncio hands that request's context on to the connection's next.
        memory.current.set(None)
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        # Never the whole address: its query may hold personal data, and a link's path its token.
        path = scope["path"].removeprefix(scope.get("root_path", ""))
        route = "/" + path.lstrip("/").partition("/")[0]
        route = route if route in _ROUTES else "other"
        began = time.perf_counter()
        facts: dict[str, str] = {}
        logs.facts.set(facts)

        async def observed_send(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], (b"x-request-id", request_id.encode())]
                seconds, status = time.perf_counter() - began, message["status"]
                metrics.count(route, status, seconds)
                if route not in _QUIET:
                    _log(f"{scope['method']} {route} {status} {seconds * 1000:.1f} ms", facts)
            await send(message)

        await self.app(scope, receive, observed_send)


def _log(line: str, facts: dict[str, str]) -> None:
    """As `log.info` does, but without searching the stack for who has called."""
    if log.isEnabledFor(logging.INFO):
        record = logging.LogRecord(log.name, logging.INFO, __file__, 0, line, None, None)
        record.facts = facts
        log.handle(record)
