"""`app.main`: under a plain uvicorn, under a path prefix, and mounted in another app."""

import re
from urllib.parse import urljoin

import pytest
from fastapi import FastAPI

from app.main import build_app
from app.settings import Settings
from tests.support import apps
from tests.support.client import Api, http
from tests.support.jobs import PROGRESS
from tests.support.processes import Installation


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("app")) as installation:
        installation.customer = installation.init()
        yield installation


@pytest.fixture
def rollbook(prepared):
    return build_app(Settings(data_dir=prepared.data_dir))


def assert_whole(url, customer, public=None):
    """Jobs, sockets, links and pages all work. `public` is where a proxy would put them."""
    api = Api(url, customer["apiKey"], customer["organizationId"])
    job = api.start_import([{"name": "Ada"}, {"email": "nobody"}])
    with api.socket() as socket:
        *_, last = socket.results(PROGRESS, id=job)
    assert last["data"]["jobProgress"]["status"] == "COMPLETED"

    link = api.job(job)["errorReportUrl"]
    assert link.startswith(f"{public or url}/downloads/")
    assert "nobody" in http.get(link.replace(public or url, url)).text

    home = http.get(f"{url}/", headers={"Accept": "text/html"}, follow_redirects=True)
    assert str(home.url) == f"{url}/graphql"
    for page in (home, http.get(f"{url}/import")):
        files = re.findall(r'(?:src|href)="((?!https:)[^"#]+\.\w+)"', page.text)
        assert {http.get(urljoin(str(page.url), each)).status_code for each in files} == {200}
    assert http.get(f"{url}/readyz").status_code == 200


def test_uvicorn_runs_it(installation):
    customer = installation.init()
    with apps.in_a_process(installation, "app.main:app") as url:
        assert_whole(url, customer)


def test_it_runs_under_a_root_path(prepared, rollbook):
    with apps.in_a_thread(rollbook, root_path="/club/roll") as url:
        assert_whole(url, prepared.customer, public=f"{url}/club/roll")


@pytest.mark.parametrize("with_lifespan", [True, False])
def test_it_runs_mounted(prepared, rollbook, with_lifespan):
    host = FastAPI(lifespan=rollbook.router.lifespan_context if with_lifespan else None)
    host.mount("/rollbook", rollbook)
    with apps.in_a_thread(host) as url:
        assert hasattr(rollbook.state, "db") is with_lifespan
        assert_whole(f"{url}/rollbook", prepared.customer)
    assert not hasattr(rollbook.state, "db")


def test_it_takes_routes_and_middleware_and_can_start_twice(prepared, rollbook):
    rollbook.get("/motto")(lambda: "Row well")

    @rollbook.middleware("http")
    async def stamp(request, call_next):
        response = await call_next(request)
        response.headers["X-Stamp"] = "yes"
        return response

    for _ in range(2):
        with apps.in_a_thread(rollbook) as url:
            assert http.get(f"{url}/motto").json() == "Row well"
            answer = Api(url, prepared.customer["apiKey"]).post("{ organization { name } }")
            assert answer.json()["data"] == {"organization": {"name": "Test club"}}
            assert answer.headers["x-stamp"] == "yes"
