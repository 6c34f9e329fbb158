"""PostgreSQL as operators have it: behind a pooler, short of connections, restored from a dump."""

import asyncio
import subprocess
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest
import sqlalchemy as sa

from app.db.backends.postgres import watch
from app.db.connect import connect
from app.errors import LimitExceeded, OperatorError
from app.jobs import queue_schema
from tests.support import postgres
from tests.support.client import counts, eventually, http, numbered_csv
from tests.support.daemons import pgbouncer
from tests.support.jobs import PROGRESS, sql, states
from tests.support.processes import Installation
from tests.support.server import Server

OPEN = """SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND application_name LIKE 'rollbook%'"""


def query(text):
    return sa.text(text).columns(sa.column("value"))


def runs_a_job(settings):
    with Server(settings) as server:
        return counts(server.customer().imported([{"name": "Ona"}])) == {"added": 1}


def test_everything_works_through_pgbouncer_as_it_comes(url, at):
    with pgbouncer(url) as pooled, Server(at(pooled)) as server:
        api = server.customer()
        job = api.start_import(numbered_csv(300))
        assert states(api.events(PROGRESS, id=job))[-1]["added"] == 300
        link = api.ok("exportMembers", "url", organizationId=api.org)["url"]
        assert len(http.get(link).text.splitlines()) == 301


def test_the_timeout_and_the_read_only_mode_hold_through_pgbouncer(url, at):
    async def run(settings):
        async with connect(settings) as db:
            for reading in (db.read, db.snapshot):
                with pytest.raises(LimitExceeded):
                    async with reading() as session:
                        await session.all(query("SELECT pg_sleep(30)"))
                with pytest.raises(Exception, match="read-only transaction"):
                    async with reading() as session:
                        await session.all(query("DELETE FROM members RETURNING id"))
            # On the connection that the snapshots had.
            async with db.write() as session:
                await session.all(query("DELETE FROM members RETURNING id"))
                async with session.by_keys(rows=1000):
                    pass
                names = ("statement_timeout", "transaction_isolation", "plan_cache_mode")
                return await session.first(sa.select(*map(sa.func.current_setting, names)))

    with pgbouncer(url) as pooled:
        settings = at(pooled, statement_timeout=0.5)
        assert tuple(asyncio.run(run(settings))) == ("5s", "read committed", "force_custom_plan")


@pytest.mark.parametrize(
    "settings",
    [
        {"pool_mode": "transaction"},
        {"pool_mode": "transaction", "server_round_robin": 1, "min_pool_size": 2},
        {"pool_mode": "statement"},
    ],
)
def test_a_pooler_that_shares_sessions_is_refused(url, at, settings):
    with pgbouncer(url, **settings) as pooled, pytest.raises(OperatorError) as raised:
        runs_a_job(at(pooled))
    assert "pool_mode = session" in str(raised.value)
    assert sql(url, "SELECT to_regclass('members')") == [(None,)]


def keep_busy(api, requests):
    """Reads, writes, imports and exports, all at once. Any error fails an assertion."""

    def request(number):
        if number % 20 == 0:
            assert counts(api.imported(numbered_csv(5, start=number * 5))) == {"added": 5}
        elif number % 20 == 1:
            link = api.ok("exportMembers", "url", organizationId=api.org)["url"]
            assert http.get(link).is_success
        else:
            api.member(api.add(name="Ona")["id"], "groups { totalCount }")

    with ThreadPoolExecutor(min(requests, 80)) as pool:
        list(pool.map(request, range(requests)))


def test_requests_wait_for_the_few_connections_and_idle_ones_close(url, at, monkeypatch):
    role = urlsplit(url).path[1:]
    sql(url, f"CREATE ROLE {role} LOGIN PASSWORD 'few' CONNECTION LIMIT 4")
    try:
        sql(url, f"CREATE EXTENSION pg_trgm; GRANT ALL ON SCHEMA public TO {role}")
        limited = f"postgresql://{role}:few@{url.rpartition('@')[2]}"
        with Server(at(limited, database_connections=4)) as server:
            keep_busy(server.customer(), 40)
    finally:
        sql(
            url, f"REASSIGN OWNED BY {role} TO CURRENT_USER; DROP OWNED BY {role}; DROP ROLE {role}"
        )

    with Server(at(url), with_worker=False) as server:
        api = server.customer()
        api.add(name="Ona")
        eventually(lambda: sql(url, OPEN)[0][0] > 2)
        monkeypatch.setattr(watch, "IDLE_SECONDS", 0.1)
        eventually(lambda: sql(url, OPEN) == [(1,)])
        monkeypatch.undo()
        assert api.add(name="Pau")["name"] == "Pau"


@pytest.mark.soak
def test_four_busy_workers_stay_within_the_default_max_connections(tmp_path):
    cluster = postgres.Cluster()
    with (cluster.folder / "postgresql.conf").open("a") as settings:
        settings.write("max_connections = 100\n")
    with cluster, Installation(tmp_path, cluster.url) as installation:
        server = installation.serve("--workers", 4)
        clients = [server.client(installation.init(name)) for name in "ABCD"]
        with ThreadPoolExecutor(len(clients)) as pool:
            list(pool.map(keep_busy, clients, [200] * len(clients)))
        assert "too many clients" not in (cluster.folder / "log").read_text()


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_database_that_is_not_utf8_is_refused(url, at, encoding):
    name = f"{urlsplit(url).path[1:]}_other"
    sql(url, f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    try:
        with pytest.raises(OperatorError, match=f"its encoding is {encoding}.*UTF8"):
            runs_a_job(at(f"{url}_other"))
    finally:
        sql(url, f"DROP DATABASE {name} WITH (FORCE)")


def test_a_restored_dump_starts_without_comments_and_with_pg_trgm_elsewhere(
    postgres_server, url, at
):
    sql(url, 'CREATE SCHEMA "Add-ons"; CREATE EXTENSION pg_trgm SCHEMA "Add-ons"')
    assert runs_a_job(at(url))
    programs = postgres.programs() or postgres.missing("pg_dump was not found")
    dump = subprocess.check_output([programs / "pg_dump", "--no-comments", url])
    with postgres.database(postgres_server) as restored:
        restore = [programs / "psql", "--quiet", "--set", "ON_ERROR_STOP=1", restored]
        subprocess.run(restore, input=dump, check=True, capture_output=True)
        assert runs_a_job(at(restored))
        sql(restored, "DROP TABLE procrastinate_applied")  # As release 1 had it.
        assert runs_a_job(at(restored))


def test_an_old_queue_is_brought_up_to_date(url, at):
    # Later migrations add values to an enum and then use them, which one transaction cannot.
    old = [path for path in queue_schema.MIGRATIONS if path.stem < "02.06"]
    for path in old:
        sql(url, path.read_text())
    sql(url, f"COMMENT ON TABLE procrastinate_jobs IS '{old[-1].stem}'")
    assert runs_a_job(at(url))
    applied = sql(url, "SELECT count(*), count(DISTINCT xmin::text) FROM procrastinate_applied")
    assert applied == [(len(queue_schema.MIGRATIONS) - len(old),) * 2]
