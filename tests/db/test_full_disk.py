import os
import shutil
import subprocess
from contextlib import ExitStack

import pytest
import sqlalchemy as sa

from app.settings import Settings
from tests.support import postgres
from tests.support.client import File, counts, numbered_csv, operation
from tests.support.jobs import assert_each_once, sql
from tests.support.processes import Installation
from tests.support.server import Server


def fill_up_then_make_room(api, rows, make_room):
    job = api.imported(numbered_csv(rows))
    assert (job["status"], job["failure"]["code"]) == ("FAILED", "LIMIT_EXCEEDED")
    assert "disk is full" in job["failure"]["message"]
    assert 0 < job["added"] < rows
    assert_each_once(api, job["added"])

    member = api.members("id", filter={"memberNumber": {"eq": "N-0"}})[0]["id"]
    upload = operation("mutation", "addAttachment", ["memberId", "file"])
    [error] = api.send(upload, memberId=member, file=File(os.urandom(19_000_000)))["errors"]
    assert (error["extensions"]["code"], "disk is full" in error["message"]) == (
        "LIMIT_EXCEEDED",
        True,
    )
    assert api.member(member, "attachments { totalCount }") == {"attachments": {"totalCount": 0}}

    make_room()
    rest = api.imported(numbered_csv(rows), onExisting="SKIP")
    assert counts(rest) == {"skipped": job["added"], "added": rows - job["added"]}
    assert_each_once(api, rows)


def test_a_database_that_cannot_grow_says_so_and_stays_whole(tmp_path):
    with Server(Settings(data_dir=tmp_path, rate_limit=0)) as server:

        def allow(pages):
            # SQLite treats this limit exactly as it does a full disk.
            server.write(lambda session: session.all(sa.text(f"PRAGMA max_page_count = {pages}")))

        api = server.customer()
        allow(400)
        fill_up_then_make_room(api, 6000, lambda: allow(1_000_000))
        assert (
            server.write(lambda session: session.scalar(sa.text("PRAGMA integrity_check"))) == "ok"
        )


@pytest.mark.soak
@pytest.mark.skipif(os.geteuid() != 0, reason="only root can mount a small disk")
@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_disk_that_really_fills_up(kind, tmp_path):
    with ExitStack() as stack:
        url, disk = None, tmp_path / "data"
        if kind == "postgres":
            # A tablespace, since PostgreSQL itself stops if its log has no room.
            cluster = stack.enter_context(postgres.Cluster())
            url, disk = cluster.url.rpartition("/")[0] + "/small", cluster.folder / "disk"
        disk.mkdir()
        subprocess.run(
            [
                "mount",
                "-t",
                "tmpfs",
                "-o",
                "size=16m" if kind == "sqlite" else "size=24m",
                "tmpfs",
                disk,
            ],
            check=True,
        )
        stack.callback(subprocess.run, ["umount", "--lazy", disk], check=True)
        if kind == "postgres":
            shutil.chown(disk, cluster.user)
            sql(cluster.url, f"CREATE TABLESPACE small LOCATION '{disk}'")
            sql(cluster.url, "CREATE DATABASE small TABLESPACE small")
        installation = stack.enter_context(Installation(tmp_path, url))
        api = installation.serve().client(installation.init())
        grow = ["mount", "-o", "remount,size=500m", disk]
        fill_up_then_make_room(api, 25_000, lambda: subprocess.run(grow, check=True))
