from functools import partial

import pytest

from tests.support.tenants import (
    at_once,
    enrol,
    first_admin,
    managed,
    permissions,
    person,
    role,
    staff,
)

OFF = {"notifications": {"dailySummary": False}}


def test_defaults_and_one_per_user_and_organization(server, api):
    branch, user = managed(api), person(server, api)
    values = {"userId": user.user, "roleId": role(api, "Manager")}
    select = """membership { customerId status notifications { dailySummary } member { id }
        organization { id } user { name } role { name } createdBy { name } }"""
    assert api.ok("createMembership", select, organizationId=branch.org, input=values)[
        "membership"
    ] == {
        "customerId": api.org,
        "status": "UNCONFIRMED",
        "notifications": {"dailySummary": True},
        "member": None,
        "organization": {"id": branch.org},
        "user": {"name": "Ada"},
        "role": {"name": "Manager"},
        "createdBy": {"name": "First key"},
    }
    again = api.refused("createMembership", organizationId=branch.org, input=values)
    assert again == [("DUPLICATE", "input.userId")]


def test_only_an_active_membership_grants_anything(server, api):
    user = staff(server, api, "Canvasser", "UNCONFIRMED")
    beneath = user.within(managed(api).org)
    assert permissions(user) is None
    for status, held in (("ACTIVE", ["MEMBERS_READ"]), ("DISABLED", None), ("INVITED", None)):
        api.ok("updateMembership", id=user.membership, input={"status": status})
        assert permissions(user) == permissions(beneath) == held


def test_etags_guard_all_three_changes(server, api):
    id = staff(server, api, "Canvasser").membership
    stale = api.get(id, "Membership", "etag")["etag"]
    changes = {
        "updateMembership": {"input": OFF},
        "changeMembershipRole": {"roleId": role(api, "Manager")},
        "deleteMembership": {},
    }
    api.ok("updateMembership", id=id, input={"status": "DISABLED"})
    for name, arguments in changes.items():
        assert api.refused(name, id=id, etag=stale, **arguments) == [("STALE_ETAG", "etag")]
        stale = api.get(id, "Membership", "etag")["etag"]
        api.ok(name, id=id, etag=stale, **arguments)
    assert api.get(id, "Membership", "id") is None
    events = api.listed("auditEvents", "nodes { action fields }", subjectId=id)["nodes"]
    assert [tuple(event.values()) for event in events[:3]] == [
        ("deleteMembership", []),
        ("changeMembershipRole", ["role"]),
        ("updateMembership", ["dailySummary"]),
    ]


@pytest.mark.parametrize("status", ["ACTIVE", "UNCONFIRMED"])
def test_anyone_may_set_their_notifications_and_leave_but_not_rise(server, api, status):
    user = staff(server, api, "Canvasser", status)
    select = "membership { notifications { dailySummary } }"
    assert user.ok("updateMembership", select, id=user.membership, input=OFF)["membership"] == OFF
    rise = {"id": user.membership, "roleId": role(api, "Admin")}
    if status == "ACTIVE":
        assert user.denied("changeMembershipRole", **rise) == "FORBIDDEN"
    else:
        assert user.refused("changeMembershipRole", **rise) == [("NOT_FOUND", "id")]
        refusal = user.refused("updateMembership", id=user.membership, input={"status": "ACTIVE"})
        assert refusal == [("NOT_FOUND", "id")]
    user.ok("deleteMembership", id=user.membership)
    assert user("{ memberships { totalCount } }") == {"memberships": {"totalCount": 0}}


def test_the_last_active_admin_stays(server, api):
    admin = first_admin(server, api)
    staff(server, api, "Admin", "DISABLED")
    id, manager = admin.membership, role(api, "Manager")
    for caller in (api, admin):
        assert caller.refused("deleteMembership", id=id) == [("LAST_ADMIN", "id")]
        demoted = caller.refused("changeMembershipRole", id=id, roleId=manager)
        assert demoted == [("LAST_ADMIN", "roleId")]
        disabled = caller.refused("updateMembership", id=id, input={"status": "DISABLED"})
        assert disabled == [("LAST_ADMIN", "input.status")]
    admin.ok("updateMembership", id=id, input=OFF)
    staff(server, api, "Admin")
    admin.ok("deleteMembership", id=id)


def test_of_admins_who_all_go_at_once_one_stays(server, api):
    admins = [first_admin(server, api), *(staff(server, api, "Admin") for _ in range(5))]
    disable = partial(api.refused, "updateMembership", input={"status": "DISABLED"})
    answers = at_once(
        *(partial(each.refused, "deleteMembership", id=each.membership) for each in admins[:3]),
        *(partial(disable, id=each.membership) for each in admins[3:]),
    )
    assert [code for answer in answers for code, _ in answer] == ["LAST_ADMIN"]
    assert api.listed("memberships", "totalCount", filter={"status": "ACTIVE"})["totalCount"] == 1


def test_a_member_and_a_membership_lead_to_each_other_until_it_ends(server, api):
    branch, user = managed(api), staff(server, api, "Canvasser")
    enrol(branch, user.user, "Canvasser")
    here, there = api.add(name="Ada", userId=user.user), branch.add(userId=user.user)
    found = api.get(user.membership, "Membership", "member { id user { id } }")
    assert found == {"member": {"id": here["id"], "user": {"id": user.user}}}
    assert server.key(api, "MEMBERS_READ").member(here["id"], "user { id }") == {"user": None}
    blind = server.key(api, "MEMBERSHIPS_READ")
    assert blind.get(user.membership, "Membership", "member { id }") == {"member": None}

    api.ok("deleteMembership", id=user.membership)
    after = api.member(here["id"], "type user { id } etag")
    assert (after["type"], after["user"]) == ("CONTACT", None)
    assert after["etag"] != here["etag"]
    assert api.member(there["id"]) == there
