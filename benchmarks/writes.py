"""Edits on PostgreSQL, beside PostGraphile's on the same tables, and on two server processes."""

import random
from itertools import count, cycle

from app.db.query import versions
from app.members import columns
from app.text import camel
from benchmarks.peer import begin_table, compare, credentials, key, postgraphile
from benchmarks.reads import FIELDS
from tests.support.client import Api

PAYLOAD = f"member {{ id {FIELDS} }} errors {{ code }}"
UPDATE = f"""mutation($id: ID!, $input: MemberInput!) {{
    updateMember(id: $id, input: $input) {{ {PAYLOAD} }} }}"""
CREATE = f"""mutation($org: ID!, $input: MemberInput!) {{
    createMember(organizationId: $org, input: $input) {{ {PAYLOAD} }} }}"""

PEER_PAYLOAD = f"member {{ id: rowId {FIELDS} }}"
PEER_UPDATE = f"""mutation($id: BigInt!, $input: MemberPatch!) {{
    updateMemberByRowId(input: {{rowId: $id, memberPatch: $input}}) {{ {PEER_PAYLOAD} }} }}"""
PEER_CREATE = f"""mutation($input: MemberInput!) {{
    createMember(input: {{member: $input}}) {{ {PEER_PAYLOAD} }} }}"""


def run(bench):
    with bench.site("PostgreSQL") as site:
        api, numbers = site.api, count(1)
        site.import_file(bench.file(bench.rows))
        members = random.Random(1).sample([member["id"] for member in api.members("id")], 5000)
        clients = credentials(api)
        site.settle()
        updates = clients, UPDATE, _updates(members, numbers)
        creates = clients, CREATE, ({"org": api.org, "input": _new(each)} for each in numbers)

        begin_table(bench)
        with postgraphile(site.database_url) as peer:
            peer_updates = peer, PEER_UPDATE, _updates(map(key, members), numbers)
            compare(bench, "`updateMember` of different members", updates, peer_updates)
            compare(bench, "`createMember`", creates, (peer, PEER_CREATE, _rows(api.org, numbers)))

        begin_table(bench, "Two processes", "One")
        second = site.serve()
        on_both = [*clients[::2], *(Api(second.url, each.secret) for each in clients[1::2])]
        compare(bench, "`updateMember`", (on_both, *updates[1:]), updates)


def _updates(members, numbers):
    for id in cycle(members):
        yield {"id": id, "input": {"description": f"Edit {next(numbers)}"}}


def _new(number):
    names = {"name": "Ona", "surname": f"Puig {number}"}
    return names | {"memberNumber": f"N-{number}", "email": f"n{number}@example.org"}


def _rows(organization, numbers):
    """The same members with their derived columns, which PostGraphile must be handed."""
    blank = columns.stored(columns.new_record({"name": "Ona"}))
    fixed = {camel(name): value for name, value in blank.items() if value is not None}
    for number in numbers:
        new, row_id = _new(number), str(versions.created(None)["id"])
        derived = {
            **dict.fromkeys(("numberKey", "naturalKey"), new["memberNumber"].lower()),
            "surnameKey": new["surname"].lower(),
            "emailKey": new["email"],
            "searchText": " ".join(new.values()).lower(),
        }
        marks = {"rowId": row_id, "revision": row_id, "organizationId": key(organization)}
        yield {"input": fixed | new | derived | marks}
