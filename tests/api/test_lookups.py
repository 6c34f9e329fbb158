"""Requests that arrive together share statements, and nothing else."""

import json
import socket
import threading
from contextlib import ExitStack
from http.client import HTTPResponse
from unittest import mock
from urllib.parse import urlsplit

from app.db.session import ReadSession
from tests.support.tenants import new_role, own_key, staff

MEMBER = "query($id: ID!) { member(id: $id) { name } }"


def all_at_once(server, asked):
    """The answers to requests that are sent while the server stands still."""
    address, sent = urlsplit(server.url), threading.Event()
    with ExitStack() as stack:
        connections = [
            stack.enter_context(socket.create_connection((address.hostname, address.port)))
            for _ in asked
        ]
        server._loop.call_soon_threadsafe(sent.wait, 60)
        for connection, (api, id) in zip(connections, asked, strict=True):
            body = json.dumps({"query": MEMBER, "variables": {"id": id}})
            headers = api.headers | {
                "Content-Type": "application/json",
                "Content-Length": len(body),
            }
            head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
            connection.sendall(f"POST /graphql HTTP/1.1\r\nHost: test\r\n{head}\r\n{body}".encode())
        sent.set()
        return [answer(connection) for connection in connections]


def answer(connection):
    with HTTPResponse(connection) as response:
        response.begin()
        body = json.load(response)
    return body["errors"][0]["extensions"]["code"] if "errors" in body else body["data"]["member"]


def test_each_caller_gets_what_it_would_get_alone(server, api):
    stranger, writer = server.customer(), own_key(api, "MEMBERS_WRITE")
    ona, pau, theirs = api.add(name="Ona"), api.add(name="Pau"), stranger.add(name="Theirs")
    reader, clerk = (staff(server, api, new_role(api, p)) for p in ("MEMBERS_READ", "AUDIT_READ"))
    expected = [
        (api, ona, {"name": "Ona"}),
        (stranger, ona, None),
        (writer, ona, "FORBIDDEN"),
        (api.using("rbk_unknown"), ona, "UNAUTHENTICATED"),
        (api, pau, {"name": "Pau"}),
        (api, theirs, None),
        (reader, pau, {"name": "Pau"}),
        (reader, theirs, None),
        (clerk, pau, "FORBIDDEN"),
        (stranger, theirs, {"name": "Theirs"}),
        (api, ona, {"name": "Ona"}),
    ]
    answers = all_at_once(server, [(client, member["id"]) for client, member, _ in expected])
    assert answers == [each for *_, each in expected]


def test_many_lookups_take_few_statements(server, api):
    members = [api.add(name=f"Member {number}") for number in range(20)]
    asked = [(own_key(api), member["id"]) for member in members]
    with mock.patch.object(
        ReadSession, "all", autospec=True, side_effect=ReadSession.all
    ) as statement:
        answers = all_at_once(server, asked)
    assert answers == [{"name": member["name"]} for member in members]
    assert 2 <= statement.call_count < len(members)
