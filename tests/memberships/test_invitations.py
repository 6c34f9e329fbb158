from functools import partial

import pytest

from app.db.tables.users import ApiKey, Invitation
from tests.support.tenants import (
    at_once,
    code_for,
    enrol,
    expire,
    key_in,
    made,
    managed,
    new_email,
    new_role,
    own_key,
    permissions,
    person,
    role,
    sign_in,
    staff,
)

CHOSEN = "my own password"
VOID = [("INVALID_CREDENTIALS", "code")]


def invite(api, email, name="Canvasser"):
    arguments = {"organizationId": api.org, "email": email, "roleId": role(api, name)}
    return made(api, "inviteUser", "membership", **arguments)


def accept(api, code, **arguments):
    return api.using(None).refused("acceptInvitation", code=code, **arguments)


def test_a_newcomer_chooses_a_password(server, api):
    email = new_email()
    membership = invite(api, email.upper())
    assert api.get(membership, "Membership", "status") == {"status": "INVITED"}
    code = code_for(server, email)
    assert len(code) > 40
    assert accept(api, code) == [("REQUIRED", "password")]
    assert accept(api, code, password="short") == [("INVALID", "password")]

    payload = api.using(None).ok(
        "acceptInvitation", "token user { email }", code=code, password=CHOSEN
    )
    assert payload["user"] == {"email": email}
    assert permissions(api.using(payload["token"])) == ["MEMBERS_READ"]
    assert sign_in(api, email, CHOSEN) == []
    assert accept(api, code, password=CHOSEN) == VOID
    arguments = {"organizationId": api.org, "email": email, "roleId": role(api, "Admin")}
    assert api.refused("inviteUser", **arguments) == [("DUPLICATE", "email")]


def test_an_existing_password_stays_and_a_code_works_once(server, api):
    user = person(server, api)
    invite(api, user.email)
    assert permissions(user) is None
    answers = at_once(*[partial(accept, api, code_for(server, user.email), password=CHOSEN)] * 5)
    assert sorted(answers) == [[]] + [VOID] * 4
    assert permissions(user) == ["MEMBERS_READ"]
    assert (sign_in(api, user.email), sign_in(api, user.email, CHOSEN)) == (
        [],
        ["INVALID_CREDENTIALS"],
    )


def test_inviting_again_renews_the_code(server, api):
    user = person(server, api)
    membership = invite(api, user.email)
    first = code_for(server, user.email)
    expire(server, Invitation, Invitation.c.membership_id == key_in(membership))
    assert accept(api, first) == VOID
    invite(api, user.email)
    assert invite(api, user.email, "Manager") == membership
    assert accept(api, code_for(server, user.email, 2)) == VOID
    assert accept(api, code_for(server, user.email, 3)) == []
    assert "MEMBERS_WRITE" in permissions(user)


@pytest.mark.parametrize(
    "event",
    [
        *("deleted", "disabled", "inviter deleted", "inviter disabled", "inviter demoted"),
        *("key revoked", "key expired"),
    ],
)
def test_what_voids_a_code(server, api, event):
    user = person(server, api)
    inviter = own_key(api) if event.startswith("key") else staff(server, api, "Admin")
    membership = invite(inviter.within(managed(api).org), user.email, "Admin")
    code = code_for(server, user.email)
    match event:
        case "deleted":
            api.ok("deleteMembership", id=membership)
        case "disabled":
            api.ok("updateMembership", id=membership, input={"status": "DISABLED"})
        case "inviter deleted":
            api.ok("deleteMembership", id=inviter.membership)
            enrol(api, inviter.user, "Admin")  # Coming back does not revive it.
        case "inviter disabled":
            for status in ("DISABLED", "ACTIVE"):
                api.ok("updateMembership", id=inviter.membership, input={"status": status})
        case "inviter demoted":
            api.ok("changeMembershipRole", id=inviter.membership, roleId=role(api, "Manager"))
        case "key revoked":
            api.ok("revokeApiKey", id=inviter.key)
        case "key expired":
            expire(server, ApiKey, ApiKey.c.id == key_in(inviter.key))
    assert accept(api, code) == VOID


def test_a_membership_made_as_invited_mails_a_code(server, api):
    user = staff(server, api, "Canvasser", "INVITED")
    assert accept(api, f" {code_for(server, user.email)}\n") == []
    assert accept(api, "\x00\ud800") == VOID


def test_joining(server, api):
    api.ok("updateOrganization", id=api.org, input={"meta": {"plan": "secret"}})
    api.add(name="Ana")
    token = api.get(api.org, "Organization", "joinToken")["joinToken"]
    early, late = person(server, api), person(server, api)
    select = """membership { status role { name }
        organization { name meta joinToken viewerPermissions } }"""
    assert early.ok("joinOrganization", select, joinToken=token)["membership"] == {
        "status": "UNCONFIRMED",
        "role": {"name": "Canvasser"},
        "organization": {
            "name": "Test club",
            "meta": {},
            "joinToken": None,
            "viewerPermissions": [],
        },
    }
    hidden = early("{ memberships { nodes { organization { meta } } } }")["memberships"]["nodes"]
    assert hidden == [{"organization": {"meta": {}}}]
    members = "{ memberships { nodes { organization { members { totalCount } } } } }"
    assert early.error(members) == "FORBIDDEN"
    assert early.refused("joinOrganization", joinToken=token) == [("DUPLICATE", "joinToken")]
    for wrong in ("", "\x00", "\ud800", token.swapcase()):
        assert late.refused("joinOrganization", joinToken=wrong) == [("NOT_FOUND", "joinToken")]

    api.ok("updateOrganization", id=api.org, input={"requireSignUpConfirmation": False})
    joined = late.ok("joinOrganization", select, joinToken=token)["membership"]
    assert (joined["status"], joined["organization"]["meta"]) == ("ACTIVE", {"plan": "secret"})
    assert (permissions(early), permissions(late)) == (None, ["MEMBERS_READ"])


@pytest.mark.parametrize("measure", ["DISABLED", "UNCONFIRMED", "demoted", None])
def test_joining_again_gives_back_nothing_that_a_manager_took(server, api, measure):
    api.ok("updateOrganization", id=api.org, input={"requireSignUpConfirmation": False})
    token = api.get(api.org, "Organization", "joinToken")["joinToken"]
    user = person(server, api)
    user.membership = made(user, "joinOrganization", "membership", joinToken=token)

    def rejoin():
        user.ok("deleteMembership", id=user.membership)
        joined = user.ok("joinOrganization", "membership { id status }", joinToken=token)
        user.membership = joined["membership"]["id"]
        return joined["membership"]["status"]

    if measure == "demoted":
        api.ok("changeMembershipRole", id=user.membership, roleId=new_role(api))
    elif measure:
        api.ok("updateMembership", id=user.membership, input={"status": measure})
    assert rejoin() == rejoin() == ("UNCONFIRMED" if measure else "ACTIVE")
    api.ok("updateMembership", id=user.membership, input={"status": "ACTIVE"})
    assert rejoin() == "ACTIVE"


def test_renewing_the_join_token(server, api):
    old = api.get(api.org, "Organization", "joinToken")["joinToken"]
    renewed = api.ok("renewJoinToken", "organization { joinToken }", organizationId=api.org)
    user = person(server, api)
    assert user.refused("joinOrganization", joinToken=old) == [("NOT_FOUND", "joinToken")]
    user.ok("joinOrganization", **renewed["organization"])
