"""ASGI apps under a plain uvicorn, as someone who brings their own would run them."""

import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

import httpx
import uvicorn

from tests.support.client import eventually, http
from tests.support.postgres import free_port


@contextmanager
def in_a_thread(app, **options):
    """Gives the server's URL."""
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False, **options))
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    eventually(lambda: server.started or not thread.is_alive())
    assert server.started
    try:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
    finally:
        server.should_exit = True
        thread.join(30)
        assert not thread.is_alive()


@contextmanager
def in_a_process(installation, target, *arguments):
    """Gives the server's URL. The process must end cleanly when it is told to."""
    port = free_port()
    url, log = f"http://127.0.0.1:{port}", installation.folder / f"uvicorn-{port}.log"
    command = [sys.executable, "-m", "uvicorn", target, "--port", str(port), *arguments]

    def answers():
        assert process.poll() is None, log.read_text()
        with suppress(httpx.TransportError):
            return http.get(url) is not None

    with log.open("wb") as output:
        process = subprocess.Popen(
            command,
            cwd=installation.folder,
            env=installation.environment,
            stdout=output,
            stderr=output,
        )
    try:
        eventually(answers)
        yield url
        process.terminate()
        process.wait(30)
        assert "Application shutdown complete" in log.read_text()
    finally:
        process.kill()
