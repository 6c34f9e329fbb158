"""Several processes that share nothing but a PostgreSQL database."""

import os
import signal
import time
from pathlib import Path

import pytest

from app import work
from app.db.enums import JobKind
from app.jobs import runs
from app.settings import Settings
from tests.support import postgres
from tests.support.client import File, counts, eventually, http, numbered_csv
from tests.support.jobs import PROGRESS, assert_each_once, checkpoint, sql, states, under_way
from tests.support.processes import Installation
from tests.support.server import Server
from tests.support.tenants import role

LISTENERS = """SELECT {} FROM pg_stat_activity WHERE datname = current_database()
    AND (application_name LIKE '%listener' OR query LIKE 'LISTEN%')"""
WRITING_MEMBERS = """SELECT 1 FROM pg_locks JOIN pg_database ON pg_database.oid = database
    WHERE datname = current_database()
    AND relation = 'members'::regclass AND mode = 'RowExclusiveLock'"""


@pytest.fixture
def url(postgres_server):
    with postgres.database(postgres_server) as url:
        yield url


@pytest.fixture
def machines(url, tmp_path):
    with Installation(tmp_path, url) as installation:
        yield installation


def start_worker(machines):
    worker = machines.start("worker")
    eventually(lambda: "waiting for jobs" in worker.output)
    return worker


def test_a_subscriber_here_follows_a_job_that_runs_elsewhere(machines, url):
    customer = machines.init()
    one, other = (machines.serve("--no-worker").client(customer) for _ in range(2))
    job = one.start_import(numbered_csv(4000))
    results = other.events(PROGRESS, id=job)
    assert states([next(results)])[0]["status"] == "QUEUED"
    start_worker(machines)
    seen = states(results)
    assert any(0 < state["progress"] < 100 for state in seen)
    assert (seen[-1]["status"], seen[-1]["added"]) == ("COMPLETED", 4000)
    assert sql(url, LISTENERS.format("count(*)")) == [(3,)]

    member = one.add(name="Ona")["id"]
    added = one.ok(
        "addAttachment",
        "member { attachments { nodes { url } } }",
        memberId=member,
        file=File(b"card"),
    )
    link = added["member"]["attachments"]["nodes"][0]["url"].replace(one.url, other.url)
    assert http.get(link).content == b"card"
    assert not machines.data_dir.exists()


def test_a_subscriber_catches_up_after_the_listening_connection_drops(machines, url):
    api = machines.serve("--no-worker").client(machines.init())
    job = api.start_import([{"name": "Ona"}])
    results = api.events(PROGRESS, id=job)
    next(results)
    sql(url, "UPDATE jobs SET status = 'CANCELED', finished_at = now()")  # Unannounced.
    began = time.monotonic()
    assert sql(url, LISTENERS.format("pg_terminate_backend(pid)")) == [(True,)]
    assert [state["status"] for state in states(results)] == ["CANCELED"]
    assert time.monotonic() - began < 15


def test_a_frozen_worker_is_replaced_and_writes_nothing_twice_when_it_wakes(machines, url):
    api = machines.serve("--no-worker").client(machines.init())
    frozen = start_worker(machines)
    job = api.start_import(numbered_csv(15_000))
    under_way(api, job)

    def freeze_within_a_batch():
        frozen.send_signal(signal.SIGSTOP)
        time.sleep(0.2)  # For a commit that is on its way.
        return sql(url, WRITING_MEMBERS) or frozen.send_signal(signal.SIGCONT)

    eventually(freeze_within_a_batch)
    began, done = time.monotonic(), checkpoint(api, job)
    start_worker(machines)
    under_way(api, job, beyond=done)
    assert time.monotonic() - began < 30
    frozen.send_signal(signal.SIGCONT)
    assert counts(api.finished(job)) == {"added": 15_000}
    assert_each_once(api, 15_000)
    assert frozen.poll() is None


def test_an_import_outlives_a_restart_of_the_database(tmp_path):
    with postgres.Cluster() as cluster, Installation(tmp_path, cluster.url) as machines:
        server = machines.serve()
        api = server.client(machines.init())
        job = api.start_import(numbered_csv(8000))
        results = api.events(PROGRESS, id=job)
        next(state for state in results if state["data"]["jobProgress"]["added"])
        cluster.stop()
        assert [http.get(f"{server.url}/{path}").status_code for path in ("healthz", "readyz")] == [
            200,
            503,
        ]
        cluster.start()
        assert states(results)[-1]["status"] == "COMPLETED"
        assert counts(api.finished(job)) == {"added": 8000}
        assert_each_once(api, 8000)
        assert counts(api.imported([{"name": "Later"}])) == {"added": 1}


def test_long_jobs_keep_no_mail_waiting(url, tmp_path, monkeypatch):
    started = []

    async def endless(run):
        started.append(run.job.id)
        await run.stopping.wait()

    monkeypatch.setitem(work.HANDLERS, JobKind.IMPORT, endless)
    with Server(Settings(data_dir=tmp_path, database_url=url)) as server:
        for _ in range(2 * runs.MAX_AT_ONCE):
            server.customer().start_import([])
        eventually(lambda: len(started) >= runs.MAX_AT_ONCE)
        api = server.customer()
        api.ok(
            "inviteUser", organizationId=api.org, email="new@example.org", roleId=role(api, "Admin")
        )
        eventually(lambda: list(tmp_path.glob("mail/*.eml")))
        assert len(started) == runs.MAX_AT_ONCE


def test_several_workers_share_a_port_and_their_metrics(machines):
    server = machines.serve(
        "--workers", 2, ROLLBOOK_METRICS_TOKEN="token", ROLLBOOK_DATABASE_CONNECTIONS="5000"
    )
    assert "may open 10000 connections, and max_connections is" in server.output
    api = server.client(machines.init())

    def serving():
        children = Path(f"/proc/{server.pid}/task/{server.pid}/children").read_text().split()
        return {
            int(pid)
            for pid in children
            if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes()
        }

    first, second = serving()
    for _ in range(10):
        api("{ organization { id } }")
    os.kill(first, signal.SIGKILL)
    eventually(lambda: len(serving() - {first}) == 2)
    assert second in serving()
    metrics = http.get(f"{server.url}/metrics", headers={"Authorization": "Bearer token"})
    assert 'rollbook_requests_total{route="/graphql",status="200"} 10.0' in metrics.text
    server.send_signal(signal.SIGTERM)
    assert server.wait(60) == 0
