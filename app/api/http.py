"""The GraphQL endpoint: requests over HTTP, server-sent events, multipart and WebSocket."""

import json
from collections.abc import Awaitable, Callable
from typing import Any

import orjson
from cross_web import HTTPException
from starlette.exceptions import HTTPException as StarletteHTTPException
from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import Response
from starlette.types import Message, Receive, Scope, Send
from strawberry import subscriptions
from strawberry.asgi import GraphQL
from strawberry.exceptions import ConnectionRejectionError
from strawberry.types.unset import UNSET

from app.api import errors
from app.api.context import Client
from app.api.schema import schema
from app.api.throttle import Throttle
from app.db.database import Database
from app.errors import BadUserInput, LimitExceeded, RateLimited, RequestError, Unauthenticated
from app.settings import Settings
from app.spreadsheets.limits import MAX_BYTES as MAX_FILE_BYTES
from app.spreadsheets.limits import MB

MAX_BODY_BYTES = 32 * MB
MAX_UPLOAD_BYTES = MAX_FILE_BYTES + MB
MAX_ANONYMOUS_BYTES = 64 * 1024

_STATUS = {Unauthenticated: 401, LimitExceeded: 413, RateLimited: 429}


class Endpoint(GraphQL[Client, None]):
    def __init__(
        self, db: Database, settings: Settings, ide: Callable[[Request], Awaitable[Response]]
    ) -> None:
        super().__init__(
            schema,
            subscription_protocols=(
                subscriptions.GRAPHQL_TRANSPORT_WS_PROTOCOL,
                subscriptions.GRAPHQL_SSE_PROTOCOL,
                subscriptions.MULTIPART_SUBSCRIPTION_PROTOCOL,
            ),
            multipart_uploads_enabled=True,
            # The limit is per credential: see `Throttle`.
            max_subscriptions_per_connection=None,
            allowed_origins=settings.allowed_origins,
        )
        self.db = db
        self.settings = settings
        self.ide = ide
        self.throttle = Throttle(settings.rate_limit)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await super().__call__(scope, receive, send)
            return
        request = Request(scope, receive)
        client = self._client(request)
        try:
            await client.admit()
            request = Request(scope, _bounded(request, client))
            response = await self.run(request, context=client)
        except HTTPException as error:
            response = self._refusal(BadUserInput(error.reason), error.status_code)
        except StarletteHTTPException as error:
            response = self._refusal(BadUserInput(error.detail), error.status_code)
        except ClientDisconnect:
            return
        except Exception as error:
            fallback = 400 if isinstance(error, RequestError) else 500
            response = self._refusal(error, _STATUS.get(type(error), fallback))
        try:
            await response(scope, receive, send)
        finally:
            await request.close()

    async def get_context(self, request: HTTPConnection, response: object) -> Client:
        return self._client(request)

    async def on_ws_connect(self, context: Client) -> Any:
        given = {name.lower(): value for name, value in (context.connection_params or {}).items()}
        if isinstance(authorization := given.get("authorization"), str):
            context.authorization = authorization
        await context.authenticate()
        if context.authorization and context.caller is None:
            raise ConnectionRejectionError
        return UNSET

    async def render_graphql_ide(self, request: Request) -> Response:
        return await self.ide(request)

    def decode_json(self, data: str | bytes) -> object:
        # Not orjson, which would turn a huge integer into a float without a word.
        try:
            decoded = json.loads(data)
        except (ValueError, RecursionError):
            raise json.JSONDecodeError("Not JSON", "", 0) from None
        if not isinstance(decoded, dict):
            raise json.JSONDecodeError("Not an object", "", 0)
        return decoded

    def encode_json(self, data: object) -> bytes:
        try:
            return orjson.dumps(data)
        except TypeError:
            # An error's path may quote half a surrogate pair, which only an escape can write.
            return json.dumps(data).encode()

    def _client(self, request: HTTPConnection) -> Client:
        return Client(
            self.db,
            self.settings,
            self.throttle,
            request,
            authorization=request.headers.get("authorization"),
        )

    def _refusal(self, error: Exception, status: int) -> Response:
        headers = {"Retry-After": str(error.retry_after)} if isinstance(error, RateLimited) else {}
        body: Any = {"errors": [errors.from_exception(error).formatted]}
        return Response(self.encode_json(body), status, headers, "application/json")


def _bounded(request: Request, client: Client) -> Receive:
    """The request's body, refused as soon as it is known to be more than this client may send."""
    is_upload = request.headers.get("content-type", "").lower().startswith("multipart/")
    if client.caller is None:
        limit = 0 if is_upload else MAX_ANONYMOUS_BYTES
    else:
        limit = MAX_UPLOAD_BYTES if is_upload else MAX_BODY_BYTES
    received = 0

    def check(size: int) -> None:
        if size > limit and client.caller is None:
            raise client.unauthenticated()
        if size > limit:
            raise LimitExceeded(f"This request can have {limit // MB} MB at most.")

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        check(received)
        return message

    check(int(request.headers.get("content-length", 0)))
    return receive
