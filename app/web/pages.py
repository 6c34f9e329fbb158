"""The pages, for GraphiQL, imports and accounts, and their files."""

from functools import cache
from pathlib import Path

from fastapi import APIRouter
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.staticfiles import StaticFiles

from app.settings import Settings
from app.web import vendor

_HERE = Path(__file__).parent

_BASE_POLICY = (
    "default-src 'none'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'"
)
_OWN_PAGES_POLICY = (
    "script-src 'self'; style-src 'self'; img-src 'self'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)


async def graphiql(settings: Settings, request: Request) -> Response:
    """What a browser gets at /graphql."""
    return _page(*_graphiql(vendor.is_fetched(vendor.folder(settings))))


def routes(settings: Settings) -> APIRouter:
    router = APIRouter()
    own = StaticFiles(directory=_HERE / "static")
    fetched = StaticFiles(directory=vendor.folder(settings), check_dir=False)
    import_html, account_html = _template("import.html"), _template("account.html")

    @router.get("/")
    async def home() -> Response:
        return RedirectResponse("graphql")

    @router.get("/import")
    async def import_page() -> Response:
        return _page(import_html, _OWN_PAGES_POLICY)

    @router.get("/account")
    async def account_page() -> Response:
        return _page(account_html, _OWN_PAGES_POLICY)

    @router.get("/static/vendor/{path:path}")
    async def fetched_file(path: str, request: Request) -> Response:
        return await _file(fetched, path, request, "max-age=31536000, immutable")

    @router.get("/static/{path:path}")
    async def own_file(path: str, request: Request) -> Response:
        return await _file(own, path, request, "no-cache")

    return router


@cache
def _graphiql(is_fetched: bool) -> tuple[str, str]:
    base, tags = "static/vendor/" if is_fetched else vendor.CDN, []
    for file in vendor.FILES:
        checked = f'"{base}{file.name}" integrity="{file.integrity}" crossorigin="anonymous"'
        if file.path.endswith(".css"):
            tags.append(f'<link rel="stylesheet" href={checked}>')
        else:
            tags.append(f"<script defer src={checked}></script>")
    # These very files, not the whole CDN, where anyone can publish.
    sources = " ".join(["'self'", *(base + file.name for file in vendor.FILES if not is_fetched)])
    policy = (
        f"script-src {sources}; style-src {sources} 'unsafe-inline'; "
        "font-src data:; img-src 'self' data:"
    )
    return _template("graphiql.html").replace("<!-- vendor -->", "\n".join(tags)), policy


def _template(name: str) -> str:
    return (_HERE / "templates" / name).read_text(encoding="utf-8")


def _page(html: str, policy: str) -> Response:
    headers = {
        "Content-Security-Policy": f"{_BASE_POLICY}; {policy}",
        "Referrer-Policy": "no-referrer",
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-store",
    }
    return HTMLResponse(html, headers=headers)


async def _file(files: StaticFiles, path: str, request: Request, caching: str) -> Response:
    response = await files.get_response(path, request.scope)
    response.headers.update({"Cache-Control": caching, "X-Content-Type-Options": "nosniff"})
    return response
