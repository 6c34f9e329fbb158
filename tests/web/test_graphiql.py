"""GraphiQL in a real browser, with its own copy of its files and with a stand-in for the CDN."""

import json
import logging
import shutil

import pytest
from playwright.sync_api import expect

from app.errors import OperatorError
from app.web import vendor
from tests.support.client import http, numbered_csv
from tests.support.custom_fields import define, with_values
from tests.support.postgres import missing
from tests.support.processes import Installation
from tests.support.sqlite import jobs_held, sqlite_server


@pytest.fixture(scope="module")
def assets(tmp_path_factory):
    if not shutil.which("npm"):
        missing("npm was not found, so GraphiQL was not tried")
    installation = Installation(tmp_path_factory.mktemp("fetched"))
    done = installation.run("fetch-assets")
    assert done.returncode == 0, done.stderr
    return installation.data_dir / "assets"


@pytest.fixture(scope="module")
def server(assets):
    with sqlite_server(assets.parent) as running:
        yield running


@pytest.fixture(scope="module")
def bare_server(tmp_path_factory):
    with sqlite_server(tmp_path_factory.mktemp("bare"), with_worker=False) as running:
        yield running


def run(page, tab_name):
    page.get_by_role("button", name=tab_name, exact=True).click()
    page.locator(".graphiql-execute-button").click()
    return page.get_by_label("Result Window")


def test_the_examples_run_as_they_stand_without_the_internet(server, api, page, caplog):
    caplog.set_level(logging.INFO)
    api.add_group("Everyone", includeAllMembers=True)
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    with jobs_held(server, after_rows=1000) as release:
        api.start_import(numbered_csv(1500))
        page.goto(f"{server.url}/graphql#token={api.secret}")
        result = run(page, "Progress")
        expect(result).to_contain_text('"progress": 66')
        release()
        expect(result).to_contain_text('"status": "COMPLETED"')
    expect(run(page, "Members")).to_contain_text('"title": "Everyone"')
    expect(run(page, "Table")).to_contain_text('"memberNumber": "N-2"')
    expect(run(page, "Import")).to_contain_text('"errors": []')
    [newest] = api.listed("jobs", "nodes { id }", first=1)["nodes"]
    assert api.finished(newest["id"])["added"] == 2

    assert page.url == f"{server.url}/graphql"
    assert all(url.startswith(server.url) and api.secret not in url for url in asked)
    assert api.secret not in caplog.text + json.dumps(page.context.storage_state())
    page.reload()
    expect(run(page, "Members")).to_contain_text('"totalCount": 1502')


def test_the_table_example_takes_its_columns_from_the_custom_fields(server, api, page):
    with_values(api, "Paid until", "23/04/2999", "23/04/2001")
    define(api, "Paid until", "DATE")
    page.goto(f"{server.url}/graphql#token={api.secret}")
    result = run(page, "Table")
    for text in ('"type": "DATE"', '"totalCount": 1', '"Paid until": "2999-04-23"'):
        expect(result).to_contain_text(text)


def test_a_credential_in_the_headers_editor_serves_subscriptions_too(server, api, page):
    job = api.imported(numbered_csv(1))["id"]
    page.goto(f"{server.url}/graphql")
    expect(page.get_by_label("Query Editor")).to_contain_text("no credential yet")
    expect(run(page, "Progress")).to_contain_text("UNAUTHENTICATED")
    for editor, value in [("Variables", {"jobId": job}), ("Headers", api.headers)]:
        page.get_by_role("button", name=editor, exact=True).click()
        page.locator(".graphiql-editor-tool .CodeMirror:visible").click()
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.insert_text(json.dumps(value))
    expect(page.locator(".graphiql-editor-tool")).to_contain_text(api.secret)
    page.keyboard.press("ControlOrMeta+Enter")
    expect(page.get_by_label("Result Window")).to_contain_text('"status": "COMPLETED"')


def stand_in_for_the_cdn(page, assets, altered=None):
    def answer(route):
        name = route.request.url.removeprefix(vendor.CDN)
        route.fulfill(
            body=(assets / name).read_bytes() + (b" " if name == altered else b""),
            content_type="text/css" if name.endswith(".css") else "text/javascript",
            headers={"Access-Control-Allow-Origin": "*"},
        )

    page.route(f"{vendor.CDN}**", answer)


def test_without_its_own_copy_it_loads_from_the_cdn(bare_server, assets, page):
    stand_in_for_the_cdn(page, assets)
    page.goto(f"{bare_server.url}/graphql#token={bare_server.customer().secret}")
    expect(run(page, "Members")).to_contain_text('"name": "Test club"')


@pytest.mark.parametrize("altered", [None, vendor.FILES[0].name, vendor.FILES[-1].name])
def test_it_explains_a_cdn_that_is_away_or_sends_other_files(bare_server, assets, page, altered):
    if altered:
        stand_in_for_the_cdn(page, assets, altered)
    page.goto(f"{bare_server.url}/graphql#token=secret")
    expect(page.get_by_text("rollbook fetch-assets")).to_be_visible()
    assert page.url == f"{bare_server.url}/graphql"


def test_fetching_mends_a_damaged_file_and_otherwise_needs_no_npm(assets, tmp_path, monkeypatch):
    shutil.copytree(assets, tmp_path, dirs_exist_ok=True)
    name = vendor.FILES[1].name
    with monkeypatch.context() as without_npm:
        without_npm.setenv("PATH", "")
        vendor.fetch(tmp_path)
        (tmp_path / name).write_text("damaged")
        with pytest.raises(OperatorError, match="npm was not found"):
            vendor.fetch(tmp_path)
    vendor.fetch(tmp_path)
    assert (tmp_path / name).read_bytes() == (assets / name).read_bytes()


def test_fetching_keeps_no_file_but_the_pinned_one(assets, tmp_path, monkeypatch):
    monkeypatch.setattr(vendor, "FILES", [vendor.FILES[1]._replace(integrity="sha384-other")])
    with pytest.raises(OperatorError, match="not the pinned file"):
        vendor.fetch(tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "path",
    ["", "import", "%2e%2e/pages.py", "%00", "x" * 300, "vendor/", "vendor/%2e%2e/rollbook.db"],
    ids=lambda path: path[:30],
)
def test_only_static_files_are_served(server, bare_server, path):
    for each in (server, bare_server):
        assert http.get(f"{each.url}/static/{path}").status_code == 404
