"""Redirects that keep the prefix of a proxy, which the app never sees."""

from urllib.parse import SplitResult, quote, urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class RelativeRedirects:
    """Starlette answers a missing or a needless slash with a whole URL, made from `Host`."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_relative(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] == 307:
                headers = MutableHeaders(scope=message)
                target = urlsplit(headers.get("location", ""))
                if target.netloc == Headers(scope=scope).get("host"):
                    headers["location"] = _relative(target, quote(scope["path"]))
            await send(message)

        await self.app(scope, receive, send_relative)


def _relative(target: SplitResult, path: str) -> str:
    bare = path.rstrip("/")
    if target.path == path or target.path.rstrip("/") != bare:
        return target.geturl()
    upwards = "../" * (len(path) - len(bare)) or "./"
    last = target.path[bare.rfind("/") + 1 :]
    return upwards + last + (target.query and f"?{target.query}")
