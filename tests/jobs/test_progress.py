import socket

import pytest
from websockets.exceptions import ConnectionClosed

from app import ids
from app.api.transport import throttle
from app.db.keys import now
from app.db.tables.users import ApiKey
from app.jobs import records
from tests.support.client import eventually, numbered_csv
from tests.support.jobs import PROGRESS, states
from tests.support.server import Server


def over_websocket(api, query, **variables):
    with api.socket() as ws:
        yield from ws.results(query, **variables)


def over_sse(api, query, **variables):
    return api.events(query, **variables)


each_transport = pytest.mark.parametrize("follow", [over_websocket, over_sse])


@pytest.fixture
def idle(settings):
    """A server whose jobs stay queued, so that a test can change them at its own pace."""
    with Server(settings, with_worker=False) as server:
        yield server


def change(server, job, **values):
    server.write(lambda session: records.change(session, ids.decode(ids.Kind.JOB, job), **values))


def revoke_all_keys(server):
    server.write(lambda session: session.execute(ApiKey.update().values(revoked_at=now())))


@each_transport
def test_progress_rises_to_the_final_state(api, follow):
    seen = states(follow(api, PROGRESS, id=api.start_import(numbered_csv(5000))))
    progress = [state["progress"] for state in seen]
    assert progress == sorted(progress)
    assert any(0 < each < 100 for each in progress)
    assert [state["status"] == "COMPLETED" for state in seen] == [each == 100 for each in progress]
    assert (seen[-1]["status"], seen[-1]["total"], seen[-1]["added"]) == ("COMPLETED", 5000, 5000)


@each_transport
def test_a_late_subscriber_gets_the_final_state(api, follow):
    job = api.imported([{"name": "Ona"}])["id"]
    assert [state["status"] for state in states(follow(api, PROGRESS, id=job))] == ["COMPLETED"]


@each_transport
def test_another_tenants_job_does_not_exist(server, api, follow):
    job = server.customer().imported([{"name": "Ona"}])["id"]
    foreign, missing = (list(follow(api, PROGRESS, id=id)) for id in (job, "job_0000000000000001"))
    assert foreign == missing
    assert foreign[0]["errors"][0]["extensions"] == {"code": "BAD_USER_INPUT"}


def test_nested_fields_are_fresh_in_each_event(api):
    query = """subscription($id: ID!) {
      jobProgress(jobId: $id) { organization { members { totalCount } } }
    }"""
    seen = states(over_websocket(api, query, id=api.start_import(numbered_csv(3000))))
    counts = [state["organization"]["members"]["totalCount"] for state in seen]
    assert counts[0] < counts[-1] == 3000


@each_transport
def test_a_revoked_credential_ends_its_subscription(idle, follow):
    api = idle.customer()
    job = api.start_import([{"name": "Ona"}])
    results = follow(api, PROGRESS, id=job)
    assert states([next(results)])[0]["status"] == "QUEUED"
    revoke_all_keys(idle)
    change(idle, job, progress=50)
    [last] = results
    assert (last.get("data"), last["errors"][0]["extensions"]["code"]) == (None, "UNAUTHENTICATED")


def test_a_socket_checks_its_credential_before_each_operation(idle):
    api = idle.customer()
    with api.socket() as ws:
        [before] = ws.results("{ organization { id } }")
        revoke_all_keys(idle)
        [after] = ws.results("{ organization { id } }")
    assert before["data"] == {"organization": {"id": api.org}}
    assert after["errors"][0]["extensions"]["code"] == "UNAUTHENTICATED"
    with pytest.raises(ConnectionClosed, match="4403"), api.socket():
        pass


def test_a_thousand_subscribers_all_get_the_final_state(idle):
    api = idle.customer()
    job = api.start_import([{"name": "Ona"}])
    with api.socket(max_queue=None) as ws:
        for _ in range(1000):
            ws.start(PROGRESS, id=job)
        first = states(ws.receive()["payload"] for _ in range(1000))
        api.ok("cancelJob", id=job)
        messages = [ws.receive() for _ in range(2000)]
    final = {each["id"]: each["payload"] for each in messages if each["type"] == "next"}
    assert {state["status"] for state in first} == {"QUEUED"}
    assert [state["status"] for state in states(final.values())] == ["CANCELED"] * 1000
    assert {each["id"] for each in messages if each["type"] == "complete"} == final.keys()


def test_a_credential_has_a_limit_of_subscriptions(idle, monkeypatch):
    monkeypatch.setattr(throttle, "MAX_SUBSCRIPTIONS", 1)
    api = idle.customer()
    job = api.start_import([{"name": "Ona"}])

    def first_result(client):
        return next(over_sse(client, PROGRESS, id=job))

    with api.socket() as ws:
        ws.start(PROGRESS, id=job)
        ws.receive()
        assert first_result(api)["errors"][0]["extensions"]["code"] == "LIMIT_EXCEEDED"
        assert "errors" not in first_result(idle.key(api, "MEMBERS_READ"))
    for _ in range(2):  # Closing a socket frees its place, and so does closing a stream.
        eventually(lambda: "errors" not in first_result(api))


def test_a_stalled_subscriber_skips_states_instead_of_queueing_them(idle):
    api = idle.customer()
    job = api.start_import([{"name": "Ona"}])
    query = "subscription($id: ID!) { jobProgress(jobId: $id) { status warnings } }"
    changes, complete = 150, {"id": "1", "type": "complete"}
    with api.socket(max_queue=1, max_size=None, compression=None) as ws:
        ws.ws.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 * 1024)
        ws.start(query, id=job)
        for number in range(changes):
            change(idle, job, notices=[{"message": f"{number:03}" * 100_000}])
        api.ok("cancelJob", id=job)
        seen = states(message["payload"] for message in iter(ws.receive, complete))
    assert seen[-1]["status"] == "CANCELED"
    # Only what fits into the sockets' own buffers was ever sent.
    assert len(seen) < changes / 3
