"""`python -m tests.released`: keep today's schema and storage format, for later versions to face.

Run it for each release, and commit the folder that it makes. Never change an earlier one.
"""

import gzip
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from app.db import copying
from app.settings import Settings
from tests.support import postgres
from tests.support.client import ROOT
from tests.support.everything import WHOLE, populate
from tests.support.processes import Installation
from tests.support.server import Server


def main():
    releases = Path(__file__).parent
    folder = releases / str(len(list(releases.glob("*/schema.graphql"))) + 1)
    folder.mkdir()
    shutil.copy(ROOT / "schema.graphql", folder)
    with tempfile.TemporaryDirectory() as scratch, postgres.Cluster() as cluster:
        installation = Installation(Path(scratch))
        settings = Settings(
            data_dir=installation.data_dir, rate_limit=0, webhook_allowed_networks="127.0.0.1/32"
        )
        with Server(settings) as server:
            api = server.customer()
            populate(api)
            hook = {"url": "http://127.0.0.1:9/hook", "types": ["member.created"], "enabled": False}
            api.ok("createWebhook", organizationId=api.org, input=hook)
            client = {
                "secret": api.secret,
                "org": api.org,
                "email": api.email,
                "query": WHOLE,
                "answer": api(WHOLE),
            }
        (folder / "client.json").write_text(json.dumps(client, indent=1, ensure_ascii=False) + "\n")

        backup = Path(scratch, "backup.db")
        copying.back_up(installation.data_dir / "rollbook.db", backup)
        (folder / "rollbook.db.gz").write_bytes(gzip.compress(backup.read_bytes(), mtime=0))
        installation.run("copy-to", cluster.url).check_returncode()
        dump = [cluster.programs / "pg_dump", "--inserts", "--no-owner", cluster.url]
        lines = subprocess.run(dump, capture_output=True, check=True).stdout.splitlines(
            keepends=True
        )
        script = b"".join(
            line for line in lines if not line.startswith((b"\\restrict", b"\\unrestrict"))
        )
        (folder / "postgresql.sql.gz").write_bytes(gzip.compress(script, mtime=0))


main()
