"""PostGraphile over Rollbook's own tables, and the two of them under the same load."""

import os
import subprocess
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import httpx

from app import ids
from benchmarks import load
from benchmarks.bench import heading, row
from tests.support import tenants
from tests.support.client import Api, eventually
from tests.support.postgres import free_port

PEER = Path(__file__).parent / "postgraphile"
SECONDS = 4
CREDENTIALS = 50


def credentials(api):
    return [tenants.own_key(api) for _ in range(CREDENTIALS)]


def begin_table(bench, *names):
    title = f"Requests a second: {bench.rows:,} members, PostgreSQL, {CREDENTIALS} credentials"
    heading(title, "", *names or ("Rollbook", "PostGraphile"), "Ratio")


def compare(bench, name, *sides, connections=8):
    """Each side is its clients, its query and its variables."""
    runs = [partial(load.requests_a_second, *side, SECONDS, connections) for side in sides]
    for warm_up in runs:
        warm_up()
    first, second = bench.interleaved(*runs)
    row(name, first, second, first / second)


def key(id):
    """An id as PostGraphile has it."""
    kind = ids.kind_of(id)
    return str(ids.decode(kind, id)) if kind else id


@contextmanager
def postgraphile(database_url):
    subprocess.run(["npm", "install", "--silent", "--no-audit", "--no-fund"], cwd=PEER, check=True)
    port = free_port()
    command = [PEER / "node_modules/.bin/node", "server.js", database_url, str(port)]
    production = os.environ | {"NODE_ENV": "production", "GRAPHILE_ENV": "production"}
    peer = Api(f"http://127.0.0.1:{port}")

    def answers():
        assert process.poll() is None
        with suppress(httpx.TransportError):
            return peer("{ __typename }")

    with subprocess.Popen(command, cwd=PEER, env=production, stdout=subprocess.DEVNULL) as process:
        try:
            eventually(answers)
            yield peer
        finally:
            process.kill()
