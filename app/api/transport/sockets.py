"""GraphQL over WebSocket. Strawberry speaks the protocol, and sees only well-formed messages."""

from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing, suppress
from typing import Any
from urllib.parse import urlsplit

from starlette.websockets import WebSocket, WebSocketDisconnect, WebSocketState
from strawberry.asgi import ASGIWebSocketAdapter, GraphQL
from strawberry.exceptions import ConnectionRejectionError
from strawberry.subscriptions import GRAPHQL_TRANSPORT_WS_PROTOCOL
from strawberry.subscriptions.protocols.graphql_transport_ws.handlers import (
    BaseGraphQLTransportWSHandler,
)
from strawberry.types.execution import ExecutionResult, PreExecutionError
from strawberry.types.unset import UNSET

from app.api.context import Client
from app.api.execution.schema import Schema
from app.api.transport import wire
from app.api.transport.operations import Operations, code_of, refused
from app.db import memory
from app.db.failures import Unavailable
from app.errors import BadUserInput, LimitExceeded, Unauthenticated
from app.settings import Settings

MAX_ANONYMOUS_BYTES = 64 * 1024
"""The most that a client without a credential may send at once, here and over HTTP."""

_BAD_MESSAGE = 4400
_FORBIDDEN = 4403
_TOO_LARGE = 1009
_TRY_AGAIN_LATER = 1013
_MAX_REASON_BYTES = 123
"""What a close frame has room for."""


class _Frames(ASGIWebSocketAdapter):
    async def iter_json(self, *, ignore_parsing_errors: bool = False) -> AsyncGenerator[object]:
        client: Client = self.ws.state.client
        while self._is_open and (frame := await self.ws.receive())["type"] == "websocket.receive":
            text = frame.get("text")
            if client.caller is None and len(text or "") > MAX_ANONYMOUS_BYTES:
                await self.close(_TOO_LARGE, "A message this long needs a credential.")
                return
            try:
                with client.memory_share() as share:
                    await share.take(memory.estimate((text or "").encode()))
                    message = _checked(wire.decode(text, "A message"))
            except LimitExceeded as error:
                await self.close(_TOO_LARGE, str(error))
                return
            except BadUserInput as error:
                await self.close(_BAD_MESSAGE, str(error))
                return
            yield message

    async def send_json(self, message: Mapping[str, object]) -> None:
        # As text: a browser would hand its client a binary frame as a Blob.
        if self._is_open:
            with suppress(WebSocketDisconnect):
                await self.ws.send_text(wire.encode_text(message))

    async def close(self, code: int, reason: str) -> None:
        fitting = reason.encode(errors="replace")[:_MAX_REASON_BYTES].decode(errors="ignore")
        if self._is_open:
            with suppress(WebSocketDisconnect):
                await self.ws.close(code, fitting)

    @property
    def _is_open(self) -> bool:
        return self.ws.application_state is self.ws.client_state is WebSocketState.CONNECTED


def _checked(message: dict[str, Any]) -> dict[str, Any]:
    match message:
        case {"type": "subscribe", "id": str(), "payload": dict(given)}:
            operation = wire.operation_in(given)
            if operation.query or "persistedQuery" in (operation.extensions or {}):
                return message
        case {"type": "connection_init", "payload": None}:
            return {"type": "connection_init"}
        case {"type": "connection_init" | "ping" | "pong"} | {"type": "complete", "id": str()}:
            return message
    if message.get("type") == "subscribe":
        raise BadUserInput("`subscribe` needs a string `id` and a `payload` with a `query`.")
    raise BadUserInput("This is no message of the graphql-transport-ws protocol.")


class _Handler(BaseGraphQLTransportWSHandler[Client, None]):
    view: "Sockets"

    async def handle_subscribe(self, message: Any) -> None:
        # Strawberry passes on no `extensions`, so the whole payload travels in place of the query.
        await super().handle_subscribe(message | {"payload": {"query": message["payload"]}})

    async def run_operation(self, running: Any) -> None:
        with self.context.memory_share():
            await self._run(running)

    async def _run(self, running: Any) -> None:
        code = None
        async with aclosing(self._results(wire.operation_in(running.query))) as results:
            async for result in results:
                code = code_of(result)
                if isinstance(result, PreExecutionError):
                    await running.send_initial_errors(result.errors)
                else:
                    await running.send_next(result)
        await running.send_operation_message({"type": "complete", "id": running.id})
        if self.context.authorization and code == Unauthenticated.code:
            # A client reads its `connectionParams` only when it connects.
            await self.websocket.close(_FORBIDDEN, "The credential has expired or was revoked.")

    async def _results(self, operation: wire.Operation) -> AsyncGenerator[ExecutionResult]:
        try:
            # A socket outlives its credential, and is no way around the rate limit.
            await self.context.admit()
            operation = self.view.operations.with_text(self.context, operation)
        except Exception as error:
            yield refused(error)
            return
        async with aclosing(self.view.operations.stream(self.context, operation)) as results:
            async for result in results:
                yield result


class Sockets(GraphQL[Client, None]):
    websocket_adapter_class = _Frames
    graphql_transport_ws_handler_class = _Handler

    def __init__(self, schema: Schema, operations: Operations, settings: Settings) -> None:
        super().__init__(
            schema,
            subscription_protocols=[GRAPHQL_TRANSPORT_WS_PROTOCOL],
            # The limit is per credential: see `Throttle`.
            max_subscriptions_per_connection=None,
            # Behind a proxy, `Host` need not be the address that our own pages came from.
            allowed_origins=[*settings.allowed_origins, *_origin_of(settings.public_url)],
        )
        self.operations = operations

    async def serve(self, socket: WebSocket, client: Client) -> None:
        socket.state.client = client
        try:
            await self.run(socket, context=client)
        except Unavailable:
            # After an internal error, clients would not connect again.
            await socket.close(_TRY_AGAIN_LATER, "The database does not answer.")

    async def on_ws_connect(self, context: Client) -> Any:
        given = _in_lower_case(context.connection_params)
        authorization = (_in_lower_case(given.get("headers")) | given).get("authorization")
        if isinstance(authorization, str):
            context.authorization = authorization
        await context.authenticate()
        if context.authorization and context.caller is None:
            raise ConnectionRejectionError
        return UNSET


def _in_lower_case(given: object) -> dict[str, object]:
    pairs = given.items() if isinstance(given, dict) else ()
    return {name.lower(): value for name, value in pairs}


def _origin_of(url: str | None) -> list[str]:
    parts = urlsplit(url or "")
    return [f"{parts.scheme}://{parts.netloc}"] if parts.scheme and parts.netloc else []
