"""No request takes a server past 500 MB, and large ones share one budget."""

import json
import re
from pathlib import Path

import pytest

from tests.support.client import http
from tests.support.tenants import at_once

EVERYONE = "groups(first: %d) { nodes { members(first: 500) { nodes { other } } } }"
PAGE = "{ organization { members(first: 500) { nodes { other } } } }"
HEAVY = {
    "text": {str(n): "x" * 10_000 for n in range(6)},
    "emoji": {str(n): "x" * 9990 + "🚣" for n in range(6)},
    "tiny values": {"a": [[]] * 20_000},
}


def heavy(installation, kind, groups):
    """500 members with 60 KB of custom fields, on a server whose peak is yet to come."""
    customer, server = installation.init(), installation.serve()
    api = server.client(customer)
    lines = (json.dumps({"name": str(n), "other": HEAVY[kind]}) for n in range(500))
    assert api.imported("\n".join(lines))["added"] == 500
    for _ in range(groups):
        api.add_group(includeAllMembers=True)
    server.kill_all()
    server = installation.serve()
    return server, server.client(customer)


def peak_megabytes(server):
    status = Path(f"/proc/{server.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) // 1024


def refused(answer):
    return [each["extensions"]["code"] for each in answer["errors"]] == ["LIMIT_EXCEEDED"]


def test_no_request_takes_a_process_past_500_mb(installation):
    server, api = heavy(installation, "text", groups=25)
    assert refused(api.send("{ organization { %s } }" % (EVERYONE % 25)))

    [one, other] = (each["id"] for each in api.listed("members", "nodes { id }", first=2)["nodes"])
    merge = 'mergeMembers(primaryId: "%s", secondaryId: "%s", dryRun: true)' % (one, other)
    assert refused(
        api.send("mutation { %s { member { organization { %s } } } }" % (merge, EVERYONE % 10))
    )

    body = b'{"query": "{ __typename }", "variables": {"a": [%s[]]}}' % (b"[]," * 10_000_000)
    headers = api.headers | {"Content-Type": "application/json"}
    assert refused(http.post(f"{api.url}/graphql", content=body, headers=headers).json())

    # Each of these is within the limit, and they take turns.
    answers = at_once(*[lambda: api.post(PAGE)] * 6)
    assert [len(each.content) >> 20 for each in answers] == [28] * 6
    assert peak_megabytes(server) < 500


@pytest.mark.soak
@pytest.mark.parametrize("kind", HEAVY)
def test_nor_do_many_at_once_on_any_transport(installation, kind):
    server, api = heavy(installation, kind, groups=100)
    neighbour, query = (
        server.client(installation.init()),
        "{ organization { %s } }" % (EVERYONE % 100),
    )

    def over_a_socket():
        with api.socket() as socket:
            return next(socket.results(query))

    ways = [lambda: api.send(query), lambda: next(api.events(query)), over_a_socket]
    *answers, count = at_once(*ways * 3, neighbour.count)
    assert all(map(refused, answers)) and count == 0
    assert peak_megabytes(server) < 500
