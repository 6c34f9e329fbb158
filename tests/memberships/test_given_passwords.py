"""Whoever chose another's password never gets further with it than they could on their own."""

import pytest

from tests.support.accounts import reset_code
from tests.support.client import eventually
from tests.support.server import PASSWORD
from tests.support.tenants import (
    code_for,
    enrol,
    mail_to,
    managed,
    new_email,
    new_role,
    own_key,
    permissions,
    role,
    sign_in,
    staff,
)

GIVEN, OWN = "known to two people", "known to me alone"
WRONG = ["INVALID_CREDENTIALS"]
VIEWER = "{ viewer { user { id } } }"


def signed_in(api, email):
    arguments = {"email": email, "password": GIVEN, "organizationAddress": api.address}
    payload = api.using(None).ok("signIn", "token user { id }", **arguments)
    client = api.using(payload["token"])
    client.user, client.email = payload["user"]["id"], email
    return client


def created_by(api, chooser):
    email = new_email()
    chooser.ok("createUser", input={"email": email, "password": GIVEN})
    return signed_in(api, email)


def reset_in(server, branch, role_id="Canvasser"):
    """A user of the branch, signed in with the password that its manager gave them."""
    user = staff(server, branch, role_id)
    staff(server, branch, "Manager").ok(
        "resetMemberPassword",
        membershipId=user.membership,
        password=GIVEN,
        contextPassword=PASSWORD,
    )
    client = signed_in(branch, user.email)
    client.membership = user.membership
    return client


@pytest.mark.parametrize("grant", ["created", "activated", "promoted", "role grown", "owner"])
def test_a_grant_beyond_the_chooser_voids_the_password(server, api, grant):
    branch, sibling, clerk = managed(api), managed(api), new_role(api, "MEMBERS_READ")
    user = reset_in(server, branch, clerk)
    match grant:
        case "created":
            enrol(sibling, user.user, "Canvasser")
        case "activated":
            waiting = enrol(sibling, user.user, "Canvasser", "UNCONFIRMED")
            assert permissions(user) == ["MEMBERS_READ"]
            api.ok("updateMembership", id=waiting, input={"status": "ACTIVE"})
        case "promoted":
            api.ok("changeMembershipRole", id=user.membership, roleId=role(api, "Admin"))
        case "role grown":
            api.ok("updateRole", id=clerk, input={"permissions": ["AUDIT_READ"]})
        case "owner":
            managed(api, ownerEmail=user.email)
    assert user.error(VIEWER) == "UNAUTHENTICATED"
    assert sign_in(api, user.email, GIVEN) == WRONG

    eventually(
        lambda: any("new password" in each["Subject"] for each in mail_to(server, user.email))
    )


def test_grants_within_the_choosers_reach_keep_it(server, api):
    admin = staff(server, api, "Admin")
    peer = created_by(api, admin)
    membership = enrol(admin, peer.user, "Admin")
    branch = managed(api)
    user = reset_in(server, branch)
    api.ok("changeMembershipRole", id=user.membership, roleId=role(api, "Manager"))
    managed(branch, ownerEmail=user.email)

    # Nor does it matter that the chooser has left, to a user who gains nothing from others.
    api.ok("deleteMembership", id=admin.membership)
    managed(peer)
    api.ok("changeMembershipRole", id=membership, roleId=role(api, "Canvasser"))
    assert sign_in(api, peer.email, GIVEN) == sign_in(api, user.email, GIVEN) == []


@pytest.mark.parametrize("chooser", ["a manager", "a sibling's manager", "a revoked key"])
def test_an_invitation_beyond_the_chooser_asks_for_a_new_password(server, api, chooser):
    place = api
    match chooser:
        case "a manager":
            user = created_by(api, staff(server, api, "Manager"))
        case "a sibling's manager":
            user, place = reset_in(server, managed(api)), managed(api)
            eventually(lambda: mail_to(server, user.email))
        case "a revoked key":
            user = created_by(api, key := own_key(api))
            api.ok("revokeApiKey", id=key.key)
    earlier = len(mail_to(server, user.email))
    api.ok("inviteUser", organizationId=place.org, email=user.email, roleId=role(api, "Admin"))
    code, nobody = code_for(server, user.email, earlier + 1), api.using(None)
    assert nobody.refused("acceptInvitation", code=code) == [("REQUIRED", "password")]
    assert sign_in(api, user.email, GIVEN) == []

    token = nobody.ok("acceptInvitation", "token", code=code, password=OWN)["token"]
    assert "AUDIT_READ" in permissions(place.using(token))
    assert user.error(VIEWER) == "UNAUTHENTICATED"
    assert (sign_in(api, user.email, GIVEN), sign_in(api, user.email, OWN)) == (WRONG, [])


def test_an_invitation_within_the_choosers_reach_sets_no_password(server, api):
    user = created_by(api, api)
    api.ok("inviteUser", organizationId=api.org, email=user.email, roleId=role(api, "Admin"))
    api.using(None).ok("acceptInvitation", code=code_for(server, user.email), password=OWN)
    assert (sign_in(api, user.email, GIVEN), sign_in(api, user.email, OWN)) == ([], WRONG)


def test_changing_it_is_enough_to_join(server, api):
    user, sibling = reset_in(server, managed(api)), managed(api)
    token = api.get(sibling.org, "Organization", "joinToken")["joinToken"]
    assert user.refused("joinOrganization", joinToken=token) == [("INVALID_STATE", "")]
    user.ok("changePassword", currentPassword=GIVEN, newPassword=OWN)
    user.ok("joinOrganization", joinToken=token)


def test_a_chooser_who_changed_it_does_not_pass_for_the_user(server, api):
    chooser = reset_in(server, managed(api))
    chooser.ok("changePassword", currentPassword=GIVEN, newPassword=OWN)
    enrol(api, chooser.user, "Admin")
    assert chooser.error(VIEWER) == "UNAUTHENTICATED"
    assert sign_in(api, chooser.email, OWN) == WRONG


def test_a_reset_by_mail_makes_a_password_ones_own(server, api):
    user = reset_in(server, managed(api))
    api.using(None).ok("resetPassword", code=reset_code(server, api, user.email), newPassword=OWN)
    enrol(api, user.user, "Admin")
    assert sign_in(api, user.email, OWN) == []
