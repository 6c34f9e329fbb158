"""Downloads behind signed links. They are only ever saved, never shown in the browser."""

import re
from collections.abc import AsyncIterator
from urllib.parse import quote

from fastapi import APIRouter
from starlette.responses import PlainTextResponse, Response, StreamingResponse

from app.access import links
from app.access.links import Download, Purpose
from app.errors import Refusal
from app.imports.exports import open_export
from app.imports.row_errors import open_report
from app.members.attachments import open_attachment
from app.web.dependencies import Db

_OPENERS = {
    Purpose.ATTACHMENT: open_attachment,
    Purpose.ERROR_REPORT: open_report,
    Purpose.EXPORT: open_export,
}


def routes() -> APIRouter:
    router = APIRouter()

    @router.get("/downloads/{purpose}/{token}")
    async def download(purpose: Purpose, token: str, db: Db) -> Response:
        link = await links.follow(db, purpose, token)
        if link is None or (found := await _OPENERS[purpose](db, *link)) is None:
            return PlainTextResponse("This link is wrong or has expired. Ask for a new one.", 404)
        # Once the headers are sent, a failure can only break the connection.
        try:
            first = await anext(found.content, b"")
        except Refusal as refusal:
            return PlainTextResponse(str(refusal), 409)
        return StreamingResponse(_chained(first, found.content), headers=_headers(found))

    return router


async def _chained(first: bytes, rest: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    yield first
    async for chunk in rest:
        yield chunk


def _headers(download: Download) -> dict[str, str]:
    plain = re.sub(r"[^A-Za-z0-9._ -]", "_", download.filename)
    exact = quote(download.filename, safe="")
    size = {} if download.size is None else {"Content-Length": str(download.size)}
    return size | {
        "Content-Type": download.media_type,
        "Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{exact}",
        "Content-Security-Policy": "sandbox; default-src 'none'",
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-store",
    }
