"""Large bodies wait in nameless files, so that a slow client holds on to no memory."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import IO

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse

from app.db import memory
from app.db.memory import MB


async def read(request: Request, files: ExitStack) -> bytes:
    """The body, once there is room to parse it."""
    chunks: list[bytes] = []
    spool: IO[bytes] | None = None
    needed = 0
    has_more = True
    while has_more:
        message = await request.receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        chunk, has_more = message.get("body", b""), message.get("more_body", False)
        chunks.append(chunk)
        needed += len(chunk) + memory.estimate(chunk)
        if needed > MB:
            spool = spool or _nameless_file(files)
            await asyncio.to_thread(spool.writelines, chunks)
            chunks.clear()
    await memory.take(needed)
    if spool is None:
        return b"".join(chunks)
    spool.seek(0)
    return await asyncio.to_thread(spool.read)


async def spooled(response: Response, files: ExitStack) -> Response:
    """The same response, read from a file if it is large."""
    if len(response.body) <= MB:
        return response
    spool = _nameless_file(files)
    await asyncio.to_thread(spool.write, response.body)
    spool.seek(0)

    async def chunks() -> AsyncIterator[bytes]:
        while chunk := await asyncio.to_thread(spool.read, MB // 4):
            yield chunk

    return StreamingResponse(chunks(), response.status_code, response.headers)


def _nameless_file(files: ExitStack) -> IO[bytes]:
    return files.enter_context(TemporaryFile())
