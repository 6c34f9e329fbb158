from tests.support.tenants import (
    EVERYTHING,
    enrol,
    managed,
    new_email,
    new_role,
    permissions,
    person,
    role,
    staff,
)


def test_built_in_roles(api):
    roles = managed(api).get(api.org, "Organization", "roles { id name builtIn permissions }")[
        "roles"
    ]
    assert {each["name"]: each["permissions"] for each in roles if each["builtIn"]} == {
        "Admin": EVERYTHING,
        "Manager": [*EVERYTHING[:6], "VOTING_WRITE"],
        "Canvasser": ["MEMBERS_READ"],
    }
    for each in roles:
        refusal = api.refused("updateRole", id=each["id"], input={"name": "Mine"})
        assert refusal == api.refused("deleteRole", id=each["id"]) == [("INVALID_STATE", "id")]


def test_a_role_of_ones_own(server, api):
    id = new_role(api, "AUDIT_READ")
    user = staff(server, managed(api), id)
    assert permissions(user) == ["AUDIT_READ"]
    etag = api.get(id, "Role", "etag")["etag"]
    api.ok("updateRole", id=id, input={"permissions": ["QUOTA_READ", "MEMBERS_READ"]}, etag=etag)
    api.ok("updateRole", id=id, input={"name": "Clerk", "permissions": None})
    assert permissions(user) == ["MEMBERS_READ", "QUOTA_READ"]
    assert api.refused("updateRole", id=id, input={}, etag=etag) == [("STALE_ETAG", "etag")]

    assert api.refused("deleteRole", id=id) == [("INVALID_STATE", "id")]
    api.ok("deleteMembership", id=user.membership)
    api.ok("deleteRole", id=id)
    assert api.get(id, "Role", "id") is None


def test_a_role_needs_a_name_of_its_own(api):
    branch = managed(api)
    for values, code in (({}, "REQUIRED"), ({"name": "ADMIN"}, "DUPLICATE")):
        refusal = api.refused("createRole", organizationId=branch.org, input=values)
        assert refusal == [(code, "input.name")]


def test_nobody_grants_what_they_lack(server, api):
    manager, canvasser = staff(server, api, "Manager"), staff(server, api, "Canvasser")
    auditor, low = new_role(api, "AUDIT_READ"), new_role(manager, "MEMBERS_READ")
    here, more = {"organizationId": api.org}, {"permissions": ["AUDIT_READ"]}
    newcomer = {"userId": person(server, api).user, "roleId": auditor}
    for name, arguments, field in [
        ("createMembership", here | {"input": newcomer}, "input.roleId"),
        ("inviteUser", here | {"email": new_email(), "roleId": auditor}, "roleId"),
        ("changeMembershipRole", {"id": canvasser.membership, "roleId": auditor}, "roleId"),
        ("changeMembershipRole", {"id": manager.membership, "roleId": auditor}, "roleId"),
        ("createRole", here | {"input": more | {"name": "More"}}, "input.permissions"),
        ("updateRole", {"id": low, "input": more}, "input.permissions"),
        ("updateRole", {"id": auditor, "input": {"permissions": []}}, "id"),
        ("deleteRole", {"id": auditor}, "id"),
    ]:
        assert manager.refused(name, **arguments) == [("ROLE_TOO_HIGH", field)], name
    manager.ok("changeMembershipRole", id=canvasser.membership, roleId=role(api, "Manager"))


def test_nobody_touches_someone_who_holds_more(server, api):
    branch, low = managed(api), role(api, "Canvasser")
    manager, invited = staff(server, branch, "Manager"), staff(server, branch, "Admin", "INVITED")
    from_above = enrol(branch, staff(server, api, "Admin").user, low)
    for id in (staff(server, branch, "Admin").membership, invited.membership, from_above):
        for name, arguments in {
            "updateMembership": {"input": {"status": "DISABLED"}},
            "changeMembershipRole": {"roleId": low},
            "deleteMembership": {},
        }.items():
            assert manager.refused(name, id=id, **arguments) == [("ROLE_TOO_HIGH", "id")]
    again = manager.refused(
        "inviteUser", organizationId=branch.org, email=invited.email, roleId=low
    )
    assert again == [("ROLE_TOO_HIGH", "email")]
