"""Signed download links: a short-lived stand-in for a credential, good for one object."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from enum import StrEnum
from hashlib import sha256

from itsdangerous import BadData, URLSafeTimedSerializer

from app.access.callers import Caller, caller_with
from app.db.database import Database

LIFETIME_SECONDS = 15 * 60


class Purpose(StrEnum):
    ATTACHMENT = "attachment"
    ERROR_REPORT = "errors"
    EXPORT = "export"


@dataclass(frozen=True, slots=True)
class Download:
    filename: str
    media_type: str
    content: AsyncIterator[bytes]
    size: int | None = None


def path_to(db: Database, caller: Caller, purpose: Purpose, key: int) -> str:
    token = _serializer(db, purpose).dumps([caller.credential_key, key])
    return f"/downloads/{purpose}/{token}"


async def follow(db: Database, purpose: Purpose, token: str) -> tuple[Caller, int] | None:
    """Whose link this is, and to what. It dies with the credential that it was made for."""
    try:
        credential_key, key = _serializer(db, purpose).loads(token, max_age=LIFETIME_SECONDS)
    except BadData:
        return None
    async with db.read() as session:
        caller = await caller_with(session, credential_key)
    return (caller, key) if caller else None


def _serializer(db: Database, purpose: Purpose) -> URLSafeTimedSerializer:
    return URLSafeTimedSerializer(
        db.signing_key, salt=purpose, signer_kwargs={"digest_method": sha256}
    )
