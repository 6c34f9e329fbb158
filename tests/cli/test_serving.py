import json
import re
import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from app.cli.demo_data import ADMIN
from tests.support.client import Api, eventually, http
from tests.support.custom_fields import fields
from tests.support.jobs import sql
from tests.support.processes import one_line


def test_a_busy_port_is_one_clear_line(alone):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        line = one_line(alone.run("serve", "--port", port))
    assert line == f"rollbook: Cannot listen on 127.0.0.1:{port}: Address already in use."


def test_an_unreachable_database_is_one_clear_line_without_its_password(alone):
    # Bound, so that it is nobody else's, but not listening.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}/rollbook"
        done = alone.run(
            "serve", "--port", 0, ROLLBOOK_DATABASE_URL=f"postgresql://me:hush@{address}"
        )
    assert one_line(done).startswith(
        f"rollbook: Cannot open the database at postgresql://{address}: "
    )
    assert "hush" not in done.stderr


def test_a_bad_setting_is_one_clear_line(alone):
    assert "is no origin" in one_line(alone.run("serve", ROLLBOOK_ALLOWED_ORIGINS="example.org"))
    assert "ROLLBOOK_RATE_LIMIT" in one_line(alone.run("serve", ROLLBOOK_RATE_LIMIT="many"))
    assert "postgresql://" in one_line(
        alone.run("serve", "--port", 0, ROLLBOOK_DATABASE_URL="mysql://x")
    )


def test_processes_that_start_at_once_migrate_safely_and_a_newer_format_is_refused(installation):
    with ThreadPoolExecutor(3) as pool:
        customers = list(pool.map(installation.init, "ABC"))
    assert len({customer["organizationId"] for customer in customers}) == 3

    newer = "UPDATE alembic_version SET version_num = '9999'"
    if url := installation.database_url:
        sql(url, newer)
    else:
        with closing(sqlite3.connect(installation.data_dir / "rollbook.db")) as db, db:
            db.execute(newer)
    assert "newer version" in one_line(installation.run("serve", "--port", 0))


def test_sqlite_has_one_server(alone):
    alone.serve()
    assert "Another server is using" in one_line(alone.run("serve", "--port", 0))
    assert "needs PostgreSQL" in one_line(alone.run("serve", "--port", 0, "--workers", 2))
    assert "needs PostgreSQL" in one_line(alone.run("worker"))


def test_logs_have_request_ids_and_neither_credentials_nor_personal_data(alone):
    server = alone.serve(ROLLBOOK_LOG_FORMAT="json")
    api = server.client(alone.init())
    member = api.add(name="Quirinus", email="quirinus@example.org")
    api.imported("name,email\nQuirinus,quirinus\n")
    api.send('{ member(id: "Quirinus") { quirinus } }')
    http.get(
        f"{server.url}/graphql",
        params={"query": '{ member(id: "Quirinus") { id } }'},
        headers=api.headers,
    )
    link = api.ok("exportMembers", "url", organizationId=api.org)["url"]
    http.get(link)
    with api.socket() as ws:
        list(ws.results("{ quirinus }"))
    # An error from the database itself, with the name in its message and among its parameters.
    with closing(sqlite3.connect(alone.data_dir / "rollbook.db")) as db:
        db.execute(
            "CREATE TRIGGER t BEFORE UPDATE ON members BEGIN SELECT RAISE(ABORT, 'Quirinus'); END"
        )
    update = (
        'mutation($id: ID!) { updateMember(id: $id, input: {surname: "Quirinus"}) { __typename } }'
    )
    response = api.post(update, id=member["id"])

    request_id = response.headers["x-request-id"]
    [error] = response.json()["errors"]
    assert error["message"] == f"Internal error. Request id: {request_id}"
    assert error["extensions"] == {"code": "INTERNAL", "requestId": request_id}
    entries = [json.loads(line) for line in server.output.splitlines()[1:]]
    failure, answered = (entry for entry in entries if entry.get("request_id") == request_id)
    assert "IntegrityError" in failure["traceback"]
    assert answered["message"].startswith("POST /graphql 200")
    for secret in ("quirinus", api.secret.lower(), link.rpartition("/")[2].lower()):
        assert secret not in server.output.lower()


def test_the_demo_keeps_its_data_and_prints_a_working_link_each_time(alone):
    def start():
        server = alone.serve(command="demo")
        link = eventually(lambda: re.search(r"(http://\S+)/graphql#token=(\S+)", server.output))
        api = Api(link[1], link[2])
        return server, api.within(api("{ organization { id } }")["organization"]["id"])

    # This customer has the demo's email by chance, and is not the demo.
    alone.run("init", "--name", "Real club", "--email", ADMIN)
    server, api = start()
    groups = api.listed("groups", "nodes { title members { totalCount } }", first=10)["nodes"]
    sizes = {group["title"]: group["members"]["totalCount"] for group in groups}
    assert (sizes["Everyone"], sizes["Board"]) == (3000, 9)
    assert 0 < sizes["North branch"] < sizes["Paid up"] < 3000
    assert len({field["type"] for field in fields(api)} - {None}) == 5
    assert api.imported(alone.run("sample", 50).stdout)["added"] == 50
    assert api.using(alone.run("demo", "--key").stdout.strip()).count() == 3050
    server.kill_all()

    _, again = start()
    assert (again.org, again.count()) == (api.org, 3050)
    assert again.secret != api.secret
