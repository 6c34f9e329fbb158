"""Real processes, killed at bad moments."""

import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from app import work
from app.db.enums import JobKind
from app.jobs import runs
from tests.support.client import counts, eventually, numbered_csv, row_errors
from tests.support.jobs import (
    assert_each_once,
    checkpoint,
    skip_the_wait_for_dead_workers,
    under_way,
)


@pytest.mark.parametrize(
    ("rows", "kills"), [(8000, 1), pytest.param(150_000, 15, marks=pytest.mark.soak)]
)
def test_kill_9_during_an_import_and_its_undo(installation, rows, kills):
    chance = random.Random(rows)
    customer = installation.init()
    server = installation.serve()
    api = server.client(customer)

    def kill_repeatedly(job):
        nonlocal server
        struck, done = 0, 0
        while struck < kills and done is not None:
            eventually(lambda done=done: checkpoint(api, job) != done)
            time.sleep(chance.uniform(0, rows / 300_000))
            if checkpoint(api, job) is None:
                break
            server.kill_all()
            struck += 1
            skip_the_wait_for_dead_workers(installation)
            server = installation.serve(port=server.port)
            done = checkpoint(api, job)
        assert struck

    job = api.start_import(numbered_csv(rows) + "N-1,Again,,\nN-x,Bad,no email,\n")
    kill_repeatedly(job)
    result = api.finished(job, seconds=600)
    assert (result["total"], counts(result)) == (rows + 2, {"added": rows, "failed": 2})
    assert row_errors(result) == [
        (rows + 2, "memberNumber", "DUPLICATE"),
        (rows + 3, "email", "INVALID"),
    ]
    assert_each_once(api, rows)

    undo = api.ok("undoImport", "job { id }", jobId=job)["job"]["id"]
    kill_repeatedly(undo)
    result = api.finished(undo, seconds=600)
    assert (result["status"], result["total"], counts(result)) == (
        "COMPLETED",
        rows,
        {"removed": rows},
    )
    assert api.count() == 0


def test_sigterm_finishes_the_batch_and_the_next_server_goes_on(installation):
    customer = installation.init()
    server = installation.serve()
    api = server.client(customer)
    job = api.start_import(numbered_csv(8000))
    under_way(api, job)
    server.send_signal(signal.SIGTERM)
    assert server.wait(30) == 0
    assert "ERROR" not in server.output

    idle = installation.serve("--no-worker", port=server.port)
    assert 0 < checkpoint(api, job) == api.count() < 8000
    idle.kill_all()
    installation.serve(port=server.port)
    assert counts(api.finished(job)) == {"added": 8000}


def test_a_job_that_keeps_crashing_fails_with_a_reason(api, monkeypatch):
    crashes = []

    async def crash(run):
        crashes.append(run.job.id)
        raise RuntimeError

    with monkeypatch.context() as patch:
        patch.setattr(runs, "_PAUSE_SECONDS", 0)
        patch.setitem(work.HANDLERS, JobKind.IMPORT, crash)
        job = api.imported([{"name": "Ona"}])
    assert (job["status"], len(crashes)) == ("FAILED", runs.MAX_ATTEMPTS)
    assert "crashed" in job["failure"]["message"]
    assert api.imported([{"name": "Pau"}])["status"] == "COMPLETED"


@pytest.mark.parametrize(
    ("rows", "turns"), [(6000, 2), pytest.param(100_000, 40, marks=pytest.mark.soak)]
)
def test_fifty_writers_during_an_import_lose_nothing(api, rows, turns):
    shared = api.add(name="Shared")["id"]
    job = api.start_import(numbered_csv(rows))
    under_way(api, job)

    def write(writer):
        for turn in range(turns):
            api.ok("updateMember", id=shared, input={"other": {f"writer {writer}": turn}})
            api.add(memberNumber=f"W-{writer}-{turn}")

    with ThreadPoolExecutor(50) as pool:
        list(pool.map(write, range(50)))
    assert counts(api.finished(job, seconds=600)) == {"added": rows}
    assert api.member(shared)["other"] == {f"writer {writer}": turns - 1 for writer in range(50)}
    assert api.count() == 1 + rows + 50 * turns
