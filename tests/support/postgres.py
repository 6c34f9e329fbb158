"""PostgreSQL for the tests: the server that a URL names, or else a throwaway cluster."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest

URL_VARIABLE = "ROLLBOOK_TEST_POSTGRES_URL"
_USUAL_PLACES = ("usr/lib/postgresql/*/bin", "usr/pgsql-*/bin", "opt/homebrew/opt/postgresql*/bin")


def missing(what):
    """Skip, and say so. In CI nothing may be skipped."""
    if os.environ.get("ROLLBOOK_TEST_EVERYTHING"):
        pytest.fail(f"{what}, and ROLLBOOK_TEST_EVERYTHING allows no skipping")
    pytest.skip(what)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def programs():
    folders = sorted(folder for place in _USUAL_PLACES for folder in Path("/").glob(place))
    if initdb := shutil.which("initdb"):
        folders.insert(0, Path(initdb).resolve().parent)
    return next((each for each in reversed(folders) if (each / "postgres").exists()), None)


class Cluster:
    def __init__(self, durable=False):
        self.programs = programs() or missing(
            f"PostgreSQL's server programs were not found and {URL_VARIABLE} is not set"
        )
        self.folder = Path(tempfile.mkdtemp(prefix="rollbook-postgres-"))
        # PostgreSQL refuses to run as root.
        self.user = "nobody" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.folder, self.user)
        port = free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{port}/postgres"
        self._run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync")
        with (self.folder / "postgresql.conf").open("a") as settings:
            settings.write(f"port = {port}\nlisten_addresses = '127.0.0.1'\n")
            settings.write(f"unix_socket_directories = ''\nfsync = {durable}\n")
            settings.write("max_connections = 200\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        self._run("pg_ctl", "start", "--wait", "--log", self.folder / "log")

    def stop(self):
        self._run("pg_ctl", "stop", "--mode", "immediate")

    def _run(self, program, *arguments):
        command = [self.programs / program, "-D", self.folder, *arguments]
        environment = os.environ | {"LC_ALL": "C.UTF-8"}
        subprocess.run(
            command, user=self.user, cwd="/", env=environment, check=True, capture_output=True
        )


@contextmanager
def server():
    if url := os.environ.get(URL_VARIABLE):
        yield url
    else:
        with Cluster() as cluster:
            yield cluster.url


@contextmanager
def database(server_url):
    name = f"rollbook_test_{secrets.token_hex(6)}"
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    try:
        yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
    finally:
        with psycopg.connect(server_url, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
