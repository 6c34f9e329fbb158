from app.db.query.logic import MAX_CONDITIONS
from app.groups import records
from tests.support.members import add_named, archive, change, group_titles, names_in


def update(api, group, **values):
    return api.ok("updateGroup", "group { title description etag }", id=group, input=values)[
        "group"
    ]


def test_the_three_kinds_follow_their_members(server, api):
    ona, pau = add_named(api, "Ona", "Pau")
    listed = api.add_group("Listed", memberIds=[ona, ona])
    everyone = api.add_group("All", includeAllMembers=True)
    rule = api.add_group("Rule", filter={"isActive": False})
    empty = api.add_group("Empty")
    server.customer().add_group("Elsewhere", includeAllMembers=True)
    [biel] = add_named(api, "Biel", isActive=False)
    change(api, pau, isActive=False)
    found = [names_in(api, group) for group in (listed, everyone, rule, empty)]
    assert found == [["Ona"], ["Ona", "Pau", "Biel"], ["Pau", "Biel"], []]
    assert [group_titles(api, each) for each in (ona, biel)] == [["Listed", "All"], ["All", "Rule"]]

    update(api, rule, filter={"not": {"groupId": listed}, "search": "a"})
    assert api.names(filter={"groupId": rule}) == ["Pau"]
    api.ok("deleteGroup", id=everyone)
    assert (api.count(), group_titles(api, biel)) == (3, [])


def test_a_list_is_changed_by_adding_and_removing(api):
    ona, pau, gone = add_named(api, "Ona", "Pau", "Gone")
    group = api.add_group(memberIds=[ona, gone], description="Old")
    archive(api, gone)
    before = update(api, group, title=" Board ", description=None)
    assert (before["title"], before["description"]) == ("Board", None)
    assert update(api, group, addMemberIds=[ona], removeMemberIds=[pau]) == before
    assert update(api, group, addMemberIds=[pau], removeMemberIds=[ona, gone]) != before
    stale = {"id": group, "input": {"addMemberIds": [ona]}, "etag": before["etag"]}
    assert api.refused("updateGroup", **stale) == [("STALE_ETAG", "etag")]
    api.ok("restoreMember", id=gone)
    assert names_in(api, group) == ["Pau"]


def test_what_belongs_to_another_organization_is_not_found(server, api):
    other = server.customer()
    [ona], [stranger], theirs = add_named(api, "Ona"), add_named(other, "Pau"), other.add_group()
    for values, field in [
        ({"memberIds": [ona, stranger]}, "input.memberIds.1"),
        ({"filter": {"groupId": theirs}}, "input.filter.groupId"),
    ]:
        errors = api.refused("createGroup", organizationId=api.org, input=values | {"title": "x"})
        assert errors == [("NOT_FOUND", field)]
    assert api.listed("groups", "totalCount", first=1) == {"totalCount": 0}
    errors = api.refused("updateGroup", id=api.add_group(), input={"addMemberIds": [stranger]})
    assert errors == [("NOT_FOUND", "input.addMemberIds.0")]


def test_a_group_is_of_one_kind_and_stays_so(api):
    [ona] = add_named(api, "Ona")
    listed, rule = api.add_group(), api.add_group(filter={})
    mixed = {"title": " ", "memberIds": [ona], "includeAllMembers": True}
    assert api.refused("createGroup", organizationId=api.org, input=mixed) == [
        ("REQUIRED", "input.title"),
        ("INVALID", "input"),
    ]
    for group, values, field in [
        (rule, {"addMemberIds": [ona]}, "addMemberIds"),
        (rule, {"filter": None}, "filter"),
        (listed, {"filter": {}}, "filter"),
        (listed, {"addMemberIds": [ona], "removeMemberIds": [ona]}, "removeMemberIds"),
    ]:
        assert api.refused("updateGroup", id=group, input=values) == [("INVALID", f"input.{field}")]
    assert (names_in(api, rule), group_titles(api, ona)) == (["Ona"], ["Group"])


def test_circles_are_refused(api):
    a = api.add_group(filter={"isActive": True})
    b = api.add_group(filter={"not": {"groupId": a}})
    c = api.add_group(filter={"or": [{"groupId": a}, {"groupId": b}]})
    for group in (a, b, c):
        errors = api.refused("updateGroup", id=a, input={"filter": {"groupId": group}})
        assert errors == [("INVALID", "input.filter")]
    assert api.get(a, "Group", "filter") == {"filter": {"isActive": True}}


def test_a_group_cannot_be_pulled_from_under_one_that_refers_to_it(api):
    inner = api.add_group(filter={"isActive": True})
    outer = api.add_group(filter={"or": [{"groupId": inner}] * 2})
    half = {"or": [{"isActive": True}] * (MAX_CONDITIONS // 2)}
    assert api.refused("updateGroup", id=inner, input={"filter": half}) == [
        ("LIMIT_EXCEEDED", "input.filter")
    ]
    assert api.refused("deleteGroup", id=inner) == [("INVALID_STATE", "id")]
    api.ok("deleteGroup", id=outer)
    api.ok("deleteGroup", id=inner)


def test_groups_with_filters_are_limited(api, monkeypatch):
    monkeypatch.setattr(records, "MAX_FILTER_GROUPS", 1)
    api.add_group(filter={})
    errors = api.refused("createGroup", organizationId=api.org, input={"title": "x", "filter": {}})
    assert errors == [("LIMIT_EXCEEDED", "input.filter")]
