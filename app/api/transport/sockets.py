"""GraphQL over WebSocket. Strawberry speaks the protocol, and sees only well-formed messages."""

from collections.abc import AsyncGenerator, Mapping
from contextlib import suppress
from typing import Any

from starlette.websockets import WebSocket, WebSocketDisconnect, WebSocketState
from strawberry.asgi import ASGIWebSocketAdapter, GraphQL
from strawberry.exceptions import ConnectionRejectionError
from strawberry.subscriptions import GRAPHQL_TRANSPORT_WS_PROTOCOL
from strawberry.types.unset import UNSET

from app.api.context import Client
from app.api.schema import schema
from app.api.transport import wire
from app.errors import BadUserInput
from app.settings import Settings

MAX_ANONYMOUS_BYTES = 64 * 1024
"""The most that a client without a credential may send at once, here and over HTTP."""

_BAD_MESSAGE = 4400
_TOO_LARGE = 1009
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
                message = _checked(wire.decode(text, "A message"))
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
        case {"type": "subscribe", "id": str(), "payload": {"query": str(query)} as given} if query:
            return message | {"payload": given | {"operationName": wire.operation_in(given).name}}
        case {"type": "subscribe"}:
            raise BadUserInput("`subscribe` needs a string `id` and a `payload` with a `query`.")
        case {"type": "connection_init", "payload": None}:
            return {"type": "connection_init"}
        case {"type": "connection_init" | "ping" | "pong"} | {"type": "complete", "id": str()}:
            return message
    raise BadUserInput("This is no message of the graphql-transport-ws protocol.")


class Sockets(GraphQL[Client, None]):
    websocket_adapter_class = _Frames

    def __init__(self, settings: Settings) -> None:
        super().__init__(
            schema,
            subscription_protocols=[GRAPHQL_TRANSPORT_WS_PROTOCOL],
            # The limit is per credential: see `Throttle`.
            max_subscriptions_per_connection=None,
            allowed_origins=settings.allowed_origins,
        )

    async def serve(self, socket: WebSocket, client: Client) -> None:
        socket.state.client = client
        await self.run(socket, context=client)

    async def on_ws_connect(self, context: Client) -> Any:
        given = {name.lower(): value for name, value in (context.connection_params or {}).items()}
        if isinstance(authorization := given.get("authorization"), str):
            context.authorization = authorization
        await context.authenticate()
        if context.authorization and context.caller is None:
            raise ConnectionRejectionError
        return UNSET
