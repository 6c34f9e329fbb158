"""Where a webhook may lead. A tenant's URL must not reach the operator's own network."""

import asyncio
import socket
import ssl
from contextlib import suppress
from functools import cache, partial
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

import anyio
import httpx
import ssrfguard
from ssrfguard.httpx import AsyncSafeTransport

from app.changes.reasons import ChangeReason
from app.errors import Refusal
from app.settings import Settings

MAX_URL = 2000

_LOOKUP_SECONDS = 3

resolver: Any = socket.getaddrinfo


class _OnlyAllowed(ssrfguard.Policy):
    """For plain HTTP and for other ports, which no public address may have."""

    def check_address(self, address: Any) -> None:
        if not any(ip_address(address) in network for network in self.allowed_networks):
            raise ssrfguard.BlockedAddressError(str(address), "is in no allowed network")


async def check(settings: Settings, url: str) -> None:
    """Refuse early what `post` would refuse. A name that cannot be resolved now may be later."""
    try:
        policy = _policy_for(settings, url)
        target = policy.check_url(str(httpx.URL(url)))
        look_up = partial(ssrfguard.resolve, target, policy=policy, resolver=resolver)
        with suppress(socket.gaierror, TimeoutError):
            async with asyncio.timeout(_LOOKUP_SECONDS):
                await anyio.to_thread.run_sync(look_up, abandon_on_cancel=True)
    except (ssrfguard.SSRFGuardError, httpx.InvalidURL, ValueError):
        raise Refusal.of(ChangeReason.WEBHOOK_URL_REFUSED) from None


async def post(
    settings: Settings, url: str, headers: dict[str, str], body: bytes, seconds: float
) -> httpx.Response | None:
    """The answer, with its body unread; None if there is none in time, or the URL is refused.

    The transport resolves the name once, and connects to the very address that it has checked. On
    its own it follows no redirect, keeps no cookie and uses no proxy.
    """
    request = httpx.Request("POST", url, headers=headers, content=body)
    with suppress(ssrfguard.SSRFGuardError, httpx.HTTPError, OSError, ValueError):
        transport = AsyncSafeTransport(
            policy=_policy_for(settings, url), resolver=resolver, verify=_tls(), trust_env=False
        )
        async with asyncio.timeout(seconds), transport:
            response = await transport.handle_async_request(request)
            await response.aclose()
            return response
    return None


def _policy_for(settings: Settings, url: str) -> ssrfguard.Policy:
    parts, allowed = urlsplit(url), settings.webhook_allowed_networks
    if not allowed or (parts.scheme == "https" and parts.port in (None, 443)):
        return ssrfguard.Policy(
            allowed_schemes=frozenset({"https"}),
            allowed_ports=frozenset({443}),
            allowed_networks=allowed,
        )
    return _OnlyAllowed(allowed_ports=frozenset({parts.port or 80}), allowed_networks=allowed)


@cache
def _tls() -> ssl.SSLContext:
    """Loading the certificates takes longer than most deliveries."""
    return httpx.create_ssl_context()
