"""The GraphQL endpoint: requests over HTTP, server-sent events, multipart and WebSocket."""

from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from typing import Any

from starlette.exceptions import HTTPException
from starlette.formparsers import MultiPartException
from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import Response, StreamingResponse
from starlette.types import Message, Receive, Scope, Send
from starlette.websockets import WebSocket
from strawberry.http import streaming
from strawberry.schema.exceptions import CannotGetOperationTypeError, InvalidOperationTypeError
from strawberry.types import ExecutionResult
from strawberry.types.graphql import OperationType

from app.api.context import Client
from app.api.core import errors
from app.api.execution.lookups import Lookups
from app.api.schema import schema
from app.api.transport import negotiation, wire
from app.api.transport.negotiation import Form
from app.api.transport.persisted import PersistedQueries, PersistedQueryNotFound
from app.api.transport.sockets import MAX_ANONYMOUS_BYTES, Sockets
from app.api.transport.throttle import Throttle
from app.db.database import Database
from app.errors import BadUserInput, LimitExceeded, RateLimited, RequestError, Unauthenticated
from app.settings import Settings
from app.spreadsheets.limits import MAX_BYTES as MAX_FILE_BYTES
from app.spreadsheets.limits import MB

MAX_BODY_BYTES = 32 * MB
MAX_UPLOAD_BYTES = MAX_FILE_BYTES + MB

_STATUS = {PersistedQueryNotFound: 200, Unauthenticated: 401, LimitExceeded: 413, RateLimited: 429}
_ALLOWED = {"GET": {OperationType.QUERY}, "POST": {OperationType.QUERY, OperationType.MUTATION}}
_STREAMS: dict[Form, streaming.HTTPStreamTransport] = {
    Form.EVENTS: streaming.SSETransport(),
    Form.PARTS: streaming.MultipartSubscriptionTransport(),
}


class Endpoint:
    def __init__(
        self, db: Database, settings: Settings, ide: Callable[[Request], Awaitable[Response]]
    ) -> None:
        self.db = db
        self.settings = settings
        self.ide = ide
        self.throttle = Throttle(settings.rate_limit)
        self.lookups = Lookups(db)
        self.persisted = PersistedQueries()
        self.sockets = Sockets(settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            socket = WebSocket(scope, receive, send)
            await self.sockets.serve(socket, self._client(socket))
            return
        request = Request(scope, receive)
        client = self._client(request)
        form = negotiation.preferred(request.headers.get("accept", ""))
        try:
            await client.admit()
            request = Request(scope, _bounded(request, client))
            response = await self._answer(request, client, form)
        except ClientDisconnect:
            return
        except Exception as error:
            response = _refusal(error, form)
        try:
            await response(scope, receive, send)
        finally:
            await request.close()

    async def _answer(self, request: Request, client: Client, form: Form) -> Response:
        if (allowed := _ALLOWED.get(request.method)) is None:
            raise HTTPException(405, "Send a GET or a POST.", {"Allow": "GET, POST"})
        if _wants_the_page(request):
            return await self.ide(request)
        operation = await wire.read(request)
        await client.stay_authenticated()
        customer_key = client.caller.customer_key if client.caller else None
        if not (query := self.persisted.text_of(operation, customer_key)):
            raise BadUserInput("The request has no `query`.")
        options = {
            "context_value": client,
            "variable_values": operation.variables,
            "operation_name": operation.name,
        }
        result = await _execute(query, allowed, options)
        if transport := _STREAMS.get(form):
            results = _only(result) if result else await schema.stream(query, **options)
            return _stream(results, transport)
        if result is None:
            raise BadUserInput("A subscription needs a WebSocket, or `Accept: text/event-stream`.")
        return _single(result, form)

    def _client(self, request: HTTPConnection) -> Client:
        return Client(
            self.db,
            self.settings,
            self.throttle,
            self.lookups,
            request,
            authorization=request.headers.get("authorization"),
        )


def _wants_the_page(request: Request) -> bool:
    if request.method != "GET" or {"query", "extensions"} & request.query_params.keys():
        return False
    accept = request.headers.get("accept", "")
    return "text/html" in accept or "*/*" in accept


async def _execute(
    query: str, allowed: set[OperationType], options: dict[str, Any]
) -> ExecutionResult | None:
    """None for a subscription, which has no single result."""
    try:
        return await schema.execute(query, allowed_operation_types=allowed, **options)
    except InvalidOperationTypeError as error:
        if error.operation_type is OperationType.MUTATION:
            raise HTTPException(405, "Send a mutation as a POST.", {"Allow": "POST"}) from None
        return None


async def _only(result: ExecutionResult) -> AsyncGenerator[ExecutionResult]:
    yield result


def _body(result: ExecutionResult) -> Any:
    """It has no `data` if the request was refused before any field ran."""
    body: dict[str, Any] = {"data": result.data}
    if result.errors:
        body["errors"] = [error.formatted for error in result.errors]
        if result.data is None and not any(error.path for error in result.errors):
            del body["data"]
    if result.extensions:
        body["extensions"] = result.extensions
    return body


def _single(result: ExecutionResult, form: Form) -> Response:
    body, status = _body(result), 200
    # Clients that ask for plain JSON read the errors only of a 200.
    if "data" not in body and form is Form.GRAPHQL_RESPONSE:
        status = 500 if body["errors"][0]["extensions"]["code"] == "INTERNAL" else 400
    return _json(body, status, form)


def _stream(
    results: AsyncGenerator[ExecutionResult], transport: streaming.HTTPStreamTransport
) -> Response:
    async def chunks() -> AsyncGenerator[str]:
        async with aclosing(results):
            async for result in results:
                yield transport.encode_next(_body(result), wire.encode_text)
        yield transport.encode_complete()

    kept_alive = streaming.merge_stream_with_heartbeat(
        chunks,
        lambda: transport.heartbeat_message(wire.encode_text),
        transport.heartbeat_interval,
        send_initial_heartbeat=transport.send_initial_heartbeat,
    )
    return StreamingResponse(kept_alive(), headers=transport.headers)


def _refusal(error: Exception, form: Form) -> Response:
    headers: dict[str, str] = {}
    is_clients_fault = isinstance(error, RequestError | CannotGetOperationTypeError)
    status = _STATUS.get(type(error), 400 if is_clients_fault else 500)
    match error:
        case HTTPException():
            headers.update(error.headers or {})
            status, error = error.status_code, BadUserInput(error.detail)
        case MultiPartException():
            status, error = 400, BadUserInput(error.message)
        case RateLimited():
            headers["Retry-After"] = str(error.retry_after)
        case Unauthenticated():
            headers["WWW-Authenticate"] = "Bearer"
    body = {"errors": [errors.from_exception(error).formatted]}
    response = _json(body, status, Form.JSON if form in _STREAMS else form)
    response.headers.update(headers)
    return response


def _json(body: object, status: int, form: Form) -> Response:
    headers = {"Content-Type": f"{form}; charset=utf-8", "Cache-Control": "no-store"}
    return Response(wire.encode(body), status, headers)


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
