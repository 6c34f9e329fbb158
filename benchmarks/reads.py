"""Reads on PostgreSQL, beside PostGraphile on the same tables."""

import random
import statistics
import time
from functools import partial

from benchmarks import load
from benchmarks.bench import heading, row
from benchmarks.peer import begin_table, compare, credentials, key, postgraphile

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

COUNTED = f"""query($org: ID!) {{ organization(id: $org) {{ members(first: 25) {{
    totalCount nodes {{ id {FIELDS} }} }} }} }}"""
PEER_COUNTED = f"""query($org: BigInt!) {{
    members: allMembers(first: 25, condition: {{organizationId: $org, archivedAt: null}}) {{
    totalCount nodes {{ id: rowId {FIELDS} }} }} }}"""


def run(bench):
    with bench.site("PostgreSQL") as site:
        api = site.api
        site.import_file(bench.file(bench.rows))
        members = [member["id"] for member in api.members("id")]
        list_each_in_two_of_twenty_groups(api, members)
        clients = credentials(api)
        site.settle()
        some = [{"id": id} for id in random.Random(1).sample(members, 500)]
        whole = [{"org": api.org}]
        cases = {
            "One member": (ONE, PEER_ONE, some, 8),
            "One member, over one connection": (ONE, PEER_ONE, some, 1),
            "A page of 100": (PAGE % "", PEER_PAGE % "", whole, 8),
            "A page of 100 with their groups": (PAGE % GROUPS, PEER_PAGE % PEER_GROUPS, whole, 8),
            "A page of 25 with `totalCount`": (COUNTED, PEER_COUNTED, whole, 8),
        }
        begin_table(bench)
        with postgraphile(site.database_url) as peer:
            for name, (query, peer_query, variables, connections) in cases.items():
                keys = [{name: key(id) for name, id in each.items()} for each in variables]
                assert _members(api(query, **variables[0])) == _members(peer(peer_query, **keys[0]))
                sides = (clients, query, variables), (peer, peer_query, keys)
                compare(bench, name, *sides, connections=connections)
        _screens(bench, api)


def _screens(bench, api):
    plain = "members(first: 25) { nodes { id %s } }" % FIELDS
    screens = {
        "20 listed groups with their counts": (
            "groups(first: 20) { nodes { id title members { totalCount } } }"
        ),
        "The first page of `duplicates`, with its count": (
            "duplicates { totalCount nodes { matchedOn members { id displayName } } }"
        ),
    }

    def milliseconds(field):
        until, query = time.perf_counter() + 2, "{ organization { %s } }" % field
        waits = load.latencies(api, query, [{}], lambda: time.perf_counter() < until)
        return statistics.median(waits)

    heading("Milliseconds for one request", "", "It", "A plain page of 25", "Ratio")
    for name, field in screens.items():
        its, plains = bench.interleaved(partial(milliseconds, field), partial(milliseconds, plain))
        row(name, its, plains, its / plains)


def list_each_in_two_of_twenty_groups(api, members):
    for number in range(20):
        group = api.add_group(f"Group {number}")
        listed = members[number % 10 :: 10]
        for start in range(0, len(listed), 10_000):
            api.ok("updateGroup", id=group, input={"addMemberIds": listed[start : start + 10_000]})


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
            "id": key(member["id"]),
            "groups": [(key(each["id"]), each["title"]) for each in groups],
        }
    return found
