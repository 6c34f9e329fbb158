"""The clients and compilers that frontend developers use, from npm, against a live server."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import npm
from tests.support.client import ROOT, numbered_csv
from tests.support.sqlite import jobs_held, sqlite_server
from tests.support.tenants import first_admin

HERE = Path(__file__).parent
PACKAGES = HERE / "node_modules"


def run(*command, cwd=HERE, env=None):
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module", autouse=True)
def _packages():
    npm.install(HERE)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with sqlite_server(tmp_path_factory.mktemp("data")) as running:
        yield running


def environment(api):
    return os.environ | {"ENDPOINT": f"{api.url}/graphql", "TOKEN": api.secret}


def scenario(api, *arguments):
    lines = run("node", "clients.mjs", *arguments, env=environment(api)).splitlines()
    return [json.loads(line) for line in lines]


def test_the_graphql_over_http_audit_passes_whole(api):
    audit = json.loads(run("node", "audit.mjs", env=environment(api)))
    assert audit == {"passed": 61, "failed": []}


def test_apollo_gathers_the_pages_in_its_cache(api):
    api.imported(numbered_csv(35, start=10))
    assert scenario(api, "paging") == [[f"N-{n}" for n in range(10, 45)]]


def test_apollo_uploads_a_file(api):
    [job] = scenario(api, "upload", api.org)
    api.finished(job)
    assert api.members("name surname") == [{"name": "Núria", "surname": "Peña"}]


def test_apollo_sends_a_querys_text_only_once(api):
    assert scenario(api, "persisted") == [
        {"method": "GET", "hasText": False, "answered": False},
        {"method": "POST", "hasText": True, "answered": True},
        {"method": "GET", "hasText": False, "answered": True},
    ]


def test_apollo_batches(api):
    assert scenario(api, "batch") == [{"requests": 1, "name": "Test club"}]


def test_a_persisted_query_goes_over_a_socket(api):
    data = {"organization": {"name": "Test club"}}
    assert scenario(api, "persisted over a socket") == ["PersistedQueryNotFound", data, data]


def test_a_socket_reconnects_with_its_new_token(server, api):
    assert scenario(first_admin(server, api), "renewed token", api.secret) == [
        [{"signOut": {"errors": []}}],
        ["UNAUTHENTICATED"],
        4403,
        [{"organization": {"name": "Test club"}}],
    ]


def test_a_merges_preview_leaves_apollos_cache_true(api):
    primary, secondary = api.add(name="Ada")["id"], api.add(surname="Lind")["id"]
    [seen] = scenario(api, "merge preview", f"{primary},{secondary}")
    assert (seen["preview"], seen["cached"]["surname"]) == ("Ada Lind", None)
    api.ok("updateMember", id=primary, input={"name": "Ida"}, etag=seen["cached"]["etag"])


@pytest.mark.parametrize(
    "transport",
    ["graphql-ws", "graphql-ws with headers", "multipart", "graphql-sse", "urql", "hive"],
)
def test_a_client_follows_a_job_to_its_end(server, api, transport):
    with jobs_held(server, after_rows=1000) as release:
        job = api.start_import(numbered_csv(1500))
        command = ["node", "clients.mjs", transport, job]
        with subprocess.Popen(
            command, cwd=HERE, env=environment(api), stdout=subprocess.PIPE
        ) as client:
            states = []
            for line in client.stdout:
                states.append(json.loads(line))
                if states[-1]["added"] == 1000:
                    release()
    assert client.returncode == 0
    told = [(state["status"], state["progress"]) for state in states]
    assert ("RUNNING", 66) in told
    assert told[-1] == ("COMPLETED", 100)


@pytest.fixture
def frontend(tmp_path):
    """A small project with nothing of Rollbook's but the schema."""
    shutil.copytree(HERE / "frontend", tmp_path, dirs_exist_ok=True)
    shutil.copy(ROOT / "schema.graphql", tmp_path)
    (tmp_path / "node_modules").symlink_to(PACKAGES)
    return tmp_path


def test_relay_compiles_refetchable_connections(frontend):
    run(PACKAGES / ".bin/relay-compiler", "relay.config.json", cwd=frontend)
    for query in ("MembersPageQuery", "MemberGroupsQuery"):
        assert "node(id: $id)" in (frontend / f"__generated__/{query}.graphql.js").read_text()


def test_generated_types_compile_and_catch_mistakes(frontend):
    run(PACKAGES / ".bin/graphql-codegen", "--config", "codegen.json", cwd=frontend)
    assert run(PACKAGES / ".bin/tsc", cwd=frontend) == ""
