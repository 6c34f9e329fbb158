"""A load generator that leaves most of the machine to the server."""

import asyncio
import re
import time
from itertools import cycle, repeat
from urllib.parse import urlsplit

import orjson
import uvloop

_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


def requests_a_second(apis, query, variables, seconds, connections=8):
    began = time.perf_counter()
    waits = latencies(
        apis, query, variables, lambda: time.perf_counter() < began + seconds, connections
    )
    return len(waits) / (time.perf_counter() - began)


def latencies(apis, query, variables, keep_going, connections=1, pause=0):
    """Each request's time in milliseconds.

    The requests go round the clients' credentials, and the connections round their servers.
    `variables` is a list to go round, or an endless iterator.
    """
    apis = apis if isinstance(apis, list) else [apis]
    urls = cycle(dict.fromkeys(api.url for api in apis))
    variables = cycle(variables) if isinstance(variables, list) else variables
    requests = map(_request, cycle([_head(api) for api in apis]), repeat(query), variables)
    waits = []

    async def connection():
        address = urlsplit(next(urls))
        reader, writer = await asyncio.open_connection(address.hostname, address.port)
        while keep_going():
            began = time.perf_counter()
            writer.write(next(requests))
            body = await _response(reader)
            waits.append((time.perf_counter() - began) * 1000)
            assert body.startswith(b'{"data":{') and b'"errors":[{' not in body, body[:500]
            if pause:
                await asyncio.sleep(pause)
        writer.close()

    async def together():
        await asyncio.gather(*(connection() for _ in range(connections)))

    uvloop.run(together())
    return waits


def _head(api):
    headers = api.headers | {"Host": "127.0.0.1", "Content-Type": "application/json"}
    lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    return f"POST /graphql HTTP/1.1\r\n{lines}".encode()


def _request(head, query, variables):
    body = orjson.dumps({"query": query, "variables": variables})
    return b"%sContent-Length: %d\r\n\r\n%s" % (head, len(body), body)


async def _response(reader):
    head = await reader.readuntil(b"\r\n\r\n")
    if length := _LENGTH.search(head):
        return await reader.readexactly(int(length[1]))
    body = b""
    while chunk := (await reader.readexactly(int(await reader.readline(), 16) + 2))[:-2]:
        body += chunk
    return body
