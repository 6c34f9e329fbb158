"""URLs as hosted databases hand them out, and as people mistype them."""

import asyncio
import socket
from contextlib import closing
from urllib.parse import quote, urlsplit

import pytest
import sqlalchemy as sa

from app.db.backends.postgres.connections import Connections
from app.db.backends.postgres.url import Url
from app.db.connect import connect
from app.errors import OperatorError
from tests.support import postgres
from tests.support.client import counts
from tests.support.daemons import self_signed
from tests.support.jobs import sql
from tests.support.server import Server

PASSWORD = "qz1/qz2#qz3?qz4@qz5[qz6]&qz7 é%+:"
ENCRYPTED = sa.text("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()").columns()


def ask(settings, query):
    async def run():
        async with connect(settings) as db, db.write() as session:
            return await session.scalar(query)

    return asyncio.run(run())


def refusal(settings):
    with pytest.raises(OperatorError) as raised:
        ask(settings, sa.select(1))
    [line] = str(raised.value).splitlines()
    return line


@pytest.fixture(scope="module")
def hosted():
    """A server that wants a password and TLS, and the file of its certificate."""
    cluster = postgres.Cluster()
    certificate, _ = self_signed(cluster.folder)
    with (cluster.folder / "postgresql.conf").open("a") as settings:
        settings.write("ssl = on\n")
    rules = "host all postgres 127.0.0.1/32 trust\nhostssl all club 127.0.0.1/32 scram-sha-256\n"
    (cluster.folder / "pg_hba.conf").write_text(rules)
    with cluster:
        sql(cluster.url, f"CREATE ROLE club LOGIN PASSWORD '{PASSWORD}'")
        sql(cluster.url, "CREATE DATABASE club OWNER club")
        yield f"127.0.0.1:{urlsplit(cluster.url).port}", certificate


@pytest.mark.parametrize(
    "options",
    [
        "sslmode=require&connect_timeout=15&channel_binding=prefer&gssencmode=disable",
        "keepalives=1&keepalives_idle=5&keepalives_interval=2&keepalives_count=2&tcp_user_timeout=9000",
        "sslrootcert=system",
        "sslmode=require&channel_binding=require&application_name=mine&client_encoding=utf8",
    ],
)
def test_the_options_of_hosted_databases_work(hosted, at, monkeypatch, options):
    address, certificate = hosted
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    url = f"postgres://club:{quote(PASSWORD, safe='')}@{address}/club?{options}"
    assert ask(at(url), ENCRYPTED) is True


@pytest.mark.parametrize("option", ["sslrootcert=system", "channel_binding=require"])
def test_a_server_that_cannot_prove_who_it_is_gets_no_password(hosted, at, option):
    url = f"postgresql://club:{quote(PASSWORD, safe='')}@{hosted[0]}/club?sslmode=require&{option}"
    assert "its certificate is not trusted" in refusal(at(url))


@pytest.mark.parametrize(
    "rest",
    [
        *(f"club:qz1{mark}qz2@HOST/club" for mark in ["/", "#", "?", "@", "[", "]", "℀", "%"]),
        *(f"club:4711{mark}qz2=qz3@HOST/club" for mark in "/#?"),
        "club:qz1[qz2]@HOST/club",
        "club:qz1/club",
        "club@HOST/club?password=qz1&qz2",
        "club@HOST/club?password=qz1#qz2",
        "postgres@HOST/postgres?password=qz1&qz2=qz3",
    ],
)
def test_no_part_of_a_password_is_ever_printed(hosted, at, rest):
    line = refusal(at("postgresql://" + rest.replace("HOST", hosted[0])))
    assert "qz" not in line
    assert "4711" not in line


@pytest.mark.parametrize(
    "option",
    [
        *("ssl_mode=require", "connect_timeout=soon", "require_auth=scram-sha-256"),
        *("hostaddr=127.0.0.1", "load_balance_hosts=random"),
    ],
)
def test_an_option_that_is_wrong_or_would_be_ignored_is_named(url, at, option):
    assert option.partition("=")[0] in refusal(at(f"{url}?{option}"))


def test_a_host_that_stays_silent_is_given_up_for_the_next(url, at):
    parts = urlsplit(url)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        line = refusal(at(f"postgresql://me@{address}/club?connect_timeout=1"))
        assert line.endswith("it does not answer")
    both = parts._replace(netloc=parts.netloc.replace("@", f"@{address},")).geturl()
    assert ask(at(both), sa.select(1)) == 1


def test_keepalives_reach_the_socket(url):
    async def run():
        with closing(Connections(Url.parse(f"{url}?keepalives_idle=7"))) as connections:
            sock = (await connections.open({}))._transport.get_extra_info("socket")
            return sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE)

    assert asyncio.run(run()) == 7


def test_two_installations_in_schemas_of_one_database_each_run_their_jobs(url, at):
    assert "search_path" in refusal(at(f"{url}?search_path=app"))
    sql(url, "CREATE SCHEMA app; CREATE SCHEMA other")
    # The second finds pg_trgm in the first one's schema, beside tables that are not its own.
    for options, name in (("search_path=app", "Ona"), ("options=-c%20search_path%3Dother", "Pau")):
        with Server(at(f"{url}?{options}")) as server:
            api = server.customer()
            assert counts(api.imported([{"name": name}])) == {"added": 1}
            assert api.names(filter={"search": name}) == [name]
    assert sql(url, "SELECT name FROM app.members") == [("Ona",)]
    assert sql(url, "SELECT name FROM other.members") == [("Pau",)]
    assert sql(url, "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'") == [(0,)]
