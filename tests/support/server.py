"""A real server in a thread of the test process, for tests that also need to look inside it."""

import asyncio
import socket
import threading
from concurrent.futures import Future
from functools import cache
from unittest import mock

import sqlalchemy as sa
from argon2 import PasswordHasher

from app import ids, logs, server
from app.access import api_keys
from app.db import tables
from app.db.connect import connect
from app.db.enums import Permission
from app.db.session import ReadSession
from app.organizations import customers
from tests.support.client import Api

PASSWORD = "correct horse battery"


@cache
def password_hash():
    return PasswordHasher().hash(PASSWORD)


class Server:
    def __init__(self, settings, with_worker=True):
        self.settings, self.with_worker = settings, with_worker
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=2048)
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self):
        ready = Future()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(ready)), daemon=True)
        self._thread.start()
        ready.result(60)
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join(30)

    async def _serve(self, ready):
        self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
        try:
            async with connect(self.settings) as self.db:
                ready.set_result(None)
                await server.serve(
                    self.db,
                    self.settings,
                    self._listener,
                    self._stopping,
                    with_worker=self.with_worker,
                )
        except Exception as error:
            if ready.done():
                raise
            ready.set_exception(error)

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(120)

    def write(self, action):
        """Run `action(session)` in a transaction: for what only time or the operator can do."""

        async def run():
            async with self.db.write() as session:
                return await action(session)

        return self.run(run())

    def customer(self, name="Test club", country="ES", email="admin@example.org"):
        """A client with the all-powerful key of a new customer, whose admin has `PASSWORD`."""
        values = {
            "name": name,
            "email": email,
            "country": country,
            "password_hash": password_hash(),
        }
        made = self.write(lambda session: customers.create(session, **values))
        api = Api(self.url, made.api_key, ids.encode(ids.Kind.ORGANIZATION, made.organization.id))
        api.address, api.email = made.organization.address, email
        return api

    def key(self, api, *scopes):
        """A client with another key of the same organization."""
        organization_key = ids.decode(ids.Kind.ORGANIZATION, api.org)
        held = Permission(sum(Permission[scope] for scope in scopes))
        _, secret = self.write(
            lambda session: api_keys.issue(session, organization_key, "Key", held, None)
        )
        return api.using(secret)

    def dump(self):
        """Every row of every table."""

        async def read(session):
            every = dict(tables.metadata().tables)
            if self.settings.database_url:  # SQLite's search index holds no text.
                every["member_search"] = sa.table("member_search", sa.column("text"))
            return {
                name: sorted(repr(tuple(row)) for row in await session.all(sa.select(table)))
                for name, table in every.items()
            }

        return self.write(read)

    def statements(self, api, query, /, **variables):
        """How many SQL statements the server runs for an operation."""
        requests, run_all = [], ReadSession.all

        def counted(*arguments):
            requests.append(logs.request_id.get())
            return run_all(*arguments)

        with mock.patch.object(ReadSession, "all", counted):
            response = api.post(query, **variables)
        assert "errors" not in response.json(), response.json()
        count = requests.count(response.headers["x-request-id"])
        assert count > 0
        return count
