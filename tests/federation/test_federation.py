"""Rollbook as a subgraph: composed by Apollo's library, and behind Apollo's gateway."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from tests.support import npm
from tests.support.client import numbered_csv
from tests.support.sqlite import sqlite_server
from tests.support.tenants import staff

HERE = Path(__file__).parent
ENTITIES = "query($all: [_Any!]!) { _entities(representations: $all) { __typename %s } }"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with sqlite_server(tmp_path_factory.mktemp("data"), subgraph=True) as running:
        yield running


def through_the_gateway(api, query, debtors):
    npm.install(HERE)
    environment = {name: value for name, value in os.environ.items() if "APOLLO" not in name} | {
        "APOLLO_TELEMETRY_DISABLED": "true",
        "ENDPOINT": f"{api.url}/graphql",
        "TOKEN": api.secret,
        "DEBTORS": ",".join(debtors),
    }
    command = ["node", "gateway.mjs", query]
    done = subprocess.run(command, cwd=HERE, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def named(kind, *ids):
    return [{"__typename": kind, "id": id} for id in ids]


def test_another_subgraph_extends_members_and_returns_them(api, server):
    ada, _ = (api.add(name=name)["id"] for name in ("Ada", "Bo"))
    stranger = server.customer().add(name="Stranger")["id"]
    query = """{ organization { members { nodes { name owes } pageInfo { hasNextPage } } }
        invoices { member { name } } }"""
    answer = through_the_gateway(api, query, debtors=[ada, stranger])
    members = answer["data"]["organization"]["members"]["nodes"]
    assert members == [{"name": "Ada", "owes": 25}, {"name": "Bo", "owes": 0}]
    assert [each["member"]["name"] for each in answer["data"]["invoices"]] == ["Ada", None]
    assert (answer["batches"], answer.get("errors")) == ([2], None)


def test_each_entity_is_under_the_usual_access_check(api, server):
    person = staff(server, api, "Manager")
    ids = {
        "Member": api.add(name="Ada")["id"],
        "Group": api.add_group(),
        "User": person.user,
        "Membership": person.membership,
        "Organization": api.org,
    }
    everything = [each for kind, id in ids.items() for each in named(kind, id)]

    def found(client):
        entities = client(ENTITIES % "", all=everything)["_entities"]
        return [each["__typename"] for each in entities if each]

    assert found(api) == list(ids)
    assert found(server.key(api, "MEMBERS_READ")) == ["Member", "Group", "Organization"]
    assert found(server.customer()) == []
    assert api.using(None).error(ENTITIES % "", all=everything) == "UNAUTHENTICATED"
    assert api(ENTITIES % "", all=named("User", ids["Member"])) == {"_entities": [None]}
    for wrong in (named("Job", api.org), [{"__typename": "Member"}], [7]):
        assert api.error(ENTITIES % "", all=wrong) == "BAD_USER_INPUT"


def test_entities_are_loaded_in_a_batch_and_priced_by_their_number(api, server):
    api.imported(numbered_csv(40))
    everyone = named("Member", *(each["id"] for each in api.members("id")))
    query = ENTITIES % "... on Member { name }"
    few, many = (server.statements(api, query, all=some) for some in (everyone[:2], everyone))
    assert few == many
    assert api.send(query, all=everyone)["extensions"] == {"cost": 1 + 40 * 2}
    wide = ENTITIES % "... on Member { groups(first: 500) { nodes { id } } }"
    assert api.error(wide, all=everyone * 100) == "LIMIT_EXCEEDED"


def test_the_command_prints_the_sdl_and_direct_clients_keep_node(api, alone):
    sdl = api("{ _service { sdl } }")["_service"]["sdl"]
    assert alone.run("schema", "--subgraph").stdout == sdl + "\n"
    assert "node(" not in sdl
    assert api.get(api.org, "Organization", "name") == {"name": "Test club"}
    assert "_entities" not in alone.run("schema").stdout
