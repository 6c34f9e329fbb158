"""The keys that an OpenID Connect provider signs with: found by discovery, and cached."""

import asyncio
import json
import logging
import math
import time
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import httpx
from joserfc.errors import JoseError
from joserfc.jwk import KeySet

from app.access.reasons import AccessReason
from app.access.turns import Turns
from app.db import places
from app.errors import Refusal

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 3
PAUSE_SECONDS = 10
"""Between two fetches from one provider, however many tokens name an unknown key."""
FRESH_SECONDS = 10 * 60
"""So long can a key that the provider has withdrawn go on working."""
USABLE_SECONDS = 24 * 60 * 60
"""So long are the last keys used while the provider is down."""

_MAX_BYTES = 1_000_000
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


class Unavailable(Exception):
    """Why a provider's keys cannot be had, in words for the operator."""


@dataclass
class _Cached:
    keys: KeySet | None = None
    fetched_at: float = -math.inf
    tried_at: float = -math.inf

    def has(self, key_id: object, within: float) -> bool:
        is_young = time.monotonic() - self.fetched_at < within
        return is_young and any(key_id in (None, key.kid) for key in self.keys or ())


_cache: dict[str, _Cached] = {}
_fetching = Turns(1)


async def of(issuer: str, key_id: object) -> KeySet:
    """The provider's keys, fetched again if they are old or lack the one that a token names."""
    cached, asked_at = _cache.setdefault(issuer, _Cached()), time.monotonic()
    if not cached.has(key_id, within=FRESH_SECONDS):
        async with places.step_aside(), _fetching.of(issuer):
            # Those who waited for another's fetch make do with its result.
            if asked_at - cached.tried_at >= PAUSE_SECONDS:
                await _refresh(cached, issuer)
    is_down = cached.tried_at > cached.fetched_at
    if cached.keys is None or (is_down and not cached.has(key_id, within=USABLE_SECONDS)):
        raise Refusal.of(AccessReason.PROVIDER_UNAVAILABLE)
    return cached.keys


async def fetch(issuer: str) -> KeySet:
    # A proxy from the environment could not reach this machine.
    is_remote = urlsplit(issuer).hostname not in _THIS_MACHINE
    try:
        async with asyncio.timeout(TIMEOUT_SECONDS), httpx.AsyncClient(trust_env=is_remote) as http:
            found = await _json(http, f"{issuer.rstrip('/')}/.well-known/openid-configuration")
            if found["issuer"] != issuer:
                raise Unavailable(f"it calls itself {found['issuer']!r}")
            return KeySet.import_key_set(await _json(http, found["jwks_uri"]))
    except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
        raise Unavailable(f"it does not answer: {type(error).__name__}") from None
    except (JoseError, ValueError, LookupError, TypeError, AttributeError):
        raise Unavailable("its answer is not that of an OpenID Connect provider") from None


def is_secure(url: str) -> bool:
    """Whoever can change the keys on their way can sign in as anyone."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    schemes = ("https", "http") if parts.hostname in _THIS_MACHINE else ("https",)
    return bool(parts.hostname) and parts.scheme in schemes


async def _refresh(cached: _Cached, issuer: str) -> None:
    try:
        cached.keys = await fetch(issuer)
        cached.fetched_at = cached.tried_at = time.monotonic()
    except Unavailable as error:
        log.warning("Cannot get the keys of the identity provider %s: %s", issuer, error)
        cached.tried_at = time.monotonic()


async def _json(http: httpx.AsyncClient, url: str) -> Any:
    if not is_secure(url):
        raise Unavailable("its keys are not served over https")
    body = b""
    async with http.stream("GET", url) as response:
        if response.status_code != httpx.codes.OK:
            raise Unavailable(f"{url} answers with status {response.status_code}")
        async for chunk in response.aiter_bytes():
            if len(body := body + chunk) > _MAX_BYTES:
                raise Unavailable(f"{url} answers with more than {_MAX_BYTES:,} bytes")
    return json.loads(body)
