"""Reads on PostgreSQL, beside PostGraphile on the same tables."""

import os
import random
import subprocess
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import httpx

from app import ids
from benchmarks import load
from benchmarks.bench import heading, row
from tests.support.client import Api, eventually
from tests.support.postgres import free_port

PEER = Path(__file__).parent / "postgraphile"
SECONDS = 4

FIELDS = "memberNumber name surname email phone birthDate weight"
ONE = f"query($id: ID!) {{ member(id: $id) {{ id {FIELDS} }} }}"
PAGE = f"""query($org: ID!) {{ organization(id: $org) {{ members(first: 100) {{
    nodes {{ id {FIELDS} %s }} pageInfo {{ hasNextPage endCursor }} }} }} }}"""
GROUPS = "groups { nodes { id title } }"

PEER_ONE = f"query($id: BigInt!) {{ member: memberByRowId(rowId: $id) {{ id: rowId {FIELDS} }} }}"
PEER_PAGE = f"""query($org: BigInt!) {{
    members: allMembers(first: 100, condition: {{organizationId: $org, archivedAt: null}}) {{
    nodes {{ id: rowId {FIELDS} %s }} pageInfo {{ hasNextPage endCursor }} }} }}"""
PEER_GROUPS = """groups: listingsByMemberId(first: 25) {
    nodes { group: groupByGroupId { id: rowId title } } }"""


def run(bench):
    with bench.site("PostgreSQL") as site:
        api = site.api
        site.import_file(bench.file(bench.rows))
        members = [member["id"] for member in api.members("id")]
        _list_each_in_two_of_twenty_groups(api, members)
        site.settle()
        some = random.Random(1).sample(members, 500)
        cases = {
            "One member": (ONE, PEER_ONE, [{"id": id} for id in some]),
            "A page of 100": (PAGE % "", PEER_PAGE % "", [{"org": api.org}]),
            "A page of 100 with their groups": (
                PAGE % GROUPS,
                PEER_PAGE % PEER_GROUPS,
                [{"org": api.org}],
            ),
        }
        heading(
            f"Requests a second: {bench.rows:,} members, PostgreSQL, 8 connections",
            "",
            "Rollbook",
            "PostGraphile",
            "Ratio",
        )
        with _postgraphile(site.database_url) as peer:
            for name, (query, peer_query, variables) in cases.items():
                keys = [{name: _key(id) for name, id in each.items()} for each in variables]
                assert _members(api(query, **variables[0])) == _members(peer(peer_query, **keys[0]))
                sides = [
                    partial(load.requests_a_second, api, query, variables, SECONDS),
                    partial(load.requests_a_second, peer, peer_query, keys, SECONDS),
                ]
                for warm_up in sides:
                    warm_up()
                ours, theirs = bench.interleaved(*sides)
                row(name, ours, theirs, ours / theirs)


def _list_each_in_two_of_twenty_groups(api, members):
    for number in range(20):
        group = api.add_group(f"Group {number}")
        listed = members[number % 10 :: 10]
        for start in range(0, len(listed), 10_000):
            api.ok("updateGroup", id=group, input={"addMemberIds": listed[start : start + 10_000]})


def _key(id):
    kind = ids.kind_of(id)
    return str(ids.decode(kind, id)) if kind else id


def _members(data):
    """Either server's answer, in one shape."""
    found = (
        [data["member"]] if "member" in data else data.get("organization", data)["members"]["nodes"]
    )
    assert found
    for member in found:
        listed = member.pop("groups", {"nodes": []})["nodes"]
        groups = (each.get("group", each) for each in listed)
        member |= {
            "id": _key(member["id"]),
            "groups": [(_key(each["id"]), each["title"]) for each in groups],
        }
    return found


@contextmanager
def _postgraphile(database_url):
    subprocess.run(["npm", "install", "--silent", "--no-audit", "--no-fund"], cwd=PEER, check=True)
    port = free_port()
    command = [PEER / "node_modules/.bin/node", "server.js", database_url, str(port)]
    production = os.environ | {"NODE_ENV": "production", "GRAPHILE_ENV": "production"}
    peer = Api(f"http://127.0.0.1:{port}")

    def answers():
        assert process.poll() is None
        with suppress(httpx.TransportError):
            return peer("{ __typename }")

    with subprocess.Popen(command, cwd=PEER, env=production, stdout=subprocess.DEVNULL) as process:
        try:
            eventually(answers)
            yield peer
        finally:
            process.kill()
