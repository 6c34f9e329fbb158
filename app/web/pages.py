"""The pages: GraphiQL."""

from fastapi import APIRouter
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from strawberry.http.ides import get_graphql_ide_html

from app.settings import Settings


async def graphiql(settings: Settings, request: Request) -> Response:
    """What a browser gets at /graphql."""
    return HTMLResponse(get_graphql_ide_html())


def routes(settings: Settings) -> APIRouter:
    router = APIRouter()

    @router.get("/")
    async def home() -> Response:
        return RedirectResponse("graphql")

    return router
