"""The first start on a large database that release 1 has written, beside importing its members."""

import json
import subprocess
import time

from benchmarks.bench import Site, heading, row
from tests.support.client import ROOT

RELEASE_1 = "db697cc"


def run(bench):
    size, source = bench.rows * 10, bench.folder / "release-1"
    source.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE_1, "app"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
    heading(f"Seconds for {size:,} members", "", "Release 1's import", "Upgrade", "Ratio")
    for database in bench.databases:
        with bench.installation(database) as installation:
            customer, importing = _filled(installation, bench.file(size), PYTHONPATH=str(source))
            began = time.perf_counter()
            command = installation.start("customers", "list")
            assert command.wait() == 0, command.output
            upgrading = time.perf_counter() - began
            _check(installation.serve().client(customer), size)
        row(database, f"{importing:.0f}", f"{upgrading:.0f}", f"{upgrading / importing:.2f}")


def _filled(installation, path, **old):
    made = installation.run("init", "--name", "Club", "--email", "a@example.org", "--json", **old)
    customer, server = json.loads(made.stdout), installation.serve(**old)
    site = Site(server.client(customer), server, installation.database_url, None)
    seconds = site.import_file(path)
    site.settle()
    server.terminate()
    server.wait()
    return customer, seconds


def _check(api, size):
    """Every member is there, and the new counts, sorts and the search index know them."""
    assert api.count() == api.count(filter={"isActive": True}) == size
    sort = {"field": "MEMBER_NUMBER_NATURAL"}
    [last] = api.listed("members", "nodes { memberNumber email }", last=1, sort=sort)["nodes"]
    assert last["memberNumber"] == f"S-{size:07}"
    assert api.members("memberNumber email", filter={"search": last["email"]}) == [last]
