"""What load balancers and monitoring ask for."""

import asyncio
import secrets

import sqlalchemy as sa
from fastapi import APIRouter
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response

from app.jobs import pulse
from app.settings import Settings
from app.web import metrics
from app.web.dependencies import Db

_READY_SECONDS = 3
_METHODS = ["GET", "HEAD"]


def routes(settings: Settings) -> APIRouter:
    router = APIRouter()

    @router.api_route("/healthz", methods=_METHODS)
    async def alive() -> Response:
        return JSONResponse({"status": "ok"})

    @router.api_route("/readyz", methods=_METHODS)
    async def ready(db: Db) -> Response:
        try:
            async with asyncio.timeout(_READY_SECONDS), db.read() as session:
                await session.scalar(sa.select(1))
        except Exception:
            return JSONResponse({"status": "the database does not answer"}, 503)
        if pulse.is_stuck(db):
            return JSONResponse({"status": "the worker is stuck"}, 503)
        return JSONResponse({"status": "ok"})

    @router.get("/metrics")
    async def measured(request: Request, db: Db) -> Response:
        if settings.metrics_token is None:
            return PlainTextResponse("Set ROLLBOOK_METRICS_TOKEN to open the metrics.", 404)
        expected = f"Bearer {settings.metrics_token.get_secret_value()}"
        if not secrets.compare_digest(
            request.headers.get("authorization", "").encode(), expected.encode()
        ):
            return PlainTextResponse("Send the metrics token.", 401, {"WWW-Authenticate": "Bearer"})
        return Response(await metrics.report(db), media_type=metrics.MEDIA_TYPE)

    return router
