"""From a change until the last of many subscribers, each on a socket of its own, has heard."""

import asyncio
import json
import statistics
import time
from contextlib import AsyncExitStack
from functools import partial

import uvloop
from websockets.asyncio.client import connect

from benchmarks.bench import heading, row
from benchmarks.peer import credentials
from tests.support import changes

SUBSCRIBERS = 1000


def run(bench):
    heading(f"Milliseconds until the last of {SUBSCRIBERS:,} subscribers hears", "", "Time")
    for database in bench.databases:
        with bench.site(database) as site:
            clients = credentials(site.api)
            row(database, *bench.interleaved(partial(_round, site.api, clients)))


def _round(api, clients):
    return uvloop.run(_delay(api, clients))


async def _delay(api, clients):
    """It counts from before the mutation is sent, so it includes the commit."""
    variables = {"org": api.org, "after": changes.now(api)}
    async with AsyncExitStack() as stack:
        sockets = [
            await _subscribe(stack, clients[place % len(clients)], variables)
            for place in range(SUBSCRIBERS)
        ]
        delays = []
        for _ in range(6):
            began = time.perf_counter()
            member = await asyncio.to_thread(api.add, name="Ona")
            heard = await asyncio.gather(*(socket.recv() for socket in sockets))
            delays.append((time.perf_counter() - began) * 1000)
            assert all(member["id"] in message for message in heard)
            await asyncio.sleep(0.2)
    return statistics.median(delays[1:])


async def _subscribe(stack, api, variables):
    address = api.url.replace("http", "ws", 1) + "/graphql"
    opening = connect(address, subprotocols=["graphql-transport-ws"], proxy=None)
    socket = await stack.enter_async_context(opening)
    await socket.send(json.dumps({"type": "connection_init", "payload": api.headers}))
    await socket.recv()
    payload = {"query": changes.FOLLOW, "variables": variables}
    await socket.send(json.dumps({"type": "subscribe", "id": "1", "payload": payload}))
    return socket
