"""Passwords: argon2, off the event loop."""

import asyncio

from argon2 import PasswordHasher

_hasher = PasswordHasher()


async def hash_of(password: str) -> str:
    return await asyncio.to_thread(_hasher.hash, password)
