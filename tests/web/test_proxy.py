"""The manual's service and its nginx configuration, run as they are written."""

import re
import shlex
import socket
import ssl
from urllib.parse import urlsplit

import httpx
import pytest
from websockets.exceptions import InvalidStatus

from app import server as app_server
from app.settings import Settings
from tests.support import client
from tests.support.client import ROOT, Api, File, counts, eventually, numbered_csv
from tests.support.daemons import daemon, self_signed
from tests.support.jobs import PROGRESS, states
from tests.support.postgres import free_port
from tests.support.processes import Installation
from tests.support.server import Server


def from_manual(language, replacements):
    [text] = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/proxy.md").read_text(), re.S)
    for old, new in replacements.items():
        assert old in text
        text = text.replace(old, str(new))
    return text


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """A client that goes through nginx. `tls` trusts its certificate."""
    data, port, inner_port = tmp_path_factory.mktemp("service"), free_port(), free_port()
    origin, tls = f"https://127.0.0.1:{port}", ssl.create_default_context()
    places = {"8000": inner_port, "/var/lib/rollbook": data, "https://example.org": origin}
    unit = from_manual("ini", places)

    def configure(folder):
        certificate, key = self_signed(folder)
        tls.load_verify_locations(certificate)
        site = from_manual(
            "nginx",
            {
                "127.0.0.1:8000": f"127.0.0.1:{inner_port}",
                "listen 443": f"listen 127.0.0.1:{port}",
                "/etc/ssl/example.org/fullchain.pem": certificate,
                "/etc/ssl/example.org/privkey.pem": key,
            },
        )
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        own = "access_log off;" + "".join(f"{kind}_temp_path {kind};" for kind in kinds)
        main = f"daemon off; pid nginx.pid; events {{}} http {{ {own}\n{site} }}"
        (folder / "nginx.conf").write_text(main)
        return ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]

    with (
        Installation(data) as installation,
        daemon("nginx", port, configure),
        httpx.Client(verify=tls, trust_env=False, timeout=120) as browser,
        pytest.MonkeyPatch.context() as patch,
    ):
        installation.environment |= dict(re.findall(r"^Environment=(\w+)=(.*)", unit, re.M))
        service = installation.start(*shlex.split(re.search(r"^ExecStart=\S+(.*)", unit, re.M)[1]))
        customer = installation.init()
        service.url = f"http://127.0.0.1:{inner_port}"
        eventually(service.answers)
        patch.setattr(client, "http", browser)
        api = Api(f"{origin}/members", customer["apiKey"], customer["organizationId"])
        api.origin, api.tls = origin, tls
        yield api


def test_uploads_streams_and_links_pass(api):
    job = api.start_import(numbered_csv(3000))
    assert len({state["progress"] for state in states(api.events(PROGRESS, id=job))}) > 1
    assert counts(api.job(job)) == {"added": 3000}
    # nginx allows 1 MB by default.
    api.ok("addAttachment", memberId=api.add(name="Ona")["id"], file=File(bytes(3_000_000)))
    link = api.ok("exportMembers", "url", organizationId=api.org)["url"]
    assert link.startswith(f"{api.url}/downloads/")
    assert len(client.http.get(link).text.splitlines()) == 3002


def test_sockets_pass_from_the_public_origin_only(api):
    # The proxy's `Host` has no port, so it is not the page's own.
    with api.socket(ssl=api.tls, origin=api.origin) as ws:
        assert next(ws.results("{ organization { id } }"))["data"]["organization"]["id"]
    with (
        pytest.raises(InvalidStatus, match="403"),
        api.socket(ssl=api.tls, origin="https://a.test"),
    ):
        pass


@pytest.mark.parametrize(
    ("asked", "reached"),
    [
        ("", "/graphql"),
        ("/", "/graphql"),
        ("/graphql/", "/graphql"),
        ("/import/?a=b%20c", "/import?a=b%20c"),
        ("/healthz/", "/healthz"),
    ],
)
def test_redirects_keep_the_prefix(api, asked, reached):
    answer = client.http.get(api.url + asked, headers={"Accept": "text/html"})
    for _ in range(3):
        if answer.next_request:
            # Checked first, so that a wrong redirect is never followed.
            assert str(answer.next_request.url).startswith(api.url)
            answer = client.http.send(answer.next_request)
    assert (answer.status_code, answer.url) == (200, api.url + reached)


def test_the_pages_find_their_files(api):
    page = client.http.get(f"{api.url}/import")
    files = [page.url.join(each) for each in re.findall(r'(?:src|href)="([^"#]+\.\w+)"', page.text)]
    assert len(files) > 1
    for url in files:
        assert str(url).startswith(f"{api.url}/static/")
        assert client.http.get(url).status_code == 200


def test_health_checks_answer_head(api):
    for path in ("healthz", "readyz"):
        answer = client.http.head(f"{api.url}/{path}")
        assert (answer.status_code, answer.content) == (200, b"")


def is_kept_alive(folder, seconds):
    with Server(Settings(data_dir=folder), with_worker=False) as server:
        address = urlsplit(server.url)
        with socket.create_connection((address.hostname, address.port), timeout=30) as connection:
            connection.sendall(b"HEAD /healthz HTTP/1.1\r\nHost: balancer\r\n\r\n")
            assert connection.recv(4096).startswith(b"HTTP/1.1 200")
            connection.settimeout(seconds)
            try:
                return connection.recv(1) != b""
            except TimeoutError:
                return True


def test_an_idle_connection_is_closed_after_our_keep_alive(tmp_path, monkeypatch):
    monkeypatch.setattr(app_server, "KEEP_ALIVE_SECONDS", 0.1)
    assert not is_kept_alive(tmp_path, seconds=4)  # uvicorn's own would be 5.


@pytest.mark.soak
def test_the_keep_alive_outlasts_a_load_balancers(tmp_path):
    assert is_kept_alive(tmp_path, seconds=65)
