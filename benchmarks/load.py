"""A load generator that leaves most of the machine to the server."""

import asyncio
import json
import re
import time
from itertools import cycle
from urllib.parse import urlsplit

import uvloop

_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


def requests_a_second(api, query, variables, seconds, connections=8):
    """`variables` is a list, which the requests go round."""
    began = time.perf_counter()
    waits = latencies(
        api, query, variables, lambda: time.perf_counter() < began + seconds, connections
    )
    return len(waits) / (time.perf_counter() - began)


def latencies(api, query, variables, keep_going, connections=1, pause=0):
    """Each request's time in milliseconds."""
    requests = cycle([_request(api, query, each) for each in variables])
    waits = []

    async def connection():
        address = urlsplit(api.url)
        reader, writer = await asyncio.open_connection(address.hostname, address.port)
        while keep_going():
            began = time.perf_counter()
            writer.write(next(requests))
            body = await _response(reader)
            waits.append((time.perf_counter() - began) * 1000)
            assert body.startswith(b'{"data":{') and b'"errors":' not in body, body[:500]
            if pause:
                await asyncio.sleep(pause)
        writer.close()

    async def together():
        await asyncio.gather(*(connection() for _ in range(connections)))

    uvloop.run(together())
    return waits


def _request(api, query, variables):
    body = json.dumps({"query": query, "variables": variables}).encode()
    headers = api.headers | {
        "Host": "127.0.0.1",
        "Content-Type": "application/json",
        "Content-Length": len(body),
    }
    head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    return f"POST /graphql HTTP/1.1\r\n{head}\r\n".encode() + body


async def _response(reader):
    head = await reader.readuntil(b"\r\n\r\n")
    if length := _LENGTH.search(head):
        return await reader.readexactly(int(length[1]))
    body = b""
    while chunk := (await reader.readexactly(int(await reader.readline(), 16) + 2))[:-2]:
        body += chunk
    return body
