"""Every release's clients keep working, and its data opens whole."""

import gzip
import json
from pathlib import Path

import pytest
from graphql import build_schema, find_breaking_changes

from app.api.schema import schema
from app.db.keys import now
from app.jobs import records as jobs
from tests.support.client import Api, counts
from tests.support.everything import assert_usable
from tests.support.imports import in_group, job_key
from tests.support.jobs import sql
from tests.support.previews import faults
from tests.support.server import PASSWORD, Server

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/schema.graphql"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def breaks(released, current):
    return [
        each.description
        for each in find_breaking_changes(build_schema(released), build_schema(current))
    ]


@each_release
def test_the_schema_breaks_no_client(release):
    released = (release / "schema.graphql").read_text()
    assert breaks(released, schema.as_str()) == []
    assert breaks(released, schema.as_str().replace("  displayName:", "  fullName:")) != []


def put_in_place(release, settings):
    """Gives what a client knew of that database."""
    if settings.database_url:
        sql(settings.database_url, gzip.decompress((release / "postgresql.sql.gz").read_bytes()))
    else:
        settings.data_dir.mkdir()
        (settings.data_dir / "rollbook.db").write_bytes(
            gzip.decompress((release / "rollbook.db.gz").read_bytes())
        )
    return json.loads((release / "client.json").read_text())


@each_release
def test_its_database_opens_whole(release, settings):
    client = put_in_place(release, settings)

    # Without a worker at first, which would clean up whatever has expired since.
    with Server(settings, with_worker=False) as server:
        api = Api(server.url, client["secret"], client["org"])
        assert api(client["query"]) == client["answer"]
        assert api.using(None).ok("signIn", "token", email=client["email"], password=PASSWORD)[
            "token"
        ]
    with Server(settings) as server:
        api.url = server.url
        assert_usable(api)


def test_the_jobs_that_release_1_left_still_run_and_undo(settings):
    """It finished an import into a group, was stopped half way through another, and queued a third.

    The second has a header of two rows, of which that release took the lower one for a member.
    """
    client = put_in_place(Path(__file__).with_name("jobs-of-1"), settings)
    finished = client["finished"]
    with Server(settings, with_worker=False) as server:
        server.write(lambda session: jobs.change(session, job_key(finished), finished_at=now()))
    with Server(settings) as server:
        api = Api(server.url, client["secret"], client["org"])
        assert counts(api.finished(client["queued"])) == {"added": 1}
        assert counts(api.job(client["running"])) == {"added": 7}
        numbers = [each["memberNumber"] for each in api.members()]
        assert numbers == ["1", "2", "3", "4", None, *(f"N-{n}" for n in range(6))]

        job = api.get(finished, "Job", "id warnings notices { reason message }")
        assert job["warnings"] == client["warnings"]
        assert job["notices"] == [{"reason": "UNRECORDED", "message": client["warnings"][0]}]
        assert faults(api, job) == [(6, "email", "UNRECORDED", "no address")]
        assert counts(api.undo(client["running"])) == {"removed": 7}
        assert counts(api.undo(finished)) == {"removed": 1, "updated": 1}
        assert api.names() == ["Listed", "Outside", "Before"]
        assert in_group(api, client["group"]) == ["Listed"]
