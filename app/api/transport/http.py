"""The GraphQL endpoint: requests over HTTP, answered at once or as a stream, and WebSockets."""

from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import ExitStack

from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import Response, StreamingResponse
from starlette.types import Message, Receive, Scope, Send
from starlette.websockets import WebSocket
from strawberry.schema.exceptions import CannotGetOperationTypeError, InvalidOperationTypeError
from strawberry.types import ExecutionResult
from strawberry.types.graphql import OperationType

from app.api.context import Client, Context
from app.api.execution.lookups import Lookups
from app.api.execution.schema import Schema
from app.api.transport import bodies, negotiation, streams, uploads, wire
from app.api.transport.negotiation import SINGLE, STREAMS, Form
from app.api.transport.operations import Operations, code_of, refused
from app.api.transport.persisted import PersistedQueryNotFound
from app.api.transport.sockets import MAX_ANONYMOUS_BYTES, Sockets
from app.api.transport.throttle import Throttle
from app.api.transport.wire import Operation
from app.db.database import Database
from app.db.memory import MB, Budget
from app.errors import BadUserInput, LimitExceeded, RateLimited, RequestError, Unauthenticated
from app.settings import Settings
from app.spreadsheets.limits import MAX_BYTES as MAX_FILE_BYTES

Headers = dict[str, str]

MAX_BODY_BYTES = 32 * MB
MAX_UPLOAD_BYTES = MAX_FILE_BYTES + MB

_STATUS = {PersistedQueryNotFound: 200, Unauthenticated: 401, LimitExceeded: 413, RateLimited: 429}
_ALLOWED = {"GET": {OperationType.QUERY}, "POST": {OperationType.QUERY, OperationType.MUTATION}}


class Endpoint:
    """An ASGI app. It takes the database from the state of the app that it is a route of."""

    def __init__(
        self, schema: Schema, settings: Settings, ide: Callable[[Request], Awaitable[Response]]
    ) -> None:
        self.settings = settings
        self.ide = ide
        self.throttle = Throttle(settings.rate_limit)
        self.budget = Budget(patience=settings.statement_timeout)
        self.operations = Operations(schema)
        self.sockets = Sockets(schema, self.operations, settings)
        self._lookups: Lookups | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            socket = WebSocket(scope, receive, send)
            await self.sockets.serve(socket, self._client(socket, _headers(scope)))
            return
        request = Request(scope, receive)
        headers = _headers(scope)
        client = self._client(request, headers)
        accept = headers.get("accept", "")
        with ExitStack() as files:
            try:
                await client.admit()
                request = Request(scope, _bounded(receive, headers, client))
                share = files.enter_context(client.memory_share())
                response = await self._answer(request, headers, client, files)
                if not isinstance(response, StreamingResponse):
                    response = await bodies.spooled(response, files)
                    share.give_back()
            except ClientDisconnect:
                return
            except Exception as error:
                response = _refusal(error, negotiation.preferred(accept, SINGLE))
            await response(scope, receive, send)

    async def _answer(
        self, request: Request, headers: Headers, client: Client, files: ExitStack
    ) -> Response:
        accept = headers.get("accept", "")
        if (allowed := _ALLOWED.get(request.method)) is None:
            raise HTTPException(405, "Send a GET or a POST.", {"Allow": "GET, POST"})
        if _wants_the_page(request, accept):
            return await self.ide(request)
        asked = await _read(request, headers, files)
        await client.stay_authenticated()
        if isinstance(asked, list):
            answers = [wire.body_of(each) async for each in self._batch(client, asked)]
            return _json(answers, 200, negotiation.preferred(accept, SINGLE))

        operation, form = self.operations.with_text(client, asked), negotiation.preferred(accept)
        if (stream := negotiation.preferred(accept, STREAMS)) in STREAMS:
            kind = self.operations.type_of(client, operation)
            if kind is OperationType.SUBSCRIPTION or (form in STREAMS and kind in allowed):
                return streams.response(self.operations.stream(client, operation), stream)
        result = await self._execute(Context(client), operation, allowed)
        return streams.response(_only(result), form) if form in STREAMS else _single(result, form)

    async def _execute(
        self, context: Context, operation: Operation, allowed: set[OperationType]
    ) -> ExecutionResult:
        try:
            return await self.operations.execute(context, operation, allowed)
        except InvalidOperationTypeError as error:
            if error.operation_type is OperationType.MUTATION:
                raise HTTPException(405, "Send a mutation as a POST.", {"Allow": "POST"}) from None
            message = "A subscription needs a WebSocket, or `Accept: text/event-stream`."
            raise BadUserInput(message) from None

    async def _batch(
        self, client: Client, batch: list[Operation]
    ) -> AsyncGenerator[ExecutionResult]:
        """One after another, under one cost limit. Each counts against the rate."""
        spent = 0
        for position, asked in enumerate(batch):
            context = Context(client, spent)
            try:
                if position:
                    await client.admit()
                operation = self.operations.with_text(client, asked)
                yield await self._execute(context, operation, _ALLOWED["POST"])
            except Exception as error:
                yield refused(error)
            spent = context.spent

    def _client(self, request: HTTPConnection, headers: Headers) -> Client:
        db: Database = request.app.state.db
        if self._lookups is None or self._lookups.db is not db:
            self._lookups = Lookups(db)
        authorization = headers.get("authorization")
        return Client(
            db, self.settings, self.throttle, self.budget, self._lookups, request, authorization
        )


def _headers(scope: Scope) -> Headers:
    """Starlette would search the list anew for each name. Of a repeated one, the first counts."""
    return {
        name.decode("latin-1"): text.decode("latin-1") for name, text in reversed(scope["headers"])
    }


def _wants_the_page(request: Request, accept: str) -> bool:
    if request.method != "GET" or {"query", "extensions"} & request.query_params.keys():
        return False
    return "text/html" in accept or "*/*" in accept


async def _read(
    request: Request, headers: Headers, files: ExitStack
) -> Operation | list[Operation]:
    if request.method == "GET":
        return wire.operation_in_url(request.query_params)
    match headers.get("content-type", "").partition(";")[0].strip().lower():
        case "application/json":
            return wire.operations_in_body(await bodies.read(request, files))
        case "multipart/form-data":
            form = await uploads.read_form(request)
            for _, part in form.multi_items():
                if isinstance(part, UploadFile):
                    files.callback(part.file.close)
            return wire.operation_in(uploads.with_files(form))
    raise HTTPException(415, "Send `Content-Type: application/json`, or a multipart form.")


async def _only(result: ExecutionResult) -> AsyncGenerator[ExecutionResult]:
    yield result


def _single(result: ExecutionResult, form: Form) -> Response:
    body, status = wire.body_of(result), 200
    # Clients that ask for plain JSON read the errors only of a 200.
    if "data" not in body and form is Form.GRAPHQL_RESPONSE:
        status = 500 if code_of(result) == "INTERNAL" else 400
    return _json(body, status, form)


def _refusal(error: Exception, form: Form) -> Response:
    headers: dict[str, str] = {}
    is_clients_fault = isinstance(error, RequestError | CannotGetOperationTypeError)
    status = _STATUS.get(type(error), 400 if is_clients_fault else 500)
    match error:
        case HTTPException():
            headers.update(error.headers or {})
            status, error = error.status_code, BadUserInput(error.detail)
        case RateLimited():
            headers["Retry-After"] = str(error.retry_after)
        case Unauthenticated():
            headers["WWW-Authenticate"] = "Bearer"
    response = _json(wire.body_of(refused(error)), status, form)
    response.headers.update(headers)
    return response


def _json(body: object, status: int, form: Form) -> Response:
    headers = {"Content-Type": f"{form}; charset=utf-8", "Cache-Control": "no-store"}
    return Response(wire.encode(body), status, headers)


def _bounded(unbounded: Receive, headers: Headers, client: Client) -> Receive:
    """The request's body, refused as soon as it is known to be more than this client may send."""
    is_upload = headers.get("content-type", "").lower().startswith("multipart/")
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
        message = await unbounded()
        received += len(message.get("body", b""))
        check(received)
        return message

    check(int(headers.get("content-length", 0)))
    return receive
