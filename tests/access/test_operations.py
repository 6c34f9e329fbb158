"""Every query, mutation and subscription of the schema, tried by every kind of caller.

`$name` stands for the id of one of a `Place`'s things. What is needed is a list of permissions, in
which `A|B` means either.
"""

import re
from contextlib import closing, contextmanager

import pytest

from app.changes import entries
from app.db.tables.mail import Mail
from tests.support import changes
from tests.support.client import File, contract, operation
from tests.support.places import UNUSED_URL, Place
from tests.support.server import PASSWORD
from tests.support.tenants import EVERYTHING, person, role

READ, WRITE, DELETE = "MEMBERS_READ", "MEMBERS_WRITE", "MEMBERS_DELETE"
STAFF, VOTING, OWNER = "MEMBERSHIPS_WRITE", "VOTING_WRITE", "ORGANIZATION_WRITE"
HERE = {"organizationId": "$org"}
LINK = {"link": {"url": "https://example.org/new"}}
HOOK = {"url": UNUSED_URL, "types": ["member.created"]}
IN_GROUP = {"groupId": "$group"}

ON_AN_OBJECT = {
    "organization": ([], {"id": "$org"}),
    "member": ([READ], {"id": "$member"}),
    "group": ([READ], {"id": "$group"}),
    "job": ([f"{READ}|{WRITE}"], {"id": "$job"}),
    "jobProgress": ([f"{READ}|{WRITE}"], {"jobId": "$job"}),
    "membership": (["MEMBERSHIPS_READ"], {"id": "$membership"}),
    "createMember": ([WRITE], HERE | {"input": {"userId": "$user"}}),
    "updateMember": ([WRITE], {"id": "$member", "input": {"userId": "$user"}}),
    "deleteMembers": ([DELETE], HERE | {"ids": ["$member"]}),
    "deleteMembers by filter": ([DELETE], HERE | {"filter": {"not": {"not": IN_GROUP}}}),
    "restoreMember": ([WRITE, DELETE], {"id": "$archived"}),
    "restoreMembers": ([WRITE, DELETE], HERE | {"ids": ["$archived"]}),
    "mergeMembers": ([WRITE, DELETE], {"primaryId": "$member", "secondaryId": "$other_member"}),
    "anonymiseMember": ([WRITE, DELETE], {"id": "$member"}),
    "addContactDetail": ([WRITE], {"memberId": "$member", "detail": LINK}),
    "updateContactDetail": ([WRITE], {"memberId": "$member", "id": "$detail", "detail": LINK}),
    "removeContactDetail": ([WRITE], {"memberId": "$member", "id": "$detail"}),
    "addRelationship": ([WRITE], {"memberId": "$member", "relatedMemberId": "$other_member"}),
    "removeRelationship": ([WRITE], {"id": "$relationship"}),
    "addAttachment": ([WRITE], {"memberId": "$member", "file": File(b"text")}),
    "removeAttachment": ([WRITE], {"id": "$attachment"}),
    "createView": (
        [READ, WRITE],
        HERE | {"input": {"name": "V", "shared": True, "filter": IN_GROUP}},
    ),
    "updateView": ([READ, WRITE], {"id": "$view", "input": {"filter": IN_GROUP}}),
    "deleteView": ([READ, WRITE], {"id": "$view"}),
    "defineCustomField": ([WRITE], HERE | {"key": "Fee", "input": {"type": "NUMBER"}}),
    "deleteCustomField": ([WRITE, DELETE], HERE | {"key": "Fee", "keepValues": False}),
    "createGroup": ([WRITE], HERE | {"input": {"title": "G", "memberIds": ["$member"]}}),
    "createGroup by filter": ([WRITE], HERE | {"input": {"title": "G", "filter": IN_GROUP}}),
    "updateGroup": (
        [WRITE],
        {
            "id": "$group",
            "input": {"addMemberIds": ["$other_member"], "removeMemberIds": ["$member"]},
        },
    ),
    "deleteGroup": ([WRITE], {"id": "$group"}),
    "importMembers": ([WRITE], HERE | {"members": [{"name": "A"}], "options": IN_GROUP}),
    "cancelJob": ([WRITE], {"id": "$queued_job"}),
    "undoImport": ([WRITE, DELETE], {"jobId": "$job"}),
    "undoJob": ([WRITE, DELETE], {"id": "$job"}),
    "updateMembers": ([WRITE], HERE | {"ids": ["$member"], "input": {"addToGroupIds": ["$group"]}}),
    "updateMembers by filter": (
        [WRITE, READ],
        HERE | {"filter": IN_GROUP, "input": {"removeFromGroupIds": ["$group"]}},
    ),
    "exportMembers": ([READ], HERE | {"viewId": "$view"}),
    "createApiKey": ([OWNER], HERE | {"input": {"name": "K", "scopes": [OWNER]}}),
    "revokeApiKey": ([OWNER], {"id": "$api_key"}),
    "changes": ([READ], HERE | {"types": ["member.created"], "after": entries.cursor_after(0)}),
    "createWebhook": ([OWNER, READ], HERE | {"input": HOOK}),
    "updateWebhook": ([OWNER, READ], {"id": "$webhook", "input": {"enabled": False}}),
    "rotateWebhookSecret": ([OWNER, READ], {"id": "$webhook"}),
    "deleteWebhook": ([OWNER, READ], {"id": "$webhook"}),
    "retryWebhookDelivery": ([OWNER, READ], {"id": "$delivery"}),
    "createMembership": (
        [STAFF],
        {"organizationId": "$branch", "input": {"userId": "$user", "roleId": "$role"}},
    ),
    "updateMembership": ([STAFF], {"id": "$membership", "input": {"status": "DISABLED"}}),
    "changeMembershipRole": ([STAFF], {"id": "$membership", "roleId": "$role"}),
    "deleteMembership": ([STAFF], {"id": "$membership"}),
    "resetMemberPassword": (
        [STAFF],
        {"membershipId": "$membership", "password": PASSWORD, "contextPassword": PASSWORD},
    ),
    "inviteUser": ([STAFF], HERE | {"email": "guest@example.org", "roleId": "$role"}),
    "createRole": ([STAFF], HERE | {"input": {"name": "R"}}),
    "updateRole": ([STAFF], {"id": "$role", "input": {"description": "R"}}),
    "deleteRole": ([STAFF], {"id": "$role"}),
    "createManagedOrganization": (["MANAGED_WRITE"], {"parentId": "$org", "input": {"name": "O"}}),
    "updateOrganization": ([OWNER], {"id": "$org", "input": {"type": "UNION"}}),
    "renewJoinToken": ([STAFF], HERE),
    "deleteManagedOrganization": (["MANAGED_WRITE"], {"id": "$branch"}),
    "recordUsage": ([VOTING], HERE | {"counter": "SMS", "amount": 1}),
    "publishCensus": ([VOTING], IN_GROUP | {"input": {}}),
    "createElection": ([VOTING], {"censusId": "$census", "title": "E"}),
    "setElectionStatus": ([VOTING], {"id": "$election", "status": "ENDED"}),
}
FOR_USERS = {"resetMemberPassword"}

ON_THE_CALLER = {
    "viewer": {},
    "node": {"id": "org_0000000000000000"},
    "memberships": {},
    "integrator": {},
    "signOut": {},
    "changePassword": {"currentPassword": PASSWORD, "newPassword": PASSWORD},
    "createUser": {"input": {"email": "new@example.org"}},
    "joinOrganization": {"joinToken": "none"},
    "users": {},
    "updateUser": {"id": "usr_0000000000000000", "input": {}},
    "deleteUser": {"id": "usr_0000000000000000"},
    "refreshSession": {},
    "linkIdentity": {"idToken": "none"},
    "unlinkIdentity": {"issuer": "none"},
}
"""These have tests of their own: below, in `test_reach`, and beside their rules."""

WITHOUT_A_CREDENTIAL = {
    "signIn",
    "signInWithIdToken",
    "acceptInvitation",
    "requestPasswordReset",
    "resetPassword",
}

KINDS = {
    name: kind
    for kind in ("query", "mutation", "subscription")
    for name in getattr(contract(), f"{kind}_type").fields
}


def answer(api, name, arguments):
    kind = KINDS[name]
    text = operation(kind, name, arguments, "__typename")
    if kind == "subscription":
        with closing(api.events(text, **arguments)) as events:
            return next(events)
    return api.send(text, **arguments)


def outcome(api, name, arguments):
    """OK, or the code of the refusal. Nothing found is NOT_FOUND, however that is said."""
    match answer(api, name, arguments):
        case {"errors": [{"message": message}]} if message.startswith("There is no such"):
            return "NOT_FOUND"
        case {"errors": [error]}:
            return error["extensions"]["code"]
        case {"data": data} if data[name] is None:
            return "NOT_FOUND"
        case {"data": data} if KINDS[name] != "mutation":
            return "OK"
        case {"data": data}:
            return " ".join({error["code"] for error in data[name]["errors"]}) or "OK"


def filled(template, place, **instead):
    match template:
        case dict():
            return {name: filled(value, place, **instead) for name, value in template.items()}
        case list():
            return [filled(value, place, **instead) for value in template]
        case str() if template.startswith("$"):
            return instead.get(template[1:]) or getattr(place, template[1:])
    return template


def things_in(template):
    return re.findall(r"\$(\w+)", repr(template))


@contextmanager
def unchanged(world):
    before = world.server.dump()
    yield
    assert world.server.dump() == before


def succeeds(world, api, name, arguments):
    """A mutation must write to the change feed, and nothing else may."""
    before = changes.now(world.top)
    assert outcome(api, name, arguments) == "OK", name
    assert bool(changes.since(world.top, before, includeManaged=True)) == (
        KINDS[name] == "mutation"
    ), name


def last_event(api):
    return api.listed("auditEvents", "nodes { id action }", first=1)["nodes"]


def test_no_operation_is_forgotten():
    listed = (
        {case.split()[0] for case in ON_AN_OBJECT} | ON_THE_CALLER.keys() | WITHOUT_A_CREDENTIAL
    )
    assert listed == KINDS.keys()


@pytest.mark.parametrize("case", ON_AN_OBJECT)
def test_operation_on_an_object(world, case):
    name, (needs, template) = case.split()[0], ON_AN_OBJECT[case]
    place = Place(world.server, world.home)
    arguments = filled(template, place)

    attempts = {"nobody": (world.nobody, arguments, "UNAUTHENTICATED")}
    for who, outsider in world.outsiders.items():
        attempts[who] = outsider, arguments, "NOT_FOUND"
    for need in needs:
        attempts[f"no {need}"] = world.key_without(*need.split("|")), arguments, "FORBIDDEN"
    # An id inside the arguments must be of the same organization, even for a caller above both.
    for thing in things_in(template)[1:]:
        for whose, foreign in world.foreign_places.items():
            mixed = filled(template, place, **{thing: getattr(foreign, thing)})
            caller = world.key(*EVERYTHING) if (whose, thing) == ("sibling", "user") else world.top
            attempts[f"{whose}'s {thing}"] = caller, mixed, "NOT_FOUND"
    assert place.member
    with unchanged(world):
        found = {who: outcome(api, name, given) for who, (api, given, _) in attempts.items()}
    assert found == {who: expected for who, (*_, expected) in attempts.items()}

    just_enough = [need.split("|")[0] for need in needs] or ["QUOTA_READ"]
    rightful = (world.user_with if name in FOR_USERS else world.key)(*just_enough)
    audited = world.home.within(place.branch) if name == "createMembership" else world.home
    before = last_event(audited)
    succeeds(world, rightful, name, arguments)
    assert (last_event(audited) != before) == (KINDS[name] == "mutation")
    if name.startswith(("import", "undo", "updateMembers")) or name.endswith("CustomField"):
        place.finish(world.home.listed("jobs", "nodes { id }", first=1)["nodes"][0]["id"])


def test_operations_on_the_caller_need_one(world):
    with unchanged(world):
        for name, arguments in ON_THE_CALLER.items():
            for api in (
                world.nobody,
                world.nobody.using("rbk_wrong"),
                world.nobody.using("rbs_wrong"),
            ):
                assert outcome(api, name, arguments) == "UNAUTHENTICATED", name


def test_what_only_a_user_can_do(world):
    place = Place(world.server, world.home)
    reset = filled(ON_AN_OBJECT["resetMemberPassword"][1], place)
    join = {"joinToken": world.home.get(world.home.org, "Organization", "joinToken")["joinToken"]}
    for_users = {name: ON_THE_CALLER[name] for name in ("changePassword", "signOut")}
    for_users = {"joinOrganization": join} | for_users
    with unchanged(world):
        for name, arguments in (for_users | {"resetMemberPassword": reset}).items():
            assert outcome(world.top, name, arguments) == "FORBIDDEN", name
        stranger = world.outsiders["another customer's admin"]
        assert outcome(stranger, "joinOrganization", join) == "NOT_FOUND"
    user = person(world.server, world.top)
    for name, arguments in for_users.items():
        succeeds(world, user, name, arguments)
        where = world.home if name == "joinOrganization" else world.top
        assert last_event(where)[0]["action"] == name


def test_outsiders_cannot_touch_a_user(world):
    user = Place(world.server, world.home).user
    almighty, almost = world.key(*EVERYTHING), world.key_without(STAFF)
    with unchanged(world):
        for who, outsider in world.outsiders.items():
            assert outcome(outsider, "updateUser", {"id": user, "input": {}}) == "NOT_FOUND", who
            assert outcome(outsider, "deleteUser", {"id": user}) == "NOT_FOUND", who
            assert {"id": user} not in outsider("{ users { nodes { id } } }")["users"]["nodes"], who
        assert outcome(almost, "updateUser", {"id": user, "input": {}}) == "FORBIDDEN"
        assert outcome(almighty, "deleteUser", {"id": user}) == "FORBIDDEN"
        for name in ("refreshSession", "linkIdentity", "unlinkIdentity"):
            assert outcome(world.top, name, ON_THE_CALLER[name]) == "FORBIDDEN", name


def test_what_users_do_to_themselves_is_in_the_feed(world):
    user = person(world.server, world.top)
    succeeds(world, user, "updateUser", {"id": user.user, "input": {"name": "Ona"}})
    succeeds(world, user, "deleteUser", {"id": user.user})
    succeeds(world, person(world.server, world.top), "refreshSession", {})


def test_what_only_the_top_can_do(world):
    server, top, new_user = world.server, world.top, ON_THE_CALLER["createUser"]
    beneath = [world.key(*EVERYTHING), world.outsiders["a sibling's admin"]]
    reading, managing, staffing = (
        server.key(top, each) for each in ("QUOTA_READ", "MANAGED_READ", STAFF)
    )
    quota = "{ integrator { quota { sms { used } } } }"
    organizations = "{ integrator { managedOrganizations { totalCount } } }"
    with unchanged(world):
        for api in beneath:
            assert outcome(api, "integrator", {}) == "NOT_FOUND"
        for api in (*beneath, reading):
            assert outcome(api, "createUser", new_user) == "FORBIDDEN"
        assert outcome(staffing, "integrator", {}) == "FORBIDDEN"
        assert outcome(staffing, "memberships", {}) == "FORBIDDEN"
        assert managing.error(quota) == reading.error(organizations) == "FORBIDDEN"
        assert reading(quota)["integrator"] and managing(organizations)["integrator"]
    succeeds(world, staffing, "createUser", new_user)
    assert last_event(top)[0]["action"] == "createUser"


def test_what_needs_no_credential(world):
    user = person(world.server, world.top)
    sign_in = {"email": user.email, "password": PASSWORD, "organizationAddress": world.top.address}
    world.top.ok(
        "inviteUser",
        organizationId=world.top.org,
        email=user.email,
        roleId=role(world.top, "Canvasser"),
    )
    letter = world.server.write(
        lambda session: session.first(Mail.select().where(Mail.c.recipient == user.email))
    )
    code = re.search(r"rbi_\S+", letter.body)[0]
    with unchanged(world):
        assert (
            outcome(world.nobody, "acceptInvitation", {"code": code[:-1]}) == "INVALID_CREDENTIALS"
        )
    elsewhere = sign_in | {"organizationAddress": world.stranger.address}
    assert outcome(world.nobody, "signIn", elsewhere) == "INVALID_CREDENTIALS"
    for name, arguments in {"signIn": sign_in, "acceptInvitation": {"code": code}}.items():
        succeeds(world, world.nobody, name, arguments)
        assert last_event(world.top)[0]["action"] == name
