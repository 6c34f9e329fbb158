"""Passwords: argon2, off the event loop."""

import asyncio
import secrets
import unicodedata
from concurrent.futures import ThreadPoolExecutor

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from app.access.reasons import AccessReason
from app.access.turns import Turns
from app.errors import Refusal
from app.ids import NOWHERE
from app.text import storable

MIN_LENGTH = 10
MAX_LENGTH = 1000

_hasher = PasswordHasher()
# Threads of their own: each hash takes 64 MB, and a flood of sign-ins must hold up nothing else.
_threads = ThreadPoolExecutor(2, "passwords")
# A customer gets one of them at a time, so the customers that are waiting are served in turn.
_customers = Turns(1)


def generate() -> str:
    return secrets.token_urlsafe(15)


async def hash_of(password: str, customer_key: int = NOWHERE) -> str:
    """The hash of a new password, if it is acceptable."""
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        raise Refusal.of(AccessReason.PASSWORD_LENGTH, min=MIN_LENGTH, max=MAX_LENGTH)
    secret = _encoded(storable(password))
    async with _customers.of(customer_key):
        return await asyncio.wrap_future(_threads.submit(_hasher.hash, secret))


async def matches(password_hash: str | None, password: str, customer_key: int) -> bool:
    """It takes just as long where there is no hash to compare with."""
    secret = _encoded(password)
    async with _customers.of(customer_key):
        return await asyncio.wrap_future(_threads.submit(_matches, password_hash, secret))


def _matches(password_hash: str | None, secret: bytes) -> bool:
    if password_hash is None:
        _hasher.hash(secret)
        return False
    try:
        return _hasher.verify(password_hash, secret)
    except VerificationError:
        return False


def _encoded(password: str) -> bytes:
    # Keyboards differ in how they compose accents.
    return unicodedata.normalize("NFC", password[: MAX_LENGTH + 1]).encode(errors="surrogatepass")
