"""Fixtures. A test that takes `api`, `server` or `installation` runs on each database."""

from contextlib import nullcontext

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from app.cli.processes import calm_the_garbage_collector
from app.settings import Settings
from tests.support import postgres
from tests.support.processes import Installation
from tests.support.server import Server
from tests.support.sqlite import sqlite_server

hypothesis_settings.register_profile(
    "seeded", deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
hypothesis_settings.load_profile("seeded")


def pytest_collection_finish():
    calm_the_garbage_collector()


@pytest.fixture(scope="session")
def postgres_server():
    with postgres.server() as url:
        yield url


@pytest.fixture(scope="session", params=["sqlite", "postgres"])
def new_database(request):
    """Makes an empty database, as a context manager that gives its URL: None for SQLite."""
    if request.param == "sqlite":
        return nullcontext
    url = request.getfixturevalue("postgres_server")
    return lambda: postgres.database(url)


@pytest.fixture(scope="session")
def server(request, new_database):
    """Shared between tests, which keep apart by each having a customer of their own."""
    # Two fixtures without parameters, or pytest would start a server anew at each change of kind.
    return request.getfixturevalue("_on_sqlite" if new_database is nullcontext else "_on_postgres")


@pytest.fixture(scope="session")
def _on_sqlite(tmp_path_factory):
    with sqlite_server(tmp_path_factory.mktemp("data")) as running:
        yield running


@pytest.fixture(scope="session")
def _on_postgres(postgres_server, tmp_path_factory):
    with postgres.database(postgres_server) as url:
        folder = tmp_path_factory.mktemp("data")
        with Server(Settings(data_dir=folder, database_url=url, rate_limit=0)) as running:
            yield running


@pytest.fixture
def api(server):
    return server.customer()


@pytest.fixture
def settings(new_database, tmp_path):
    """For a `Server` of the test's own, on an empty database."""
    with new_database() as url:
        yield Settings(data_dir=tmp_path / "data", database_url=url, rate_limit=0)


@pytest.fixture
def installation(new_database, tmp_path):
    with new_database() as url, Installation(tmp_path, url) as made:
        yield made


@pytest.fixture
def alone(tmp_path):
    """An installation on SQLite."""
    with Installation(tmp_path) as made:
        yield made
