"""Every release's clients keep working, and its data opens whole."""

import gzip
import json
from pathlib import Path

import pytest
from graphql import build_schema, find_breaking_changes

from app.api.schema import schema
from tests.support.client import Api
from tests.support.everything import assert_usable
from tests.support.jobs import sql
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


@each_release
def test_its_database_opens_whole(release, settings):
    if settings.database_url:
        sql(settings.database_url, gzip.decompress((release / "postgresql.sql.gz").read_bytes()))
    else:
        settings.data_dir.mkdir()
        (settings.data_dir / "rollbook.db").write_bytes(
            gzip.decompress((release / "rollbook.db.gz").read_bytes())
        )
    client = json.loads((release / "client.json").read_text())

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
