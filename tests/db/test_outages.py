"""Connections that die without a word, and a database that is away."""

import asyncio
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.parse import urlsplit

import psycopg
import pytest
import sqlalchemy as sa
from websockets.exceptions import ConnectionClosed

from app.access import watching
from app.db.backends.postgres import watch
from app.jobs import pulse, queue_connector
from tests.support.client import counts, eventually, http, numbered_csv
from tests.support.jobs import PROGRESS, assert_each_once, sql, states, under_way
from tests.support.processes import Installation
from tests.support.relay import Relay
from tests.support.server import Server


@pytest.fixture
def relay(url):
    with Relay(url) as relay:
        yield relay


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(watch, "CHECK_SECONDS", 0.1)
    monkeypatch.setattr(watch, "SILENCE_SECONDS", 1.0)


def readiness(server):
    return http.get(f"{server.url}/readyz").json()["status"]


@contextmanager
def closed(postgres_server, url):
    name = urlsplit(url).path[1:]
    sql(postgres_server, f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
    theirs = f"FROM pg_stat_activity WHERE datname = '{name}'"
    sql(postgres_server, f"SELECT pg_terminate_backend(pid) {theirs}")
    yield
    sql(postgres_server, f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")


def test_requests_jobs_and_subscribers_go_on_after_a_failover(relay, at, impatient):
    with Server(at(relay.url)) as server:
        api = server.customer()
        job = api.start_import(numbered_csv(4000))
        results = api.events(PROGRESS, id=job)
        next(results)
        under_way(api, job)
        relay.silence()
        assert api.count() > 0
        assert states(results)[-1]["status"] == "COMPLETED"
        assert_each_once(api, 4000)
        assert counts(api.imported([{"name": "Later"}])) == {"added": 1}


@pytest.mark.parametrize("lost", [b"Swallowed", b"COMMIT"])
def test_one_silent_connection_fails_its_write_and_frees_its_lock(relay, at, impatient, lost):
    with Server(at(relay.url), with_worker=False) as server:
        api = server.customer()
        relay.swallowed = lost
        values = {"organizationId": api.org, "input": {"name": "Swallowed"}}
        assert api.denied("createMember", **values) == "INTERNAL"
        api.add(name="Ona")
        assert api.names() == ["Ona"]


def test_slow_statements_and_pauses_are_not_taken_for_silence(url, at, impatient):
    async def slow(session):
        await session.execute(sa.select(sa.func.pg_sleep(1.5)))
        await asyncio.sleep(1.5)
        return await session.scalar(sa.select(1))

    with Server(at(url), with_worker=False) as server:
        assert server.write(slow) == 1


def test_while_the_database_is_silent_requests_fail_and_monitoring_answers(relay, at, impatient):
    settings = at(f"{relay.url}?connect_timeout=2", metrics_token="token")
    with Server(settings) as server, ThreadPoolExecutor(30) as pool:

        def metrics():
            return http.get(f"{server.url}/metrics", headers={"Authorization": "Bearer token"}).text

        api = server.customer()
        assert "rollbook_database_up 1.0" in metrics()
        relay.is_down = True
        relay.silence()
        ready, report = pool.submit(readiness, server), pool.submit(metrics)
        answers = [pool.submit(api.send, "{ organization { id } }") for _ in range(20)]
        codes = {each.result(30)["errors"][0]["extensions"]["code"] for each in answers}
        assert codes == {"INTERNAL"}
        assert ready.result() == "the database does not answer"
        assert "rollbook_database_up 0.0" in report.result()
        assert "rollbook_requests_total" in report.result()
        relay.is_down = False
        eventually(lambda: readiness(server) == "ok")
        eventually(lambda: "errors" not in api.send("{ organization { members { totalCount } } }"))


def test_a_server_stops_though_the_database_is_silent(relay, at, impatient):
    with Server(at(f"{relay.url}?connect_timeout=2")) as server:
        api = server.customer()
        under_way(api, api.start_import(numbered_csv(4000)))
        relay.is_down = True
        relay.silence()
        began = time.monotonic()
    assert time.monotonic() - began < 25


@pytest.mark.soak
@pytest.mark.parametrize("stays_down", [False, True])
def test_sigterm_ends_a_process_whose_connections_are_silent(relay, tmp_path, stays_down):
    with Installation(tmp_path, relay.url) as installation:
        server = installation.serve()
        api = server.client(installation.init())
        under_way(api, api.start_import(numbered_csv(30_000)))
        relay.is_down = stays_down
        relay.silence()
        server.send_signal(signal.SIGTERM)
        assert server.wait(45) == 0


def test_a_subscriber_catches_up_after_an_outage_that_meets_its_check(
    postgres_server, url, at, monkeypatch
):
    checks, caller_with = [], watching.caller_with
    monkeypatch.setattr(watching, "RECHECK_SECONDS", 0.05)
    monkeypatch.setattr(watching, "_RETRY_SECONDS", 0.05)
    monkeypatch.setattr(watching, "caller_with", lambda *a: checks.append(a) or caller_with(*a))
    with Server(at(url), with_worker=False) as server:
        api = server.customer()
        job = api.start_import([{"name": "Ona"}])
        with api.socket() as ws:
            streams = [api.events(PROGRESS, id=job), ws.results(PROGRESS, id=job)]
            assert [state["status"] for state in states(map(next, streams))] == ["QUEUED"] * 2
            with closed(postgres_server, url):
                checks.clear()
                eventually(lambda: len(checks) > 6)
                with pytest.raises(ConnectionClosed, match="1013"), api.socket():
                    pass
            sql(url, "UPDATE jobs SET status = 'CANCELED', finished_at = now()")
            for results in streams:
                assert [state["status"] for state in states(results)] == ["CANCELED"]


def test_a_stuck_worker_makes_its_process_unready(url, at, monkeypatch):
    monkeypatch.setattr(pulse, "STUCK_AFTER_SECONDS", 3)
    monkeypatch.setattr(queue_connector, "_POLL_SECONDS", 0.2)
    with Server(at(url)) as server, Server(at(url), with_worker=False) as without:
        server.customer().imported([{"name": "Ona"}])
        with psycopg.connect(url) as holder:
            holder.execute("LOCK procrastinate_jobs")
            eventually(lambda: readiness(server) == "the worker is stuck")
            assert http.head(f"{server.url}/readyz").status_code == 503
            assert readiness(without) == "ok"
        eventually(lambda: readiness(server) == "ok")
