"""OpenID Connect ID tokens: checking one against a customer's providers, and using it up."""

import json
import string
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple

from joserfc import jws, jwt
from joserfc.errors import ExpiredTokenError, JoseError
from joserfc.jwk import KeySet

from app import emails
from app.access import callers, provider_keys
from app.access.reasons import AccessReason
from app.db.database import Database
from app.db.keys import now
from app.db.session import Session
from app.db.tables.identities import IdentityProvider, UsedIdToken
from app.errors import Refusal

MAX_AGE = timedelta(minutes=10)

_LEEWAY_SECONDS = 60
_MAX_SUBJECT = 255
_REMEMBERED_FOR = timedelta(hours=1)
"""Far longer than a token is fresh, so that servers whose clocks differ agree that it is used."""
_ASYMMETRIC = [
    *(family + bits for family in ("RS", "PS", "ES") for bits in ("256", "384", "512")),
    *("EdDSA", "Ed25519"),
]
# Providers add headers of their own, which mean nothing to us.
_SIGNATURES = jws.JWSRegistry(algorithms=_ASYMMETRIC, strict_check_header=False)
_ASCII_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_MALFORMED = (JoseError, ValueError, LookupError, TypeError, AttributeError, RecursionError)


class IdToken(NamedTuple):
    """One that is genuine, fresh and meant for the customer. It may have been used."""

    provider: IdentityProvider
    subject: str
    trusted_email: str | None
    """Only if the provider has verified it, and the operator trusts it to."""
    digest: str


async def verify(db: Database, customer_key: int, text: str) -> IdToken:
    """This may wait for the provider, so it comes before any transaction."""
    text = text.strip()
    try:
        unverified = jws.extract_compact(text.encode(), registry=_SIGNATURES)
        header, claimed = unverified.headers(), json.loads(unverified.payload)
        issuer, client_id = claimed["iss"], _client_of(claimed)
        is_plausible = header["alg"] in _ASYMMETRIC and _is_id_token(header, claimed)
    except _MALFORMED:
        is_plausible = False
    if not is_plausible:
        raise Refusal.of(AccessReason.ID_TOKEN_INVALID)

    theirs = IdentityProvider.select().where(IdentityProvider.c.customer_id == customer_key)
    async with db.read() as session:
        providers = await session.all(theirs)
    provider = next((p for p in providers if (p.issuer, p.client_id) == (issuer, client_id)), None)
    if provider is None:
        raise Refusal.of(AccessReason.PROVIDER_UNKNOWN)

    claims = _checked(text, provider, await provider_keys.of(provider.issuer, header.get("kid")))
    email = _verified_email(claims) if provider.trust_email else None
    # Without the signature: anyone can write a valid one differently, and pass for a new token.
    return IdToken(provider, claims["sub"], email, callers.hash_of(text.rpartition(".")[0]))


async def use_up(session: Session, token: IdToken) -> None:
    """Under the customer's lock. A refusal later in the transaction leaves the token unused."""
    if await session.first(UsedIdToken.select().where(UsedIdToken.c.digest == token.digest)):
        raise Refusal.of(AccessReason.ID_TOKEN_USED)
    await session.insert(
        UsedIdToken,
        digest=token.digest,
        customer_id=token.provider.customer_id,
        expires_at=now() + _REMEMBERED_FOR,
    )


async def expire(session: Session) -> None:
    await session.execute(UsedIdToken.delete().where(UsedIdToken.c.expires_at <= now()))


def _client_of(claims: dict[str, Any]) -> object:
    """Its audience. Of several, only the one that it was issued to may sign in with it."""
    match claims["aud"]:
        case [only]:
            return only
        case [*several]:
            return claims["azp"] if claims.get("azp") in several else None
        case audience:
            return audience


def _is_id_token(header: dict[str, Any], claims: dict[str, Any]) -> bool:
    """Access and logout tokens are signed with the same keys. Keycloak marks them in a claim."""
    is_plain = header.get("typ", "JWT").upper() == "JWT"
    return is_plain and claims.get("typ", "ID") == "ID" and "events" not in claims


def _checked(text: str, provider: IdentityProvider, keys: KeySet) -> dict[str, Any]:
    required = jwt.JWTClaimsRegistry(
        leeway=_LEEWAY_SECONDS,
        iss={"essential": True, "value": provider.issuer},
        aud={"essential": True, "value": provider.client_id},
        sub={"essential": True},
        exp={"essential": True},
        iat={"essential": True},
    )
    stale = Refusal.of(AccessReason.ID_TOKEN_STALE, minutes=MAX_AGE.seconds // 60)
    try:
        claims = jwt.decode(text, keys, registry=_SIGNATURES).claims
        required.validate(claims)
    except ExpiredTokenError:
        raise stale from None
    except _MALFORMED:
        raise Refusal.of(AccessReason.ID_TOKEN_INVALID) from None
    if claims["iat"] < (now() - MAX_AGE).timestamp():
        raise stale
    if len(claims["sub"]) > _MAX_SUBJECT or not claims["sub"].isprintable():
        raise Refusal.of(AccessReason.ID_TOKEN_INVALID)
    return claims


def _verified_email(claims: dict[str, Any]) -> str | None:
    match claims:
        # Amazon Cognito writes the flag as text.
        case {"email": str(given), "email_verified": True | "true"}:
            with suppress(Refusal):
                # Normalising turns some letters into others, such as the Kelvin sign into `k`.
                # To the provider, that was someone else's mailbox.
                if (email := emails.required(given)) == given.translate(_ASCII_LOWER):
                    return email
    return None
