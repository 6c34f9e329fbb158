"""Organizations' locks on PostgreSQL: who waits for one, and what they are good for."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from app.db import keys
from app.db.tables.organizations import Organization
from app.settings import Settings
from tests.support import postgres
from tests.support.client import eventually
from tests.support.jobs import sql
from tests.support.server import Server
from tests.support.tenants import key_in, managed, new_role, own_key

WAITING = """SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND wait_event_type = 'Lock'"""


@pytest.fixture(scope="module")
def url(postgres_server):
    with postgres.database(postgres_server) as url:
        yield url


@pytest.fixture(scope="module")
def server(url, tmp_path_factory):
    settings = Settings(data_dir=tmp_path_factory.mktemp("data"), database_url=url, rate_limit=0)
    with Server(settings, with_worker=False) as server:
        yield server


def lock(holder, *clients):
    for api in clients:
        holder.execute("SELECT FROM organizations WHERE id = %s FOR UPDATE", [key_in(api.org)])


def has_a_line(server, api):
    return key_in(api.org) in server.db._lines.by_key


def test_requests_that_wait_for_a_lock_hold_up_no_sibling_and_no_other_customer(server, url):
    platform, other = server.customer(), server.customer()
    sibling = managed(platform)
    busy = [managed(platform), managed(platform), *(server.customer() for _ in range(4))]
    with ThreadPoolExecutor(60) as pool:
        with psycopg.connect(url) as holder:
            lock(holder, *busy)
            waiting = [pool.submit(api.add, name="Ona") for api in busy for _ in range(6)]
            # These need the customer's lock as well.
            roles = [pool.submit(new_role, busy[0], "MEMBERS_READ") for _ in range(6)]
            eventually(lambda: all(has_a_line(server, api) for api in busy))
            for api in (sibling, other):
                assert pool.submit(api.add, name="Pau").result(20)["name"] == "Pau"
                assert pool.submit(new_role, api, "MEMBERS_READ").result(20)
            assert not any(each.done() for each in waiting + roles)
        assert len({each.result() for each in roles}) == 6
        assert len({each.result()["id"] for each in waiting}) == 36
    assert [api.count() for api in busy] == [6] * len(busy)


def test_a_transaction_that_has_written_keeps_its_work_while_it_waits(server, url):
    first, second = server.customer(), server.customer()

    async def rename_then_lock(session):
        row = Organization.update().where(Organization.c.id == key_in(first.org))
        await session.execute(row.values(name="Renamed"))
        return await session.lock(key_in(second.org))

    with ThreadPoolExecutor(1) as pool:
        with psycopg.connect(url) as holder:
            lock(holder, second)
            locked = pool.submit(server.write, rename_then_lock)
            long = WAITING + " AND now() - query_start > interval '0.6 s'"
            eventually(lambda: sql(url, long) == [(1,)])
        assert locked.result() is True
    assert first.get(first.org, "Organization", "name") == {"name": "Renamed"}


def test_a_key_that_is_revoked_during_the_wait_changes_nothing(server, url):
    api = server.customer()
    key = own_key(api)
    with ThreadPoolExecutor(1) as pool:
        with psycopg.connect(url) as holder:
            lock(holder, api)
            values = {"organizationId": api.org, "input": {"name": "Ona"}}
            answer = pool.submit(key.denied, "createMember", **values)
            eventually(lambda: has_a_line(server, api))
            holder.execute(
                "UPDATE api_keys SET revoked_at = now() WHERE id = %s", [key_in(key.key)]
            )
        assert answer.result() == "UNAUTHENTICATED"
    assert api.count() == 0


def test_the_wait_ends_at_the_limit_for_a_write(server, url, monkeypatch):
    api = server.customer()
    monkeypatch.setattr(server.db._lines, "seconds", 0.3)
    with psycopg.connect(url) as holder:
        lock(holder, api)
        values = {"organizationId": api.org, "input": {"name": "Ona"}}
        assert api.denied("createMember", **values) == "LIMIT_EXCEEDED"


def test_jobs_run_in_the_order_of_their_arrival_whatever_the_clocks_say(settings, monkeypatch):
    with Server(settings, with_worker=False) as server:
        api = server.customer()
        jobs = [api.start_import([{"memberNumber": "1", "name": "Older"}], onExisting="UPDATE")]
        with monkeypatch.context() as slow_clock:
            slow_clock.setattr(keys, "_EPOCH_TICK", keys._EPOCH_TICK + 60_000_000)
            slow_clock.setattr(keys, "_next_tick", 0)
            newer = [{"memberNumber": "1", "name": "Newer"}]
            jobs.append(api.start_import(newer, onExisting="UPDATE"))
    with Server(settings) as server:
        api.url = server.url
        assert [api.finished(job)["status"] for job in jobs] == ["COMPLETED"] * 2
        assert api.names() == ["Newer"]
        assert api.listed("jobs", "nodes { id }", first=5)["nodes"] == [
            {"id": job} for job in reversed(jobs)
        ]
