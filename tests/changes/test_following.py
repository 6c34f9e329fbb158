"""The `changes` subscription."""

import json
from contextlib import closing

import pytest

from app.changes.following import BATCH
from tests.support import changes
from tests.support.changes import FOLLOW
from tests.support.client import eventually, http, numbered_csv
from tests.support.tenants import managed, new_role, own_key, staff


def over_a_socket(api, **variables):
    with api.socket() as socket:
        yield from socket.results(FOLLOW, org=api.org, **variables)


def over_events(api, **variables):
    return api.events(FOLLOW, org=api.org, **variables)


def over_multipart(api, **variables):
    request = {"query": FOLLOW, "variables": variables | {"org": api.org}}
    headers = api.headers | {"Accept": "multipart/mixed;subscriptionSpec=1.0"}
    with http.stream("POST", f"{api.url}/graphql", json=request, headers=headers) as response:
        for line in response.iter_lines():
            if line.startswith('{"payload"'):
                yield json.loads(line)["payload"]


@pytest.mark.parametrize("follow", [over_a_socket, over_events, over_multipart])
def test_it_resumes_from_a_cursor_in_batches_and_goes_on_live(api, follow):
    start, branch = changes.now(api), managed(api)
    api.imported(numbered_csv(BATCH + 20))
    wanted = {"types": ["member.created"], "all": True}
    with closing(follow(api, after=start, **wanted)) as results:
        first = next(results)["data"]["changes"]
    with closing(follow(api, after=first[-1]["cursor"], **wanted)) as results:
        second = next(results)["data"]["changes"]
        branch.add_group()
        branch.add(name="Live")
        third = next(results)["data"]["changes"]
    assert [len(each) for each in (first, second, third)] == [BATCH, 20, 1]
    listed = changes.since(
        api, start, "cursor type subjectId", types=wanted["types"], includeManaged=True
    )
    assert first + second + third == listed


def test_without_a_cursor_it_starts_now(api, server):
    old, made = api.add(name="Before")["id"], []
    with api.socket() as socket:
        socket.start(FOLLOW, org=api.org)

        def heard():
            made.append(api.add(name="After")["id"])
            try:
                return json.loads(socket.ws.recv(0.3))
            except TimeoutError:
                return None

        subjects = [each["subjectId"] for each in eventually(heard)["payload"]["data"]["changes"]]
    assert old not in subjects and set(subjects) <= set(made)


@pytest.mark.parametrize("loss", ["revokeApiKey", "updateRole", "deleteMembership"])
def test_it_ends_with_the_callers_access(api, server, loss):
    role = new_role(api, "MEMBERS_READ", "AUDIT_READ")
    holder = own_key(api) if loss == "revokeApiKey" else staff(server, api, role)
    start = changes.now(api)
    api.add(name="Ada")
    results = over_events(holder, after=start, types=["member.created"])
    assert len(next(results)["data"]["changes"]) == 1
    if loss == "updateRole":
        api.ok(loss, id=role, input={"permissions": ["AUDIT_READ"]})
    else:
        api.ok(loss, id=holder.key if loss == "revokeApiKey" else holder.membership)
    api.add(name="Unseen")
    [last] = results
    codes = {"revokeApiKey": "UNAUTHENTICATED", "updateRole": "FORBIDDEN"}
    assert last["errors"][0]["extensions"]["code"] == codes.get(loss, "BAD_USER_INPUT")


def test_a_batch_is_priced_at_its_full_length(api):
    start = changes.now(api)
    api.add(name="Ada")
    with closing(over_events(api, after=start)) as results:
        assert next(results)["extensions"] == {"cost": 1 + 3 * BATCH}
