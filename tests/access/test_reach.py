"""What can be reached by following fields, links and subscriptions."""

import json
import re
from collections import defaultdict

import pytest
from graphql import get_named_type, is_leaf_type

from app import ids
from tests.support.client import contract, http
from tests.support.places import Place
from tests.support.tenants import EVERYTHING, enrol, managed, new_role, own_key, staff

NODES = {each.name: each for each in contract().get_possible_types(contract().get_type("Node"))}

TO_READ = {
    "org": None,
    "member": "MEMBERS_READ",
    "relationship": "MEMBERS_READ",
    "attachment": "MEMBERS_READ",
    "view": "MEMBERS_READ",
    "group": "MEMBERS_READ",
    "job": "MEMBERS_READ MEMBERS_WRITE",
    "census": "MEMBERS_READ VOTING_WRITE",
    "election": "MEMBERS_READ VOTING_WRITE",
    "user": "MEMBERSHIPS_READ",
    "membership": "MEMBERSHIPS_READ",
    "role": "MEMBERSHIPS_READ MEMBERSHIPS_WRITE",
    "api_key": "ORGANIZATION_WRITE",
    "webhook": "ORGANIZATION_WRITE",
    "audit_event": "AUDIT_READ",
}
"""Each kind of node, and the permissions of which one opens it."""

TO_LIST = {
    "members": "MEMBERS_READ",
    "memberCounts": "MEMBERS_READ",
    "customFields": "MEMBERS_READ",
    "duplicates": "MEMBERS_READ",
    "groups": "MEMBERS_READ",
    "views": "MEMBERS_READ",
    "jobs": TO_READ["job"],
    "censuses": TO_READ["census"],
    "elections": TO_READ["election"],
    "memberships": "MEMBERSHIPS_READ",
    "roles": TO_READ["role"],
    "apiKeys": "ORGANIZATION_WRITE",
    "webhooks": "ORGANIZATION_WRITE",
    "auditEvents": "AUDIT_READ",
    "managedOrganizations": "MANAGED_READ",
}

REQUIRED_ARGUMENTS = {"memberCounts": "(by: GROUP)"}


def selection(type, depth=0):
    """Every field of a type, down to the next objects' ids."""
    if depth and type.name in NODES:
        return "id"
    return " ".join(
        selected(name, field, depth) for name, field in type.fields.items() if name != "edges"
    )


def selected(name, field, depth=0):
    inner = get_named_type(field.type)
    name += REQUIRED_ARGUMENTS.get(name, "")
    return name if is_leaf_type(inner) else f"{name} {{ {selection(inner, depth + 1)} }}"


def ids_in(answer):
    return {each for each in re.findall(r"\w{20}", json.dumps(answer)) if ids.kind_of(each)}


def type_of(api, id):
    found = api("query($id: ID!) { node(id: $id) { __typename } }", id=id)["node"]
    return found and found["__typename"]


def nodes(api, ids, select):
    """By id. They are asked for together, which costs the server little more than one."""
    fields = " ".join(f'{id}: node(id: "{id}") {{ ...Selected }}' for id in ids)
    return api(f"{{ {fields} }} fragment Selected on Node {{ {select} }}")


def reachable(api):
    """The ids of all that the fields lead to, starting from the queries that take none."""
    roots = contract().query_type.fields
    start = " ".join(
        selected(name, roots[name]) for name in ("viewer", "memberships", "integrator")
    )
    seen, waiting = set(), ids_in(api("{ %s }" % start))
    while waiting:
        seen |= waiting
        by_type = defaultdict(list)
        for id, found in nodes(api, waiting, "__typename").items():
            if found:
                by_type[found["__typename"]].append(id)
        answers = [
            list(nodes(api, alike, f"... on {name} {{ {selection(NODES[name])} }}").values())
            for name, alike in by_type.items()
        ]
        waiting = ids_in(answers) - seen
    return seen


@pytest.fixture(scope="module")
def place(world):
    """A full organization of its own, so that there is little to walk through."""
    made = Place(world.server, managed(world.top))
    made.ids = {getattr(made, thing) for thing in TO_READ}
    for _ in range(2):
        made.api.add(nationalId="1")
    return made


def test_no_kind_of_node_and_no_list_is_forgotten(world, place):
    assert {type_of(world.top, id) for id in place.ids} == NODES.keys()
    fields = NODES["Organization"].fields
    lists = {name for name in fields if "first" in fields[name].args} | {"roles", "customFields"}
    # The feed is open to all, and shows each the types that it may read: see `tests/changes`.
    assert lists - {"changes"} == TO_LIST.keys()


def test_a_node_is_null_without_its_permission(world, place):
    for thing, opening in TO_READ.items():
        id, opening = getattr(place, thing), (opening or "").split()
        others = [each for each in EVERYTHING if each not in opening]
        assert (type_of(world.server.key(place.api, *others), id) is None) == bool(opening), thing
        for permission in opening:
            assert type_of(world.server.key(place.api, permission), id), (thing, permission)
    for who, outsider in world.outsiders.items():
        assert set(nodes(outsider, place.ids, "id").values()) == {None}, who


def test_a_list_is_closed_without_its_permission(world, place):
    waiting = staff(world.server, place.api, "Admin", "UNCONFIRMED")
    for name, opening in TO_LIST.items():
        field = selected(name, NODES["Organization"].fields[name])
        others = [each for each in EVERYTHING if each not in opening.split()]
        lacking = world.server.key(place.api, *others)
        assert lacking.error("{ organization { %s } }" % field) == "FORBIDDEN", name
        through_own = waiting.send("{ memberships { nodes { organization { %s } } } }" % field)
        assert ids_in(through_own) == set(), name
        assert not re.search('"totalCount": [1-9]|INTERNAL', json.dumps(through_own)), name


def test_no_path_leads_up_or_sideways(world, place):
    """The same user works in all three, and has a member record in each."""
    child, sibling = managed(place.api), managed(world.top)
    for api in (child, sibling):
        enrol(api, place.user, "Canvasser")
        api.add(userId=place.user)
    private = place.ids - {place.user} | {place.api.add(userId=place.user)["id"]}
    assert private <= reachable(world.server.key(place.api, *EVERYTHING))

    from_beside = reachable(staff(world.server, sibling, "Admin"))
    assert place.user in from_beside
    assert from_beside & private == set()
    # Roles are there to be used beneath their organization.
    assert reachable(world.server.key(child, *EVERYTHING)) & private == {place.role}


def test_an_organization_is_found_by_address_only_from_within(world):
    query = "query($address: String) { organization(address: $address) { id } }"
    address = world.home.address.upper()
    assert world.key("QUOTA_READ")(query, address=address) == {
        "organization": {"id": world.home.org}
    }
    for who, outsider in world.outsiders.items():
        assert outsider(query, address=address) == {"organization": None}, who


def links(api, place):
    return [
        api.get(place.attachment, "Attachment", "url")["url"],
        api.get(place.job, "Job", "errorReportUrl")["errorReportUrl"],
        api.ok("exportMembers", "url", organizationId=place.org)["url"],
    ]


@pytest.mark.parametrize(
    "loss",
    [
        "signOut",
        "revokeApiKey",
        "updateMembership",
        "changeMembershipRole",
        "updateRole",
        "deleteMembership",
    ],
)
def test_links_and_subscriptions_end_with_the_access_behind_them(world, place, loss):
    api, reader = place.api, new_role(place.api, "MEMBERS_READ")
    holder = own_key(api) if loss == "revokeApiKey" else staff(world.server, api, reader)
    urls = links(holder, place)
    assert [http.get(url).status_code for url in urls] == [200] * 3
    with holder.socket() as socket:
        socket.start('subscription { jobProgress(jobId: "%s") { status } }' % place.queued_job)
        assert socket.receive()["payload"]["data"] == {"jobProgress": {"status": "QUEUED"}}
        match loss:
            case "signOut":
                holder.ok(loss)
            case "revokeApiKey":
                api.ok(loss, id=holder.key)
            case "updateMembership":
                api.ok(loss, id=holder.membership, input={"status": "DISABLED"})
            case "changeMembershipRole":
                api.ok(loss, id=holder.membership, roleId=place.role)
            case "updateRole":
                api.ok(loss, id=reader, input={"permissions": []})
            case "deleteMembership":
                api.ok(loss, id=holder.membership)
        # Sooner than the subscription's own check, which comes every 30 seconds.
        assert re.search("UNAUTHENTICATED|FORBIDDEN|no such job", socket.ws.recv(20))
    assert [http.get(url).status_code for url in urls] == [404] * 3


def test_a_link_is_good_for_one_object_and_one_purpose(place):
    parts = [url.rsplit("/", 1) for url in links(place.api, place)]
    for (path, token), (_, other) in zip(parts, parts[1:] + parts[:1], strict=True):
        # From the right, since a payload that happens to be compressed begins with a dot.
        swapped = ".".join([other.rsplit(".", 2)[0], *token.rsplit(".", 2)[1:]])
        for wrong in (other, swapped, token[:-5]):
            assert http.get(f"{path}/{wrong}").status_code == 404
