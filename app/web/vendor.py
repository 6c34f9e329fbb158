"""GraphiQL's own files: pinned here, and fetched through npm or else loaded from a CDN."""

import base64
import hashlib
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

from app.errors import OperatorError
from app.settings import Settings

CDN = "https://cdn.jsdelivr.net/npm/"

_NPM_SECONDS = 60


class Pinned(NamedTuple):
    package: str
    path: str
    integrity: str

    @property
    def name(self) -> str:
        """Its path, on the CDN and in the folder alike."""
        return f"{self.package}/{self.path}"


# These are the last major versions that run as plain scripts, without a bundler or web workers.
FILES = (
    Pinned(
        "graphiql@4.1.2",
        "dist/style.css",
        "sha384-1el1QShFBnnXTx9x/Cprg82hZWKt0ry29OAYIXt05swbi0KcZDFoj0CWguMpopJr",
    ),
    Pinned(
        "react@18.3.1",
        "umd/react.production.min.js",
        "sha384-DGyLxAyjq0f9SPpVevD6IgztCFlnMF6oW/XQGmfe+IsZ8TqEiDrcHkMLKI6fiB/Z",
    ),
    Pinned(
        "react-dom@18.3.1",
        "umd/react-dom.production.min.js",
        "sha384-gTGxhz21lVGYNMcdJOyq01Edg0jhn/c22nsx0kyqP0TxaV5WVdsSH1fSDUf5YJj1",
    ),
    Pinned(
        "graphiql@4.1.2",
        "dist/index.umd.js",
        "sha384-9XdHu7ajgGJziD4J1zNBKQ842Q/+zZfDv+ib1eMhZWBH6hPAs806x+Jbcf0yNO6B",
    ),
)


def folder(settings: Settings) -> Path:
    return settings.data_dir / "assets"


def is_fetched(place: Path) -> bool:
    return all((place / file.name).is_file() for file in FILES)


def fetch(place: Path) -> None:
    """Get the files that are missing or damaged. Nothing in the packages is run."""
    wanted = [file for file in FILES if not _is_intact(file, place / file.name)]
    if not wanted:
        return
    try:
        place.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=place) as scratch:
            _npm_pack({file.package for file in wanted}, Path(scratch))
            for file in wanted:
                unpacked = _unpack(file, Path(scratch))
                (place / file.name).parent.mkdir(parents=True, exist_ok=True)
                unpacked.replace(place / file.name)
    except OSError as error:
        raise OperatorError(f"Cannot write to {place}: {error.strerror}.") from None


def _is_intact(file: Pinned, path: Path) -> bool:
    digest = hashlib.sha384(path.read_bytes() if path.is_file() else b"").digest()
    return file.integrity == f"sha384-{base64.b64encode(digest).decode()}"


def _npm_pack(packages: set[str], scratch: Path) -> None:
    if (npm := shutil.which("npm")) is None:
        raise OperatorError("npm was not found. Without its files, GraphiQL loads from a CDN.")
    command = [npm, "pack", "--prefer-offline", "--ignore-scripts", "--fetch-retries=0", *packages]
    try:
        done = subprocess.run(
            command, cwd=scratch, capture_output=True, text=True, timeout=_NPM_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise OperatorError(f"npm did not fetch GraphiQL within {_NPM_SECONDS} s.") from None
    if done.returncode:
        reason = next((line for line in done.stderr.splitlines() if "err" in line.lower()), "")
        raise OperatorError(f"npm could not fetch GraphiQL. {reason}")


def _unpack(file: Pinned, scratch: Path) -> Path:
    unpacked = scratch / "unpacked"
    with tarfile.open(scratch / f"{file.package.replace('@', '-')}.tgz") as archive:
        name = f"package/{file.path}"
        content = archive.extractfile(name) if name in archive.getnames() else None
        unpacked.write_bytes(content.read() if content else b"")
    if not _is_intact(file, unpacked):
        raise OperatorError(f"What npm fetched as {file.name} is not the pinned file.")
    return unpacked
