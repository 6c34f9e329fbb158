"""Rollbook as an operator runs it: the real command, in real processes."""

import asyncio
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx

from app import ids
from app.db.connect import connect
from app.organizations import customers
from app.settings import Settings
from tests.support.client import ROOT, Api, eventually, http
from tests.support.postgres import free_port
from tests.support.server import PASSWORD, password_hash


class Installation:
    """A data directory and perhaps a database URL. What it starts ends with it."""

    def __init__(self, folder, database_url=None):
        self.folder, self.data_dir = folder, folder / "data"
        self.database_url = database_url
        inherited = {name: value for name, value in os.environ.items() if "ROLLBOOK_" not in name}
        self.environment = inherited | {
            "PYTHONPATH": str(ROOT),
            "ROLLBOOK_DATA_DIR": str(self.data_dir),
            "ROLLBOOK_DATABASE_URL": database_url or "",
            "ROLLBOOK_RATE_LIMIT": "0",
        }
        self.processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill_all()

    def run(self, *arguments, **environment):
        """Run a command to its end."""
        return subprocess.run(
            [sys.executable, "-m", "app", *map(str, arguments)],
            cwd=self.folder,
            env=self.environment | environment,
            capture_output=True,
            text=True,
            timeout=240,
        )

    def init(self, name="Test club"):
        """What `rollbook init --json` prints, without the seconds that a process takes to start."""
        data_dir = self.environment["ROLLBOOK_DATA_DIR"]
        settings = Settings(data_dir=data_dir, database_url=self.database_url)
        values = {"name": name, "email": "admin@example.org", "country": "ES"}

        async def create():
            async with connect(settings) as db, db.write() as session:
                return await customers.create(session, password_hash=password_hash(), **values)

        with ThreadPoolExecutor(1) as elsewhere:  # Playwright has an event loop in this thread.
            made = elsewhere.submit(asyncio.run, create()).result()
        return {
            "organizationId": ids.encode(ids.Kind.ORGANIZATION, made.organization.id),
            "address": made.organization.address,
            "apiKey": made.api_key,
            "email": made.admin.email,
            "password": PASSWORD,
        }

    def start(self, *arguments, **environment):
        log = self.folder / f"process-{len(self.processes)}.log"
        self.processes.append(Process(arguments, self.folder, self.environment | environment, log))
        return self.processes[-1]

    def serve(self, *arguments, port=None, command="serve", **environment):
        """Start a server, and wait until it answers."""
        port = port or free_port()
        process = self.start(command, "--port", port, *arguments, **environment)
        process.port, process.url = port, f"http://127.0.0.1:{port}"
        eventually(process.answers)
        return process


class Process(subprocess.Popen):
    def __init__(self, arguments, folder, environment, log):
        self.log = log
        with log.open("wb") as output:
            command = [sys.executable, "-m", "app", *map(str, arguments)]
            super().__init__(
                command,
                cwd=folder,
                env=environment,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    @property
    def output(self):
        return self.log.read_text()

    def answers(self):
        assert self.poll() is None, self.output
        try:
            return http.get(f"{self.url}/healthz").is_success
        except httpx.TransportError:
            return False

    def client(self, customer):
        """`customer` is what `rollbook init --json` printed."""
        return Api(self.url, customer["apiKey"], customer["organizationId"])

    def kill_all(self):
        """As `kill -9` does."""
        if self.poll() is None:
            os.killpg(self.pid, signal.SIGKILL)
            self.wait()


def one_line(done):
    """What a command that failed said, which must be one line."""
    assert (done.returncode, done.stdout) == (1, "")
    [line] = done.stderr.splitlines()
    return line
