"""Results as a stream over HTTP: server-sent events, or the parts of a multipart answer.

Strawberry's own framing ends event lines with CRLF, which urql and Hive Gateway do not split on,
and leaves out the opening boundary.
"""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import NamedTuple

from starlette.responses import Response, StreamingResponse
from strawberry.http.streaming import merge_stream_with_heartbeat
from strawberry.types import ExecutionResult

from app.api.transport import wire
from app.api.transport.negotiation import Form


class _Framing(NamedTuple):
    content_type: str
    opening: str
    result: str
    closing: str
    heartbeat: str
    heartbeat_seconds: int


# A boundary follows each part at once, since only then does a client know that the part is whole.
_PART = "\r\nContent-Type: application/json; charset=utf-8\r\n\r\n%s\r\n--graphql"
_FRAMINGS = {
    Form.EVENTS: _Framing(
        content_type="text/event-stream",
        opening="",
        result="event: next\ndata: %s\n\n",
        closing="event: complete\ndata: \n\n",
        heartbeat=": ping\n\n",
        heartbeat_seconds=15,
    ),
    Form.PARTS: _Framing(
        content_type="multipart/mixed;boundary=graphql;subscriptionSpec=1.0",
        opening="\r\n--graphql" + _PART % "{}",
        result=_PART % '{"payload":%s}',
        closing="--\r\n",
        heartbeat=_PART % "{}",
        heartbeat_seconds=5,
    ),
}


def response(results: AsyncGenerator[ExecutionResult], form: Form) -> Response:
    framing = _FRAMINGS[form]

    async def frames() -> AsyncGenerator[str]:
        async with aclosing(results):
            async for result in results:
                yield framing.result % wire.encode_text(wire.body_of(result))

    async def whole() -> AsyncGenerator[str]:
        yield framing.opening
        kept_alive = merge_stream_with_heartbeat(
            frames,
            lambda: framing.heartbeat,
            framing.heartbeat_seconds,
            send_initial_heartbeat=False,
        )
        async with aclosing(kept_alive()) as chunks:
            async for chunk in chunks:
                yield chunk
        yield framing.closing

    headers = {
        "Content-Type": framing.content_type,
        "Cache-Control": "no-cache, no-transform",
        "X-Accel-Buffering": "no",  # Or nginx would hold the results back.
    }
    return StreamingResponse(whole(), headers=headers)
