import pytest

from app.settings import Settings
from tests.support import postgres


@pytest.fixture
def url(postgres_server):
    """An empty PostgreSQL database."""
    with postgres.database(postgres_server) as url:
        yield url


@pytest.fixture
def at(tmp_path):
    """Makes the settings for a database's URL."""
    return lambda url, **more: Settings(data_dir=tmp_path, database_url=url, rate_limit=0, **more)
