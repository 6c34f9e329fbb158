from unittest import mock

from app.access import attempts
from tests.support.client import eventually
from tests.support.server import PASSWORD
from tests.support.tenants import (
    enrol,
    made,
    mail_to,
    managed,
    person,
    role,
    sign_in,
    staff,
)

NEW = "a brand new password"
VIEWER = "{ viewer { user { id } } }"
TOO_HIGH = [("ROLE_TOO_HIGH", "membershipId")]


def reset(manager, membership, password=NEW, own=PASSWORD):
    return manager.refused(
        "resetMemberPassword", membershipId=membership, password=password, contextPassword=own
    )


def test_changing_a_password_ends_the_other_sessions(server, api):
    here = person(server, api)
    elsewhere = person(server, api, here.user)
    assert here.refused("changePassword", currentPassword="wrong", newPassword="short") == [
        ("INVALID_CREDENTIALS", "currentPassword"),
        ("INVALID", "newPassword"),
    ]
    here.ok("changePassword", currentPassword=PASSWORD, newPassword=NEW)
    assert here(VIEWER)["viewer"]["user"] == {"id": here.user}
    assert elsewhere.error(VIEWER) == "UNAUTHENTICATED"
    assert sign_in(api, here.email, NEW) == []


def test_a_reset_ends_sessions_lifts_the_throttle_and_tells_the_user(server, api):
    manager, user = staff(server, api, "Manager"), staff(server, api, "Canvasser")
    with mock.patch.object(attempts, "MAX_ATTEMPTS", 1):
        assert sign_in(api, user.email, "forgotten") == ["INVALID_CREDENTIALS"]
        assert reset(manager, user.membership) == []
        assert sign_in(api, user.email, NEW) == []
    assert user.error(VIEWER) == "UNAUTHENTICATED"
    [letter] = eventually(lambda: mail_to(server, user.email))
    assert manager.email in letter.get_content()
    assert NEW not in letter.get_content()


def test_the_managers_own_password_is_needed_and_cannot_be_guessed(server, api):
    manager, user = staff(server, api, "Manager"), staff(server, api, "Canvasser")
    assert reset(manager, user.membership, "short") == [("INVALID", "password")]
    with mock.patch.object(attempts, "MAX_ATTEMPTS", 1):
        wrong = reset(manager, user.membership, own="wrong")
        assert wrong == [("INVALID_CREDENTIALS", "contextPassword")]
        assert reset(manager, user.membership) == [("LIMIT_EXCEEDED", "contextPassword")]
    assert sign_in(api, user.email) == []


def test_only_those_who_are_beneath_in_every_membership_can_be_reset(server, api):
    branch, sibling = managed(api), managed(api)
    manager = staff(server, branch, "Manager")
    assert reset(manager, manager.membership) == TOO_HIGH
    for peer in ("Manager", "Admin"):
        assert reset(manager, staff(server, branch, peer).membership) == TOO_HIGH
    for elsewhere, status in ((api, "ACTIVE"), (sibling, "DISABLED")):
        user = staff(server, branch, "Canvasser")
        enrol(elsewhere, user.user, "Canvasser", status)
        assert reset(manager, user.membership) == TOO_HIGH
    assert reset(manager, staff(server, managed(branch), "Admin").membership) == []


def test_inviting_someone_is_no_way_to_take_their_account(server, api):
    branch = managed(api)
    admin, victim = staff(server, branch, "Admin"), person(server, api)
    arguments = {"organizationId": branch.org, "roleId": role(api, "Canvasser")}
    invited = made(admin, "inviteUser", "membership", email=victim.email, **arguments)
    assert reset(admin, invited) == [("INVALID_STATE", "membershipId")]
    for status in ("ACTIVE", "DISABLED"):
        refusal = admin.refused("updateMembership", id=invited, input={"status": status})
        assert refusal == [("INVALID_STATE", "input.status")]
    assert admin.get(victim.user, "User", "email name") == {"email": victim.email, "name": None}

    twig = managed(admin)
    values = {"userId": victim.user, "roleId": arguments["roleId"]}
    refusal = admin.refused("createMembership", organizationId=twig.org, input=values)
    assert refusal == [("NOT_FOUND", "input.userId")]
    refusal = admin.refused(
        "createManagedOrganization", input={"name": "X"}, ownerEmail=victim.email
    )
    assert refusal == [("NOT_FOUND", "ownerEmail")]
