import hashlib
import secrets
import subprocess
import time
from functools import cache
from pathlib import Path

import httpx
import pytest
from joserfc import jws, jwt
from joserfc.jwk import RSAKey
from joserfc.util import urlsafe_b64encode

from app.access import passwords
from app.memberships import password_resets, providers
from tests.support import npm
from tests.support.client import http
from tests.support.tenants import CHEAP_HASHER, key_in

HERE = Path(__file__).parent


@cache
def _key(name):
    return RSAKey.generate_key(2048, {"kid": name})


class Issuer:
    """One issuer of the running provider, with the clients `web` and `other`."""

    def __init__(self, origin):
        name = secrets.token_hex(6)
        self.url, self._callback = f"{origin}/{name}", f"{origin}/callback"
        self._switchboard = f"{origin}/test/{name}"
        self.use_keys("first")

    def set(self, **changes):
        """Returns how often its discovery document has been fetched."""
        return int(http.post(self._switchboard, json=changes).text)

    def use_keys(self, *names):
        """It publishes them all, and signs with the first."""
        self.key = _key(names[0])
        self.set(keys=[_key(name).as_dict(private=True) for name in names])

    def serve(self, server, api, client_id="web", trust_email=False):
        key = key_in(api.org)
        server.write(lambda session: providers.add(session, key, self.url, client_id, trust_email))

    def token(self, subject, client_id="web", **claims):
        """An ID token by the authorization code flow with PKCE, as a frontend gets one."""
        self.set(person={"sub": subject, **claims})
        verifier = secrets.token_urlsafe(32)
        client = {"client_id": client_id, "redirect_uri": self._callback}
        asked = client | {
            "response_type": "code",
            "scope": "openid email",
            "login_hint": subject,
            "nonce": secrets.token_hex(8),
            "code_challenge": urlsafe_b64encode(
                hashlib.sha256(verifier.encode()).digest()
            ).decode(),
            "code_challenge_method": "S256",
        }
        with httpx.Client(follow_redirects=True, trust_env=False, verify=False) as browser:
            code = browser.get(f"{self.url}/auth", params=asked, timeout=60).url.params["code"]
        grant = {"grant_type": "authorization_code", "code": code, "code_verifier": verifier}
        return http.post(f"{self.url}/token", data=client | grant).json()["id_token"]

    def crafted(self, subject, header=(), key=None, **changes):
        """A token that this provider would not issue. A claim that is None is left out."""
        now = int(time.time())
        claims = {"iss": self.url, "aud": "web", "sub": subject, "iat": now, "exp": now + 300}
        claims = {name: value for name, value in (claims | changes).items() if value is not None}
        header = {"alg": "RS256", "kid": self.key.kid, **dict(header)}
        anything = jws.JWSRegistry(algorithms=[header["alg"]], strict_check_header=False)
        unique = {"jti": secrets.token_hex(8)}
        return jwt.encode(header, claims | unique, key or self.key, registry=anything)


@pytest.fixture(scope="package")
def _origin():
    npm.install(HERE)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["node", "provider.mjs"], cwd=HERE, **pipes) as process:
        yield process.stdout.readline().strip()
        process.kill()


@pytest.fixture
def new_issuer(_origin):
    return lambda: Issuer(_origin)


@pytest.fixture
def issuer(new_issuer, server, api):
    """One that `api`'s customer has, without trusting its emails."""
    made = new_issuer()
    made.serve(server, api)
    return made


@pytest.fixture(autouse=True)
def _no_deliberate_delays(monkeypatch):
    monkeypatch.setattr(passwords, "_hasher", CHEAP_HASHER)
    monkeypatch.setattr(password_resets, "ANSWER_SECONDS", 0)
