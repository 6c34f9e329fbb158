"""A webhook receiver on loopback."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from tests.support.client import eventually

LOOPBACK = ["127.0.0.1/32"]
HANG = "hang"


class Call(NamedTuple):
    path: str
    headers: dict
    body: bytes

    @property
    def entry(self):
        return json.loads(self.body)


class Receiver(ThreadingHTTPServer):
    """Gives the `answers` in turn, each a status, a (status, headers) or `HANG`; then 204."""

    def __init__(self, answers):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answers, self.calls, self.closing = list(answers), [], threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}/hook"

    def received(self, count, seconds=60):
        eventually(lambda: len(self.calls) >= count, seconds)
        return self.calls


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        answer = self.server.answers.pop(0) if self.server.answers else 204
        self.server.calls.append(Call(self.path, dict(self.headers), body))
        if answer == HANG:
            self.server.closing.wait()
            return
        status, headers = answer if isinstance(answer, tuple) else (answer, {})
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiver(*answers):
    with Receiver(answers) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
