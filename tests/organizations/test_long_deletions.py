"""Deletions that take many transactions: what is seen meanwhile, and what a crash leaves."""

import asyncio
import io
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from unittest import mock

import pytest
import sqlalchemy as sa

from app.cli import sample
from app.db import purging, tables
from app.db.backends.sqlite import Sqlite
from app.db.tables.changes import Webhook
from app.jobs import batches
from app.members import deletion, traces
from app.organizations import removal
from app.settings import Settings
from tests.support import tenants
from tests.support.client import counts, eventually, http, numbered_csv
from tests.support.places import Place
from tests.support.receiver import LOOPBACK, receiver
from tests.support.server import PASSWORD, Server
from tests.support.tenants import key_in, managed


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(deletion, "AT_ONCE", 4)
    monkeypatch.setattr(purging, "ROWS_AT_ONCE", 4)
    monkeypatch.setattr(traces, "_SEARCHED_ROWS", 4)
    monkeypatch.setattr(batches, "BATCH_SECONDS", 0)
    monkeypatch.delattr(Sqlite, "give_way")


class Crash(Exception):
    pass


@contextmanager
def after_one_batch(server, action, crash=False):
    """Start `action`, and hold it after its first batch. Leaving lets it go on, or cuts it off."""
    held, released = threading.Event(), threading.Event()

    async def give_way():
        held.set()
        await asyncio.to_thread(released.wait, 60)
        if crash:
            raise Crash

    server.db.give_way = give_way
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(action)
        try:
            assert held.wait(60), result.result()
            yield result
        finally:
            released.set()


def events(api, action):
    listed = api.listed("auditEvents", "nodes { action subjectId }", first=500)["nodes"]
    return sorted(each["subjectId"] for each in listed if each["action"] == action)


def delete_all(api, **more):
    return api.ok("deleteMembers", "count", organizationId=api.org, all=True, **more)["count"]


def test_others_write_between_the_batches_and_jobs_and_censuses_wait(settings, small_batches):
    with Server(settings) as server:
        api, other = server.customer(), server.customer()
        api.imported(numbered_csv(14))
        everyone = api.add_group(includeAllMembers=True)
        doomed = sorted(each["id"] for each in api.members("id"))
        with after_one_batch(server, lambda: delete_all(api, permanent=True)) as count:
            assert api.count() == 10
            other.add(name="Pau")
            api.add(name="Newcomer")
            refusal = api.refused("publishCensus", groupId=everyone, input={})
            assert refusal == [("INVALID_STATE", "groupId")]
            # If it ran now, it would update a member who is about to go.
            job = api.start_import([{"memberNumber": "N-13", "name": "Back"}], onExisting="UPDATE")
            other.imported([{"name": "Later"}])
            assert api.job(job)["status"] == "QUEUED"
        assert count.result() == 14
        assert counts(api.finished(job)) == {"added": 1}
        assert api.names() == ["Newcomer", "Back"]
        assert events(api, "deleteMembers") == doomed


@pytest.mark.parametrize("finisher", ["a restart", "the next deletion"])
def test_archiving_that_is_cut_off_is_finished(settings, small_batches, finisher):
    with Server(settings, with_worker=False) as server:
        api = server.customer()
        doomed = sorted(api.add(name="Ona", isActive=False)["id"] for _ in range(10))
        api.add(name="Stays")
        chosen = {"organizationId": api.org, "filter": {"isActive": False}}
        with after_one_batch(server, lambda: api.denied("deleteMembers", **chosen), crash=True):
            pass
        assert api.count() == 7
        if finisher == "the next deletion":
            del server.db.give_way
            assert api.ok("deleteMembers", "count", **chosen)["count"] == 0
    with Server(settings, with_worker=finisher == "a restart") as server:
        api.url = server.url
        eventually(lambda: api.names() == ["Stays"])
        assert events(api, "archiveMembers") == doomed


def test_a_long_erasure_leaves_no_trace(settings, small_batches):
    with Server(settings) as server:
        api = server.customer()
        rows = [f"Zanzibar,Puig {n},z{n}@example.org" for n in range(9)]
        rows += [f"Zanzibar,Puig {n},not an email" for n in range(9)]
        assert counts(api.imported("\n".join(["name,surname,email", *rows]))) == {
            "added": 9,
            "failed": 9,
        }
        # It names the first of them, and finds the last one too.
        api.add(name="Zanzibar", surname="Puig 0 junior")
        api.add_group(filter={"search": "Zanzibar Puig 0"})
        assert delete_all(api, permanent=True) == 10
        assert "zanzibar" not in str(server.dump()).lower()
    for file in settings.data_dir.glob("*.*"):
        assert b"zanzibar" not in file.read_bytes().lower(), file


@pytest.mark.parametrize(("seconds", "scrubs"), [(3600, 1), (0, 3)])
def test_sqlite_is_scrubbed_now_and_then_and_at_the_end(
    tmp_path, small_batches, monkeypatch, seconds, scrubs
):
    monkeypatch.setattr(batches, "SCRUB_SECONDS", seconds)
    with Server(Settings(data_dir=tmp_path), with_worker=False) as server:
        api = server.customer()
        for _ in range(5):
            api.add(name="Ona")
        with mock.patch.object(server.db, "scrub", wraps=server.db.scrub) as scrub:
            assert delete_all(api, permanent=True) == 5
    assert scrub.call_count == scrubs


def fill(server, api):
    place = Place(server, api)
    for thing in ("relationship", "attachment", "view", "job", "membership", "census", "branch"):
        getattr(place, thing)
    api.ok("mergeMembers", primaryId=place.member, secondaryId=api.add(name="Twin")["id"])
    place.finish(api.start_import(numbered_csv(10), groupId=place.group))
    return place


def test_an_organization_is_gone_at_once_and_a_restart_finishes_it(settings, small_batches):
    settings = Settings(**dict(settings) | {"webhook_allowed_networks": LOOPBACK})
    with Server(settings, with_worker=False) as server, receiver() as listening:
        api = server.customer()
        sibling = managed(api, "Sibling")
        tenants.set_quota(server, api, managed_organizations=3)
        branch = managed(api, "Zanzibar")
        hook = {"url": listening.url, "types": ["member.created"]}
        branch.ok("createWebhook", organizationId=branch.org, input=hook)
        place = fill(server, branch)
        key, queued = tenants.own_key(branch), place.queued_job
        token = branch.get(branch.org, "Organization", "joinToken")["joinToken"]

        def delete():
            return api.denied("deleteManagedOrganization", id=branch.org)

        with after_one_batch(server, delete, crash=True):
            assert server.dump()["members"]
            enabled = sa.select(Webhook.c.enabled)
            assert server.write(lambda session: session.scalars(enabled)) == [False]
            for id in (branch.org, place.branch, place.member, place.group, queued):
                assert api("query($id: ID!) { node(id: $id) { id } }", id=id) == {"node": None}
            listed = api.listed("managedOrganizations", "totalCount nodes { id }", first=9)
            assert listed == {"totalCount": 1, "nodes": [{"id": sibling.org}]}
            assert key.error("{ viewer { apiKey { id } } }") == "UNAUTHENTICATED"
            assert place.person("{ viewer { organizations { totalCount } } }") == {
                "viewer": {"organizations": {"totalCount": 0}}
            }
            assert place.person.refused("joinOrganization", joinToken=token)
            sign_in = {"email": api.email, "password": PASSWORD}
            assert api.using(None).refused("signIn", organizationAddress=branch.address, **sign_in)
            assert api.using(None).ok("signIn", **sign_in)
            assert api.refused("createMember", organizationId=branch.org, input={"name": "Ona"})
            assert api.refused("deleteManagedOrganization", id=branch.org) == [("NOT_FOUND", "id")]
            # Its share of the quota is free again.
            later = [managed(api).org for _ in range(2)]
            sibling.add(name="Stays")

    with Server(settings) as server:
        eventually(lambda: len(server.dump()["organizations"]) == 2 + len(later))
        left = server.dump()
    assert len(left["members"]) == 1
    for gone in (branch.org, place.branch):
        naming = [name for name, rows in left.items() if f"{key_in(gone)}," in str(rows)]
        assert set(naming) <= {"changes"}  # The parent's feed says that it was deleted.


def test_a_customer_goes_with_its_users_in_statements_of_bounded_size(settings, small_batches):
    with Server(settings, with_worker=False) as server:
        fill(server, server.customer())
        before = server.dump()
        api = server.customer()
        person = fill(server, api).person
        server.write(lambda session: removal.begin(session, key_in(api.org)))
        assert person.error("{ viewer { user { id } } }") == "UNAUTHENTICATED"

        each_table = (
            sa.select(sa.func.count()).select_from(table).scalar_subquery()
            for table in tables.metadata().tables.values()
        )
        sizes, rows = [], sa.select(*each_table)

        async def count_rows():
            sizes.append(sum(await server.db.reader.first(rows)))

        server.db.give_way = count_rows
        server.run(removal.finish(server.db, key_in(api.org)))
        assert server.dump() == before
        assert max(one - following for one, following in pairwise(sizes)) <= 4


def longest_wait(bystanders, action):
    """How long `action` takes, and the longest that another tenant's write takes meanwhile."""
    waits, began = [], time.monotonic()
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(action)
        while not result.done():
            for write in bystanders:
                asked = time.monotonic()
                write()
                waits.append(time.monotonic() - asked)
            time.sleep(0.05)
    result.result()
    return round(time.monotonic() - began, 1), round(max(waits), 2)


def large_branch(api, members):
    content = io.StringIO()
    sample.write_csv(content, members, prefix="S", start=1)
    branch = managed(api)
    assert branch.finished(branch.start_import(content.getvalue()), 1200)["added"] == members
    return branch


@pytest.mark.soak
def test_another_tenant_waits_about_a_second_at_most(installation, monkeypatch):
    monkeypatch.setattr(http, "timeout", 1200)
    api = installation.serve().client(installation.init())
    sibling, first = managed(api), large_branch(api, 200_000)
    usage = {"organizationId": sibling.org, "counter": "SMS", "amount": 1}
    # The second takes the customer's lock, as signing in does.
    writes = [lambda: sibling.add(name="Pau"), lambda: sibling.ok("recordUsage", **usage)]
    measured = {
        "archive": longest_wait(writes, lambda: delete_all(first)),
        "erase": longest_wait(writes, lambda: delete_all(first, permanent=True)),
    }
    second = large_branch(api, 200_000)
    measured["organization"] = longest_wait(
        writes, lambda: api.ok("deleteManagedOrganization", id=second.org)
    )
    print(measured)
    assert max(wait for _, wait in measured.values()) < 1.5, measured


@pytest.mark.soak
def test_a_deletion_finishes_after_kill_9(installation):
    server = installation.serve()
    api = server.client(installation.init())
    branch = large_branch(api, 30_000)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(delete_all, branch, permanent=True)
        eventually(lambda: branch.count() < 30_000)
        server.kill_all()
    idle = installation.serve("--no-worker", port=server.port)
    assert branch.count() > 0
    idle.kill_all()
    installation.serve(port=server.port)
    eventually(lambda: branch.count() == 0, 180)
