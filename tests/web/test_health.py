from prometheus_client.parser import text_string_to_metric_families
from pydantic import SecretStr

from tests.support.client import http
from tests.support.server import Server


def test_a_server_is_alive_and_ready_and_keeps_its_metrics_to_itself(server):
    statuses = [
        http.get(f"{server.url}/{path}").status_code for path in ("healthz", "readyz", "metrics")
    ]
    assert statuses == [200, 200, 404]


def test_metrics_tell_of_requests_and_of_the_queue(settings):
    settings.metrics_token = SecretStr("token")
    with Server(settings, with_worker=False) as server:

        def metrics():
            text = http.get(f"{server.url}/metrics", headers={"Authorization": "Bearer token"}).text
            samples = (
                each for family in text_string_to_metric_families(text) for each in family.samples
            )
            return {(each.name, *each.labels.values()): each.value for each in samples}

        api = server.customer()
        api.start_import([{"name": "Ona"}])
        before = metrics()
        api.start_import([{"name": "Pau"}])
        after = metrics()
        assert http.get(f"{server.url}/metrics", headers=api.headers).status_code == 401

    for counter in (
        ("rollbook_requests_total", "/graphql", "200"),
        ("rollbook_request_seconds_count", "/graphql"),
        ("rollbook_jobs", "queued"),
    ):
        assert after[counter] == before[counter] + 1
    age = ("rollbook_oldest_job_seconds", "queued")
    assert after[age] > before[age] > 0
    assert after["rollbook_jobs", "running"] == 0
