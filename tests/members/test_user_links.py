import pytest

from tests.support.members import add_named, add_view, archive, change
from tests.support.tenants import first_admin, made, managed, new_email, staff

LINK = "type user { id }"


@pytest.fixture
def admin(server, api):
    return first_admin(server, api)


def record_of(api, user):
    member = api.get(user.membership, "Membership", "member { id }")["member"]
    return member and member["id"]


def test_a_user_and_their_record_lead_to_each_other(api, admin):
    [member] = add_named(api, "Ada", userId=admin.user)
    assert api.member(member, LINK) == {"type": "USER", "user": {"id": admin.user}}
    assert record_of(api, admin) == member
    change(api, member, userId=None)
    assert api.member(member, LINK) == {"type": "CONTACT", "user": None}
    assert record_of(api, admin) is None


def test_a_record_needs_a_user_with_a_membership_there_and_no_other_record(server, api, admin):
    outsider = made(api, "createUser", "user", input={"email": new_email()})
    [first] = add_named(api, "Ada", userId=admin.user)
    for organization, values, code in [
        (api.org, {"type": "USER"}, "REQUIRED"),
        (api.org, {"type": "VENUE", "userId": admin.user}, "INVALID"),
        (api.org, {"userId": outsider}, "NOT_FOUND"),
        (api.org, {"userId": first}, "NOT_FOUND"),
        (managed(api).org, {"userId": staff(server, api, "Admin").user}, "NOT_FOUND"),
        (api.org, {"userId": admin.user}, "DUPLICATE"),
    ]:
        errors = api.refused("createMember", organizationId=organization, input=values)
        assert errors == [(code, "input.userId")]
    archive(api, first)
    add_named(api, "Ada again", userId=admin.user)
    assert api.refused("restoreMember", id=first) == [("DUPLICATE", "id")]


def test_a_merge_keeps_the_primarys_user(server, api, admin):
    other = staff(server, api, "Admin")
    primary, secondary = (api.add(userId=each.user)["id"] for each in (admin, other))
    select = "conflicts { field kept discarded }"
    payload = api.ok("mergeMembers", select, primaryId=primary, secondaryId=secondary)
    assert payload["conflicts"] == [
        {"field": "userId", "kept": admin.user, "discarded": other.user}
    ]
    assert (record_of(api, admin), record_of(api, other)) == (primary, None)


def test_only_somebody_else_can_anonymise_a_users_record(server, api, admin):
    [member] = add_named(api, "Ada", userId=admin.user)
    assert admin.refused("anonymiseMember", id=member) == [("SELF_ANONYMISE", "id")]
    archive(api, member)
    assert admin.refused("anonymiseMember", id=member) == [("SELF_ANONYMISE", "id")]
    staff(server, api, "Admin").ok("anonymiseMember", id=member)
    assert api.member(member, LINK) == {"type": "CONTACT", "user": None}


def test_a_private_view_is_its_users_in_any_session(server, api, admin):
    view = add_view(admin, "Mine")
    assert first_admin(server, api).get(view, "View", "name") == {"name": "Mine"}
    colleague = staff(server, api, "Admin")
    assert colleague.get(view, "View", "name") is None
    assert colleague.listed("views", "totalCount", first=1) == {"totalCount": 0}
    assert colleague.refused("deleteView", id=view) == [("NOT_FOUND", "id")]


def test_both_ends_are_batched(server, api, admin):
    query = """{ organization {
      members { nodes { user { email } } } memberships { nodes { member { name } } }
    } }"""
    api.add(userId=admin.user)
    few = server.statements(api, query)
    for _ in range(2):
        api.add(userId=staff(server, api, "Admin").user)
    assert server.statements(api, query) == few
