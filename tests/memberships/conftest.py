import pytest

from app.access import passwords
from tests.support.tenants import CHEAP_HASHER


@pytest.fixture(autouse=True)
def cheap_hashes(monkeypatch):
    """Still argon2, but without its deliberate cost."""
    monkeypatch.setattr(passwords, "_hasher", CHEAP_HASHER)
