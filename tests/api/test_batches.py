"""Several operations in one request."""

import pytest

from app.api.transport.wire import MAX_BATCH
from tests.support.client import http
from tests.support.sqlite import sqlite_server

COUNT = "{ organization { members { totalCount } } }"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with sqlite_server(tmp_path_factory.mktemp("data"), with_worker=False, rate_limit=8) as running:
        yield running


def batch(api, *queries):
    body = [{"query": query} for query in queries]
    return http.post(f"{api.url}/graphql", json=body, headers=api.headers)


def codes(response):
    assert response.status_code == 200
    return [
        each.get("errors") and each["errors"][0]["extensions"]["code"] for each in response.json()
    ]


def test_they_run_in_order_and_fail_one_by_one(api):
    add = 'mutation { createMember(organizationId: "%s", input: {name: "A"}) { errors { code } } }'
    follow = "subscription { jobProgress(jobId: 1) { id } }"
    response = batch(api, COUNT, add % api.org, "{", "", follow, COUNT)
    assert codes(response) == [None, None, *["BAD_USER_INPUT"] * 3, None]
    first, *_, last = (each.get("data") for each in response.json())
    assert [each["organization"]["members"]["totalCount"] for each in (first, last)] == [0, 1]


def test_they_share_one_cost_limit(api):
    costly = "{ __schema { description } }"
    assert codes(batch(api, *[costly] * 5, COUNT)) == [*[None] * 4, *["LIMIT_EXCEEDED"] * 2]


def test_each_counts_against_the_rate(api):
    assert codes(batch(api, *[COUNT] * 10)) == [*[None] * 8, *["RATE_LIMITED"] * 2]
    assert batch(api, COUNT).status_code == 429


def test_a_batch_is_limited_in_length(api):
    assert batch(api, *[COUNT] * (MAX_BATCH + 1)).status_code == 413
