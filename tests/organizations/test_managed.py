import re

from tests.support.client import File, eventually, numbered_csv
from tests.support.server import Server
from tests.support.tenants import (
    EVERYTHING,
    election,
    managed,
    new_role,
    own_key,
    permissions,
    person,
    staff,
)

DETAILS = "organization { id address name type country meta requireSignUpConfirmation etag }"


def admins(api):
    found = api.listed("memberships", "nodes { user { email } role { name } status }", first=9)
    assert all(
        (each["role"]["name"], each["status"]) == ("Admin", "ACTIVE") for each in found["nodes"]
    )
    return [each["user"]["email"] for each in found["nodes"]]


def test_the_integrator_comes_from_the_credential(api):
    values = {"type": "ASSOCIATION", "meta": {"name": " Maple Street "}, "country": "fr"}
    new = api.ok("createManagedOrganization", DETAILS, input=values)["organization"]
    assert re.fullmatch("0x[0-9a-f]{40}", new["address"])
    assert (new["name"], new["country"], new["meta"]) == ("Maple Street", "FR", values["meta"])
    assert api.get(new["id"], "Organization", "parent { id }") == {"parent": {"id": api.org}}
    assert permissions(api.within(new["id"])) == EVERYTHING

    branch = own_key(api.within(new["id"]))
    twig = branch.ok("createManagedOrganization", "organization { parent { id } }", input=values)
    assert twig["organization"]["parent"] == {"id": new["id"]}


def test_who_becomes_the_admin(server, api):
    owner, caller = person(server, api), staff(server, api, "Admin")
    assert admins(managed(api)) == [api.email]
    assert admins(managed(caller)) == [caller.email]
    assert admins(managed(api, ownerEmail=owner.email.upper())) == [owner.email]

    key = own_key(own_key(caller))
    assert admins(managed(key)) == [caller.email]
    api.ok("deleteMembership", id=caller.membership)
    assert admins(managed(key)) == []


def test_all_that_is_wrong_is_said_at_once(server, api):
    values = {"country": "Spain", "meta": {"name": 7, "deep": "\x00"}}
    stranger = person(server, server.customer()).email
    assert api.refused("createManagedOrganization", input=values, ownerEmail=stranger) == [
        ("REQUIRED", "input.name"),
        ("INVALID", "input.country"),
        ("INVALID", "input.meta"),
        ("NOT_FOUND", "ownerEmail"),
    ]


def test_nesting_and_listing(api):
    line = [api]
    for level in range(5):
        line.append(managed(line[-1], f"Level {level + 1}"))
    too_deep = api.refused("createManagedOrganization", input={"name": "X"}, parentId=line[-1].org)
    assert too_deep == [("LIMIT_EXCEEDED", "parentId")]
    assert api.listed("managedOrganizations", "nodes { name }", first=9)["nodes"] == [
        {"name": "Level 1"}
    ]
    whole = api("{ integrator { managedOrganizations { nodes { id } } } }")["integrator"]
    assert whole["managedOrganizations"]["nodes"] == [{"id": each.org} for each in line[1:]]
    for scope, expected in (("MANAGED_READ", line[3:]), ("MEMBERS_READ", line[3:4])):
        seen = own_key(line[3], scope)("{ viewer { organizations { nodes { id } } } }")
        assert seen["viewer"]["organizations"]["nodes"] == [{"id": each.org} for each in expected]


def test_updating(api):
    values = {
        "name": "New",
        "type": "UNION",
        "meta": {"a": [1]},
        "requireSignUpConfirmation": False,
    }
    first = api.ok("updateOrganization", DETAILS, id=api.org, input=values)["organization"]
    assert first == first | values | {"country": "ES"}
    changes = {"id": api.org, "input": {"meta": {"b": 2}, "country": None}, "etag": first["etag"]}
    second = api.ok("updateOrganization", DETAILS, **changes)["organization"]
    assert second == first | changes["input"] | {"etag": second["etag"]}
    assert api.refused("updateOrganization", **changes) == [("STALE_ETAG", "etag")]
    for meta, code in (
        ([], "INVALID"),
        ({"n": 10**30}, "INVALID"),
        ({"a": "x" * 70_000}, "LIMIT_EXCEEDED"),
    ):
        refusal = api.refused("updateOrganization", id=api.org, input={"meta": meta, "name": None})
        assert refusal == [("REQUIRED", "input.name"), (code, "input.meta")]


def test_an_active_election_anywhere_beneath_stops_a_deletion(api):
    branch = managed(api)
    id = election(managed(branch))
    for status in ("READY", "PAUSED"):
        api.ok("setElectionStatus", id=id, status=status)
        assert api.refused("deleteManagedOrganization", id=branch.org) == [
            ("ACTIVE_ELECTIONS", "id")
        ]
    api.ok("setElectionStatus", id=id, status="ENDED")
    assert own_key(branch).denied("deleteManagedOrganization", id=branch.org) == "FORBIDDEN"
    assert api.refused("deleteManagedOrganization", id=api.org) == [("INVALID", "id")]
    assert (
        api.ok("deleteManagedOrganization", "deletedId", id=branch.org)["deletedId"] == branch.org
    )
    assert api.refused("deleteManagedOrganization", id=branch.org) == [("NOT_FOUND", "id")]


def test_deleting_leaves_nothing_behind_and_stops_a_running_job(settings, caplog):
    with Server(settings) as server:
        api = server.customer()
        api.add(name="Stays")
        user = person(server, api)
        before = server.dump()

        branch = managed(api, "Zanzibar")
        shared_role = new_role(branch, "MEMBERS_READ")
        for place in (branch, managed(branch)):
            member = place.add(name="Zanzibar")["id"]
            place.ok("addAttachment", memberId=member, file=File(b"Zanzibar"))
            place.add_group(memberIds=[member])
            place.ok("setElectionStatus", id=election(place), status="CANCELED")
            here = {"organizationId": place.org}
            place.ok("inviteUser", email=user.email, roleId=shared_role, **here)
            place.ok("recordUsage", counter="SMS", amount=1, idempotencyKey="Zanzibar", **here)
            place.add(userId=user.user)
        key = own_key(branch)
        job = branch.start_import(numbered_csv(30_000))
        eventually(lambda: api.get(job, "Job", "added")["added"])
        following = api.events('subscription { jobProgress(jobId: "%s") { status } }' % job)
        assert next(following)["data"] == {"jobProgress": {"status": "RUNNING"}}

        api.ok("deleteManagedOrganization", id=branch.org)
        assert "no such job" in list(following)[-1]["errors"][0]["message"]
        assert key.error("{ viewer { apiKey { id } } }") == "UNAUTHENTICATED"
    with Server(settings, with_worker=False) as server:
        after = server.dump()
    changed = {name for name in before if before[name] != after[name]}
    assert changed == {"audit_events", "changes", "feeds", "installation"}
    assert len(after["audit_events"]) == len(before["audit_events"]) + 2
    for file in settings.data_dir.glob("*.*"):
        assert b"zanzibar" not in file.read_bytes().lower(), file
    assert [each.message for each in caplog.records if each.levelname == "ERROR"] == []


def test_null_keeps_what_cannot_be_empty(api):
    values = {"type": "UNION", "meta": {"plan": "basic"}, "requireSignUpConfirmation": False}
    api.ok("updateOrganization", id=api.org, input=values)
    api.ok("updateOrganization", id=api.org, input=dict.fromkeys(values))
    assert api.get(api.org, "Organization", " ".join(values)) == values
