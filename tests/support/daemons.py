"""The programs that operators put around Rollbook, on loopback and with files of their own."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit

from tests.support.client import eventually
from tests.support.postgres import free_port, missing


@contextmanager
def daemon(name, port, arguments):
    """Run a program until it listens. `arguments(folder)` writes its files, and names them."""
    program = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        missing(f"{name} was not found")
    # PgBouncer refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix=f"rollbook-{name}-") as made:
        folder = Path(made)
        if user:
            shutil.chown(folder, user)
        command, log = [program, *arguments(folder)], folder / "output"
        with log.open("wb") as output:
            process = subprocess.Popen(command, user=user, cwd=folder, stderr=output)

        def listens():
            assert process.poll() is None, log.read_text()
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        try:
            eventually(listens)
            yield
        finally:
            process.terminate()
            process.wait()


@contextmanager
def pgbouncer(database_url, **settings):
    """PgBouncer as it comes, but for the settings given. It gives the URL through it."""
    parts, port = urlsplit(database_url), free_port()
    own = {"listen_addr": "127.0.0.1", "listen_port": port, "unix_socket_dir": ""}
    own |= {"auth_type": "trust", "auth_file": "users"} | settings

    def arguments(folder):
        (folder / "users").write_text(f'"{parts.username}" "{unquote(parts.password or "")}"\n')
        lines = [
            *("[databases]", f"* = host={parts.hostname} port={parts.port or 5432}"),
            *("[pgbouncer]", *(f"{name} = {value}" for name, value in own.items())),
        ]
        (folder / "pgbouncer.ini").write_text("\n".join(lines) + "\n")
        return ["pgbouncer.ini"]

    with daemon("pgbouncer", port, arguments):
        yield f"postgresql://{parts.username}@127.0.0.1:{port}{parts.path}"


def self_signed(folder):
    """The files of a certificate for 127.0.0.1, and of its key."""
    certificate, key = folder / "server.crt", folder / "server.key"
    command = "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-out", certificate, "-keyout", key]
    subprocess.run([*command.split(), *subject, *files], check=True, capture_output=True)
    for file in (certificate, key):
        shutil.chown(file, folder.owner())
    return certificate, key
