"""A reader who follows cursors sees every entry exactly once, and in order."""

import asyncio
import threading
import time
from collections import Counter

import pytest

from app.imports import writing
from app.settings import Settings
from tests.support import changes, postgres
from tests.support.client import numbered_csv
from tests.support.processes import Installation
from tests.support.server import Server
from tests.support.tenants import at_once, managed

SLOW_CLOCK = "import time\nreal = time.time_ns\ntime.time_ns = lambda: real() - 5 * 10**9\n"


def write_while_reading(top, branches, each):
    """`branches` has, for each organization, a client of each server."""
    cursor, seen, done = changes.now(top), [], threading.Event()

    def write(clients):
        said = []
        for n in range(each):
            member = clients[n % 2].add(name="New")["id"]
            clients[1 - n % 2].ok("updateMember", id=member, input={"name": "Changed"})
            said += [("member.created", member), ("member.updated", member)]
        return said

    def read():
        nonlocal cursor
        while True:
            was_last = done.is_set()
            for entry in changes.since(top, cursor, "type subjectId cursor", includeManaged=True):
                seen.append((entry["type"], entry["subjectId"]))
                cursor = entry["cursor"]
            if was_last:
                return

    def write_all():
        try:
            return at_once(*(lambda clients=clients: write(clients) for clients in branches))
        finally:
            done.set()

    written, _ = at_once(write_all, read)
    assert Counter(seen) == Counter(entry for said in written for entry in said)
    for said in written:
        assert [entry for entry in seen if entry in set(said)] == said


def test_with_concurrent_writers(api):
    write_while_reading(api, [[managed(api)] * 2 for _ in range(4)], each=15)


@pytest.mark.parametrize("each", [20, pytest.param(500, marks=pytest.mark.soak)])
def test_with_two_servers_whose_clocks_differ(postgres_server, tmp_path, each):
    (tmp_path / "sitecustomize.py").write_text(SLOW_CLOCK)
    with postgres.database(postgres_server) as url, Installation(tmp_path, url) as installation:
        customer, path = installation.init(), f"{tmp_path}:{installation.environment['PYTHONPATH']}"
        on_time = installation.serve().client(customer)
        behind = installation.serve(PYTHONPATH=path).client(customer)
        assert on_time.add(name="A")["id"] and behind.add(name="B")["id"]
        assert on_time.names() == ["B", "A"], "the second server's clock is not behind"
        branches = [managed(on_time).org for _ in range(4)]
        write_while_reading(
            on_time, [[on_time.within(b), behind.within(b)] for b in branches], each
        )


def test_a_writer_does_not_wait_for_a_siblings_import(postgres_server, tmp_path, monkeypatch):

    write, inside, leave = writing.write, threading.Event(), threading.Event()

    async def write_and_linger(*arguments):
        await write(*arguments)
        inside.set()
        await asyncio.to_thread(leave.wait, 30)

    monkeypatch.setattr(writing, "write", write_and_linger)
    with (
        postgres.database(postgres_server) as url,
        Server(Settings(data_dir=tmp_path, database_url=url)) as server,
    ):
        top = server.customer()
        importing, sibling = managed(top), managed(top)
        start, job = changes.now(top), importing.start_import(numbered_csv(3))
        assert inside.wait(30)
        began, member = time.monotonic(), sibling.add(name="Ada")["id"]
        assert time.monotonic() - began < 10
        leave.set()
        importing.finished(job)
        created = changes.told(top, start, includeManaged=True, types=["member.created"])
        assert len(created) == 4 and created[0] == ("member.created", member)
