from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest

from app.db.keys import now
from app.db.tables.mail import Mail
from app.db.tables.users import Invitation
from app.memberships import codes, expiry, user_changes
from app.settings import Settings
from tests.support.accounts import actions, tables_with
from tests.support.members import add_view
from tests.support.server import PASSWORD, Server
from tests.support.tenants import (
    enrol,
    expire,
    first_admin,
    key_in,
    made,
    managed,
    new_email,
    own_key,
    person,
    role,
    sign_in,
    staff,
)

TOO_HIGH = [("ROLE_TOO_HIGH", "id")]


@pytest.fixture(scope="module")
def server(new_database, tmp_path_factory):
    """Without a worker, so that mail stays in the outbox."""
    with new_database() as url:
        settings = Settings(data_dir=tmp_path_factory.mktemp("data"), database_url=url)
        with Server(settings, with_worker=False) as running:
            yield running


def listed(api, search=None):
    query = "query($search: String) { users(search: $search) { totalCount nodes { email } } }"
    users = api(query, search=search)["users"]
    assert users["totalCount"] == len(users["nodes"])
    return [user["email"] for user in users["nodes"]]


def invite(place, email, select="id"):
    arguments = {"organizationId": place.org, "email": email, "roleId": role(place, "Canvasser")}
    return place.ok("inviteUser", f"membership {{ {select} }}", **arguments)["membership"]


def rename(api, user, **names):
    return api.refused("updateUser", id=user, input=names)


def test_the_list_has_those_whom_the_caller_may_read(server, api):
    branch, sibling = managed(api), managed(api)
    manager, helper = staff(server, branch, "Manager"), staff(server, branch, "Canvasser")
    others = [staff(server, sibling, "Admin").email, person(server, api).email]
    assert listed(api) == [api.email, manager.email, helper.email, *others]
    assert listed(manager) == [api.email, manager.email, helper.email]
    assert listed(helper) == [helper.email]
    assert listed(server.customer()) == [api.email]
    assert own_key(api, "MEMBERS_READ").error("{ users { totalCount } }") == "FORBIDDEN"

    page = "query($after: String) { users(first: 3, after: $after) { edges { cursor } } }"
    after = api(page)["users"]["edges"][-1]["cursor"]
    assert len(api(page, after=after)["users"]["edges"]) == 2


def test_a_search_finds_no_name_that_the_caller_cannot_see(server, api):
    values = {"email": "åsa_n@example.org", "name": "Núria", "surname": "Muñoz"}
    user, manager = made(api, "createUser", "user", input=values), staff(server, api, "Manager")
    for search in ("MUNOZ nur", "Åsa núria", "a_n@"):
        assert listed(manager, search) == [values["email"]]
    assert listed(manager, "munoz q") == listed(manager, "%") == []
    rename(api, user, surname="Vidal")
    assert (listed(api, "munoz"), listed(api, "vidal nuria")) == ([], [values["email"]])
    assert api.error('{ users(search: "\\u0000") { totalCount } }') == "BAD_USER_INPUT"

    inviter = staff(server, managed(api), "Admin")
    invite(inviter, values["email"])
    assert (listed(inviter, "åsa"), listed(inviter, "vidal")) == ([values["email"]], [])


def test_a_name_is_changed_by_its_user_or_by_whoever_could_reset_them(server, api):
    branch = managed(api)
    manager, user = staff(server, branch, "Manager"), staff(server, branch, "Canvasser")
    payload = user.ok("updateUser", "user { name surname }", id=user.user, input={"surname": " L "})
    assert payload["user"] == {"name": "Ada", "surname": "L"}
    assert rename(manager, user.user, name=None) == rename(manager, manager.user) == []
    assert api.get(user.user, "User", "name surname") == {"name": None, "surname": "L"}
    assert rename(user, user.user, name="x" * 201) == [("INVALID", "input.name")]

    assert user.denied("updateUser", id=manager.user, input={}) == "FORBIDDEN"
    assert rename(manager, staff(server, branch, "Manager").user, name="X") == TOO_HIGH
    enrol(managed(api), user.user, "Canvasser")
    assert rename(manager, user.user, name="X") == TOO_HIGH
    guest = person(server, api)
    assert rename(manager, guest.user, name="X") == [("NOT_FOUND", "id")]
    invite(manager, guest.email)
    assert manager.denied("updateUser", id=guest.user, input={"name": "X"}) == "FORBIDDEN"


def test_a_deleted_user_is_in_no_table(server, api):
    branch, user = managed(api), staff(server, api, "Manager")
    rename(user, user.user, name="Xiomara", surname="Quetzal")
    enrol(branch, user.user, "Canvasser")
    record, written = branch.add(name="Record", userId=user.user)["id"], user.add(name="Ona")["id"]
    add_view(user, name="Xiomara's own")
    invite(managed(api), user.email)
    colleague = staff(server, api, "Canvasser")
    passwords = {"password": PASSWORD, "contextPassword": PASSWORD}
    user.ok("resetMemberPassword", membershipId=colleague.membership, **passwords)
    api.using(None).ok("requestPasswordReset", email=user.email, organizationAddress=api.address)
    sign_in(api, user.email, "a wrong guess")
    namesake = server.customer(email=user.email)
    invite(namesake.within(managed(namesake).org), new_email())

    traces = (user.email, "Xiomara", "Quetzal")
    assert tables_with(server, *traces) == {"users", "outbox", "views"}
    assert user.ok("deleteUser", "deletedId", id=user.user)["deletedId"] == user.user
    assert sign_in(namesake, user.email) == []
    assert tables_with(server, *traces) == {"users"}  # The namesake.
    assert tables_with(server, "Xiomara", "Quetzal") == set()
    if server.settings.database_url is None:
        files = server.settings.data_dir.glob("rollbook.db*")
        assert not any(b"Quetzal" in file.read_bytes() for file in files)

    assert user.error("{ viewer { user { id } } }") == "UNAUTHENTICATED"
    assert api.member(record, "type user { id }") == {"type": "CONTACT", "user": None}
    author = api.member(written, "createdBy { id name }")["createdBy"]
    assert author == {"id": user.user, "name": "A deleted user"}
    assert actions(api, user.user)[-1] == "deleteUser"
    notice = Mail.select().where(Mail.c.recipient == colleague.email)
    assert "by a deleted user," in server.write(lambda session: session.first(notice)).body
    api.ok("createUser", input={"email": user.email})


def test_deleting_another_takes_the_top_and_the_usual_rules(server, api):
    branch = managed(api)
    admin, manager = first_admin(server, api), staff(server, api, "Manager")
    local, helper = staff(server, branch, "Admin"), staff(server, branch, "Canvasser")
    assert local.denied("deleteUser", id=helper.user) == "FORBIDDEN"
    assert server.customer().refused("deleteUser", id=helper.user) == [("NOT_FOUND", "id")]
    enrol(api, local.user, "Canvasser")
    before = server.dump()
    assert manager.refused("deleteUser", id=local.user) == TOO_HIGH
    for caller in (admin, api):
        assert caller.refused("deleteUser", id=admin.user) == [("LAST_ADMIN", "id")]
    assert server.dump() == before
    manager.ok("deleteUser", id=helper.user)
    assert manager.refused("deleteUser", id=helper.user) == [("NOT_FOUND", "id")]


def test_a_membership_shows_when_its_invitation_expires(server, api):
    membership = invite(api, new_email(), "id invitationExpiresAt")
    left = datetime.fromisoformat(membership["invitationExpiresAt"]) - datetime.now(UTC)
    assert timedelta(days=6, hours=23) < left <= timedelta(days=7)
    expire(server, Invitation, Invitation.c.membership_id == key_in(membership["id"]))
    nodes = api.listed("memberships", "nodes { invitationExpiresAt }", first=5)["nodes"]
    assert nodes == [{"invitationExpiresAt": None}] * 2


def test_who_was_only_ever_invited_goes_with_the_last_invitation(server, api):
    def after(days):
        with mock.patch.object(user_changes, "now", lambda: now() + timedelta(days)):
            server.run(expiry.expire(server.db, server.settings))
        return set(listed(api)) - {api.email}

    ignored, withdrawn, twice, activated, created = emails = [new_email() for _ in range(5)]
    api.ok("createUser", input={"email": created})
    memberships = {email: invite(api, email)["id"] for email in emails}
    api.ok("deleteMembership", id=memberships[withdrawn])
    api.ok("updateMembership", id=memberships[activated], input={"status": "ACTIVE"})
    with mock.patch.object(codes, "now", lambda: now() + timedelta(days=3)):
        invite(managed(api), twice)

    assert after(days=6) == set(emails)
    assert after(days=8) == {twice, activated, created}
    assert after(days=11) == {activated, created}
    assert tables_with(server, ignored, withdrawn, twice) == set()
