"""A GraphQL client for tests. It talks to a real server over real sockets."""

import json
import time
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import httpx
from graphql import build_schema
from websockets.sync.client import connect

ROOT = Path(__file__).parents[2]

MEMBER = """id type memberNumber name surname description email phone nationalId birthDate weight
    other isActive archivedAt etag"""
JOB = """id kind status dryRun progress total added updated removed skipped failed warnings
    failure { code field message } columns { header field otherKey } errorReportUrl
    errors(first: 500) { totalCount nodes { row field code message } }"""
FINAL = ("COMPLETED", "FAILED", "CANCELED")

http = httpx.Client(timeout=120, trust_env=False, limits=httpx.Limits(keepalive_expiry=1))


@cache
def contract():
    return build_schema((ROOT / "schema.graphql").read_text())


@dataclass
class File:
    content: bytes
    name: str = "members.csv"
    media_type: str = "application/octet-stream"


def eventually(check, seconds=60):
    """What `check` returns, once that is something."""
    start = time.monotonic()
    while not (result := check()):
        waited = time.monotonic() - start
        assert waited < seconds, "this did not happen in time"
        # Asking takes the processor from the work that is waited for.
        time.sleep(min(0.02 + waited / 10, 0.2))
    return result


class Api:
    """Acts with one credential. The shortcuts for members act on the organization `org`."""

    def __init__(self, url, secret=None, org=None):
        self.url, self.secret, self.org = url, secret, org

    def using(self, secret):
        return Api(self.url, secret, self.org)

    def within(self, org):
        return Api(self.url, self.secret, org)

    @property
    def headers(self):
        return {"Authorization": f"Bearer {self.secret}"} if self.secret else {}

    def post(self, query, /, **variables):
        """The HTTP response. A `File` among the variables makes it a multipart request."""
        files = {name: value for name, value in variables.items() if isinstance(value, File)}
        body = json.dumps({"query": query, "variables": variables | dict.fromkeys(files)})
        if not files:
            headers = self.headers | {"Content-Type": "application/json"}
            return http.post(f"{self.url}/graphql", content=body, headers=headers)
        places = json.dumps({name: [f"variables.{name}"] for name in files})
        return http.post(
            f"{self.url}/graphql",
            data={"operations": body, "map": places},
            files={
                name: (file.name, file.content, file.media_type) for name, file in files.items()
            },
            headers=self.headers,
        )

    def send(self, query, /, **variables):
        return self.post(query, **variables).json()

    def __call__(self, query, /, **variables):
        """The data of an operation that must have no top-level error."""
        answer = self.send(query, **variables)
        assert "errors" not in answer, answer["errors"]
        return answer["data"]

    def error(self, query, /, **variables):
        """The code of the top-level error that an operation must have."""
        return self.send(query, **variables)["errors"][0]["extensions"]["code"]

    def mutate(self, name, select="", /, **arguments):
        """A mutation's payload, with `errors` and whatever `select` names."""
        return self(operation("mutation", name, arguments, select), **arguments)[name]

    def ok(self, name, select="", /, **arguments):
        payload = self.mutate(name, select, **arguments)
        assert payload["errors"] == []
        return payload

    def refused(self, name, /, **arguments):
        """A mutation's `errors`, as (code, "path.to.field") pairs."""
        errors = self.mutate(name, **arguments)["errors"]
        return [(error["code"], ".".join(error["field"] or ())) for error in errors]

    def denied(self, name, /, **arguments):
        """The code of a mutation's top-level error."""
        return self.error(operation("mutation", name, arguments), **arguments)

    def get(self, id, type_name, select):
        query = "query($id: ID!) { node(id: $id) { ... on %s { %s } } }"
        return self(query % (type_name, select), id=id)["node"]

    def listed(self, field, select, /, **arguments):
        """A field of the organization, with its arguments as variables."""
        declared, passed = _arguments(contract().get_type("Organization").fields[field], arguments)
        query = "query($org: ID!, %s) { organization(id: $org) { %s%s { %s } } }"
        found = self(query % (declared, field, passed, select), org=self.org, **arguments)
        return found["organization"][field]

    def add(self, **values):
        payload = self.ok(
            "createMember", f"member {{ {MEMBER} }}", organizationId=self.org, input=values
        )
        return payload["member"]

    def member(self, id, select=MEMBER):
        return self.get(id, "Member", select)

    def members(self, select=MEMBER, /, **arguments):
        """All the members that the arguments list, through all their pages."""
        found, after = [], None
        while True:
            wanted = f"nodes {{ {select} }} pageInfo {{ hasNextPage endCursor }}"
            page = self.listed("members", wanted, first=500, after=after, **arguments)
            found += page["nodes"]
            after = page["pageInfo"]["endCursor"]
            if not page["pageInfo"]["hasNextPage"]:
                return found

    def names(self, **arguments):
        return [member["name"] for member in self.members("name", **arguments)]

    def count(self, **arguments):
        return self.listed("members", "totalCount", **arguments)["totalCount"]

    def add_group(self, title="Group", **values):
        values["title"] = title
        return self.ok("createGroup", "group { id }", organizationId=self.org, input=values)[
            "group"
        ]["id"]

    def start_import(self, source, **options):
        """`source` is a list of members, or a file's text or bytes."""
        if isinstance(source, list):
            given = {"members": source}
        else:
            given = {"file": File(source.encode() if isinstance(source, str) else source)}
        payload = self.ok(
            "importMembers", "job { id }", organizationId=self.org, options=options, **given
        )
        return payload["job"]["id"]

    def job(self, id):
        return self.get(id, "Job", JOB)

    def finished(self, id, seconds=120):
        eventually(lambda: self.get(id, "Job", "status")["status"] in FINAL, seconds)
        return self.job(id)

    def imported(self, source, **options):
        return self.finished(self.start_import(source, **options))

    def undo(self, id):
        return self.finished(self.ok("undoImport", "job { id }", jobId=id)["job"]["id"])

    @contextmanager
    def socket(self, **options):
        """A graphql-transport-ws connection, acknowledged."""
        address = self.url.replace("http", "ws", 1) + "/graphql"
        with connect(address, subprotocols=["graphql-transport-ws"], proxy=None, **options) as ws:
            ws.send(
                json.dumps(
                    {
                        "type": "connection_init",
                        "payload": {k.lower(): v for k, v in self.headers.items()},
                    }
                )
            )
            assert json.loads(ws.recv(30))["type"] == "connection_ack"
            yield Socket(ws)

    def events(self, query, /, **variables):
        """An operation's results over server-sent events."""
        request = {"query": query, "variables": variables}
        headers = self.headers | {"Accept": "text/event-stream"}
        with http.stream("POST", f"{self.url}/graphql", json=request, headers=headers) as response:
            for line in response.iter_lines():
                if line.startswith("data: {"):
                    yield json.loads(line.removeprefix("data: "))


class Socket:
    def __init__(self, ws):
        self.ws = ws
        self.operations = 0

    def start(self, query, /, **variables):
        self.operations += 1
        payload = {"query": query, "variables": variables}
        self.ws.send(
            json.dumps({"type": "subscribe", "id": str(self.operations), "payload": payload})
        )

    def receive(self):
        return json.loads(self.ws.recv(120))

    def results(self, query, /, **variables):
        self.start(query, **variables)
        while (message := self.receive())["type"] == "next":
            yield message["payload"]
        if message["type"] == "error":
            yield {"errors": message["payload"]}


def operation(kind, name, arguments, select=""):
    """The text of an operation on one root field, with its arguments as variables."""
    root = getattr(contract(), f"{kind}_type")
    declared, passed = _arguments(root.fields[name], arguments)
    select += " errors { code field message }" if kind == "mutation" else ""
    return f"{kind}{declared and f'({declared})'} {{ {name}{passed} {{ {select} }} }}"


def _arguments(field, names):
    declared = ", ".join(f"${name}: {field.args[name].type}" for name in names)
    passed = ", ".join(f"{name}: ${name}" for name in names)
    return declared, passed and f"({passed})"


def row_errors(job):
    return [(each["row"], each["field"], each["code"]) for each in job["errors"]["nodes"]]


def counts(job):
    """A job's counts that are not 0."""
    names = ("added", "updated", "removed", "skipped", "failed")
    return {name: job[name] for name in names if job[name]}


def numbered_csv(rows, start=0):
    lines = (f"N-{n},Name {n},m{n}@example.org,+346{n:08}\n" for n in range(start, start + rows))
    return "memberNumber,name,email,phone\n" + "".join(lines)
