"""Webhooks, against receivers on loopback. Names are resolved by a stub."""

import socket
import time
from datetime import UTC, datetime, timedelta

import pytest
from standardwebhooks import Webhook as Verifier
from standardwebhooks import WebhookVerificationError

from app.changes.webhooks import destinations, records, sending
from app.db.keys import now
from app.db.tables.changes import Webhook
from app.organizations import customers
from app.settings import Settings
from tests.support import changes
from tests.support.client import eventually, numbered_csv
from tests.support.jobs import skip_the_wait_for_dead_workers
from tests.support.receiver import HANG, LOOPBACK, receiver
from tests.support.server import Server
from tests.support.tenants import key_in, mail_to, managed, new_email

MEMBERS = ["member.created"]
DELIVERIES = "enabled deliveries { nodes { id status attempts responseStatus nextAttemptAt } }"


@pytest.fixture(scope="module")
def server(new_database, tmp_path_factory):
    with new_database() as url:
        settings = Settings(
            data_dir=tmp_path_factory.mktemp("data"),
            database_url=url,
            rate_limit=0,
            webhook_allowed_networks=LOOPBACK,
        )
        with Server(settings) as running:
            yield running


@pytest.fixture(autouse=True)
def names(monkeypatch):
    """The addresses that each name has. Any other name is unknown."""
    known = {"127.0.0.1": ["127.0.0.1"]}

    def resolve(host, port, *_):
        if host not in known:
            raise socket.gaierror
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", (each, port)) for each in known[host]]

    monkeypatch.setattr(destinations, "resolver", resolve)
    return known


@pytest.fixture
def hook(api):
    """Makes webhooks, and deletes them afterwards: nothing is sent once a receiver is gone."""
    made = []

    def make(url, **values):
        payload = api.ok(
            "createWebhook",
            "webhook { id } secret",
            organizationId=api.org,
            input={"url": url, "types": MEMBERS} | values,
        )
        made.append(payload["webhook"]["id"])
        return made[-1], payload["secret"]

    yield make
    for id in made:
        api.mutate("deleteWebhook", id=id)


@pytest.fixture
def quick_retries(monkeypatch):
    monkeypatch.setattr(sending, "RETRY_SECONDS", (0.05, 0.05, 0.05))


def latest(api, id, until):
    def found():
        nodes = api.get(id, "Webhook", DELIVERIES)["deliveries"]["nodes"]
        return nodes and until(nodes[0]) and nodes[0]

    return eventually(found)


def settled(api, id):
    delivery = latest(api, id, lambda each: each["status"] != "PENDING")
    return delivery["status"], delivery["attempts"], delivery["responseStatus"]


def set_in_the_past(server, id, **ages):
    values = {name: now() - age for name, age in ages.items()}
    change = Webhook.update().where(Webhook.c.id == key_in(id)).values(values)
    server.write(lambda session: session.execute(change))


def test_the_body_is_the_feeds_entry_signed_as_the_standard_says(api, hook):
    api.add(name="Before")
    branch = managed(api)
    with receiver() as own, receiver() as all:
        (_, secret), _ = hook(own.url), hook(all.url, includeManaged=True)
        start = changes.now(api)
        branch.add(name="Bo"), api.add_group(), api.add(name="Ada")
        entries = changes.since(api, start, types=MEMBERS, includeManaged=True)
        assert [call.entry for call in all.received(2)] == entries
        [call] = own.received(1)
    assert Verifier(secret).verify(call.body, call.headers) == entries[1]
    assert call.headers["webhook-id"] == entries[1]["id"]
    with pytest.raises(WebhookVerificationError):
        Verifier(secret).verify(call.body + b" ", call.headers)


def test_for_a_day_after_a_rotation_both_secrets_sign(api, server, hook):
    with receiver() as listening:
        id, old = hook(listening.url)
        new = api.ok("rotateWebhookSecret", "secret", id=id)["secret"]
        assert api.ok("updateWebhook", "secret", id=id, input={})["secret"] is None
        api.add(name="Ada")
        assert settled(api, id)
        set_in_the_past(server, id, rotated_at=timedelta(hours=25))
        api.add(name="Bo")
        soon, later = listening.received(2)
    for secret, call in ((old, soon), (new, soon), (new, later)):
        assert Verifier(secret).verify(call.body, call.headers)
    with pytest.raises(WebhookVerificationError):
        Verifier(old).verify(later.body, later.headers)


def test_of_a_job_only_its_end_is_sent_with_the_cursors_of_its_entries(api, hook):
    with receiver() as listening:
        hook(listening.url)
        api.imported(numbered_csv(2), dryRun=True)
        job = api.imported(numbered_csv(30))["id"]
        api.add(name="Afterwards")
        end, after = (call.entry for call in listening.received(2))
    assert (end["type"], end["subjectId"], after["job"]) == ("job.finished", job, None)
    between = api.listed("changes", "nodes { subjectId }", first=100, **end["entries"])["nodes"]
    assert [each["subjectId"] for each in between] == [
        each["id"] for each in api.members("id")[:30]
    ]


def test_only_2xx_counts_and_a_retry_has_the_same_id(api, hook, quick_retries):
    with receiver() as elsewhere, receiver(500, (302, {"Location": elsewhere.url})) as listening:
        id, _ = hook(listening.url)
        api.add(name="Ada")
        assert settled(api, id) == ("DELIVERED", 3, 204)
        assert len({call.headers["webhook-id"] for call in listening.calls}) == 1
        assert elsewhere.calls == []


def test_a_suspended_customers_deliveries_wait(server, api, hook, monkeypatch):
    monkeypatch.setattr(sending, "RETRY_SECONDS", (1,))

    def suspend(suspended):
        server.write(lambda session: customers.set_suspended(session, key_in(api.org), suspended))

    with receiver(500) as listening:
        hook(listening.url)
        api.add(name="Ada")
        listening.received(1)
        suspend(True)
        time.sleep(1.5)
        assert len(listening.calls) == 1
        suspend(False)
        assert len(listening.received(2, seconds=20)) == 2


def test_a_delivery_is_given_up_and_can_be_retried(api, hook, quick_retries):
    with receiver(*[500] * 4) as listening:
        id, _ = hook(listening.url)
        api.add(name="Ada")
        assert settled(api, id) == ("FAILED", 4, 500)
        api.ok("retryWebhookDelivery", id=latest(api, id, bool)["id"])
        assert settled(api, id) == ("DELIVERED", 5, 204)


@pytest.mark.parametrize(("headers", "seconds"), [({}, 5), ({"Retry-After": "600"}, 600)])
def test_the_first_retry_is_soon_unless_the_receiver_asks_for_longer(api, hook, headers, seconds):
    with receiver((503, headers)) as listening:
        id, _ = hook(listening.url)
        began = datetime.now(UTC)
        api.add(name="Ada")
        due = datetime.fromisoformat(
            latest(api, id, lambda e: e["responseStatus"])["nextAttemptAt"]
        )
        assert began <= due - timedelta(seconds=seconds) <= datetime.now(UTC)
        api.ok("deleteWebhook", id=id)


def test_retries_go_on_for_three_days():
    assert round(sum(sending.RETRY_SECONDS) / 86_400) == 3
    assert list(sending.RETRY_SECONDS) == sorted(sending.RETRY_SECONDS)


@pytest.mark.parametrize(("status", "cause"), [(410, "410 Gone"), (500, "failed for 5 days")])
def test_a_dead_receiver_disables_its_hook_and_the_admins_hear(server, status, cause):
    api = server.customer(email=new_email())
    branch = managed(api)
    with receiver(status) as listening:
        values = {"url": listening.url, "types": MEMBERS}
        id = api.ok("createWebhook", "webhook { id }", organizationId=branch.org, input=values)
        id = id["webhook"]["id"]
        if status == 500:
            set_in_the_past(server, id, failing_since=timedelta(days=5, minutes=1))
        branch.add(name="Ada")
        [letter] = eventually(lambda: mail_to(server, api.email))
        assert cause in letter.get_content() and "/hook" not in letter.get_content()
        assert api.get(id, "Webhook", "enabled") == {"enabled": False}
        delivery = latest(api, id, bool)["id"]
        assert api.refused("retryWebhookDelivery", id=delivery) == [("INVALID_STATE", "id")]

        missed = branch.add(name="Missed")["id"]
        api.ok("updateWebhook", id=id, input={"enabled": True})
        sent = branch.add(name="Sent")["id"]
        eventually(lambda: sent in [call.entry["subjectId"] for call in listening.calls])
        assert missed not in [call.entry["subjectId"] for call in listening.calls]
        api.ok("deleteWebhook", id=id)


def test_a_slow_receiver_delays_no_other(api, hook):
    with receiver(HANG) as slow, receiver() as quick:
        hook(slow.url), hook(quick.url)
        api.add(name="Ada")
        slow.received(1)
        for _ in range(3):
            api.add(name="Bo")
        quick.received(4, seconds=sending.TIMEOUT_SECONDS - 3)
        assert len(slow.calls) == 1


@pytest.mark.soak
def test_a_delivery_outlives_a_killed_server(installation):
    allowed = {"ROLLBOOK_WEBHOOK_ALLOWED_NETWORKS": LOOPBACK[0]}
    customer, first = installation.init(), installation.serve(**allowed)
    api = first.client(customer)
    with receiver(HANG) as listening:
        api.ok(
            "createWebhook", organizationId=api.org, input={"url": listening.url, "types": MEMBERS}
        )
        members = [api.add(name=name)["id"] for name in ("Ada", "Bo")]
        listening.received(1)
        first.kill_all()
        skip_the_wait_for_dead_workers(installation)
        installation.serve(**allowed)
        assert sorted(call.entry["subjectId"] for call in listening.received(3)) == sorted(
            [members[0], *members]
        )


@pytest.mark.parametrize(
    "url",
    [
        *("http://public.test/", "https://public.test:8443/", "https://user:secret@public.test/"),
        *("https://private.test/", "https://mixed.test/", "http://private.test/"),
        *("https://127.0.0.2/", "https://[::1]/", "https://2130706434/", "https://10.0.0.1/"),
        *("ftp://127.0.0.1/", "file:///etc/passwd", "https://", "no url", "http://127.0.0.1:x/"),
    ],
)
def test_a_url_that_leads_inwards_is_refused(api, names, url):
    public, private = "93.184.215.14", "127.0.0.2"
    names |= {"public.test": [public], "private.test": [private], "mixed.test": [public, private]}
    # Disabled, so that nothing would be sent even if it were let through.
    given = {"organizationId": api.org, "input": {"url": url, "enabled": False}}
    assert api.refused("createWebhook", **given) == [("INVALID", "input.url")]
    given["input"]["url"] = "https://public.test/hook"
    assert api.refused("createWebhook", **given) == []


def test_the_guard_holds_at_each_delivery(server, names, monkeypatch):
    def post(settings, url):
        return server.run(destinations.post(settings, url, {}, b"{}", 5))

    with receiver() as listening, receiver() as proxy:
        monkeypatch.setenv("ALL_PROXY", proxy.url)
        by_name = listening.url.replace("127.0.0.1", "moved.test")
        names["moved.test"] = ["127.0.0.1"]
        for allowed in ([], ["127.0.0.2/32"]):
            for url in (listening.url, by_name):
                assert post(Settings(webhook_allowed_networks=allowed), url) is None
        assert listening.calls == []
        assert post(server.settings, by_name).status_code == 204
        assert (listening.calls[0].headers["Host"].split(":")[0], proxy.calls) == ("moved.test", [])


def test_managing_one_needs_the_right_to_read_what_it_sends(api, server, hook):
    off = {"url": "https://unknown.test/", "enabled": False}
    id, _ = hook(**off)
    owner = server.key(api, "ORGANIZATION_WRITE")
    assert (
        owner.denied("createWebhook", organizationId=api.org, input=off | {"types": MEMBERS})
        == "FORBIDDEN"
    )
    assert owner.denied("updateWebhook", id=id, input=off) == "FORBIDDEN"
    assert owner.denied("rotateWebhookSecret", id=id) == "FORBIDDEN"
    own = owner.ok("createWebhook", "webhook { id types }", organizationId=api.org, input=off)[
        "webhook"
    ]
    assert {name.split(".")[0] for name in own["types"]} == {"organization", "api_key", "webhook"}
    assert owner.denied("updateWebhook", id=own["id"], input={"types": MEMBERS}) == "FORBIDDEN"


def test_bad_settings_and_too_many_are_refused(api, hook):
    def refused(**values):
        return api.refused("createWebhook", organizationId=api.org, input=values)

    assert refused(types=["member.made"]) == [("REQUIRED", "input.url"), ("INVALID", "input.types")]
    off = {"url": "https://unknown.test/", "enabled": False}
    assert refused(**off, types=[]) == [("REQUIRED", "input.types")]
    for _ in range(records.MAX_WEBHOOKS):
        hook(**off)
    assert refused(**off) == [("LIMIT_EXCEEDED", "")]
