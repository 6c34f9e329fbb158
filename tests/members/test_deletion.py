from tests.support.members import add_named, archive, change, group_titles, names_in


def deleted(api, **arguments):
    return api.ok("deleteMembers", "count", organizationId=api.org, **arguments)["count"]


def test_an_archived_member_leaves_lists_counts_and_groups_until_restored(api):
    ona = api.add(name="Ona", memberNumber="1", isActive=False)["id"]
    groups = [
        api.add_group("Listed", memberIds=[ona]),
        api.add_group("All", includeAllMembers=True),
        api.add_group("Rule", filter={"search": "ona"}),
    ]
    assert deleted(api, ids=[ona, ona]) == 1
    assert deleted(api, ids=[ona]) == 0
    assert (api.count(), api.names(archived=True), group_titles(api, ona)) == (0, ["Ona"], [])
    assert [names_in(api, group) for group in groups] == [[]] * 3
    assert api.member(ona)["archivedAt"]
    assert api.refused("updateMember", id=ona, input={"name": "x"}) == [("INVALID_STATE", "id")]

    restored = api.ok("restoreMember", "member { archivedAt isActive }", id=ona)["member"]
    assert restored == {"archivedAt": None, "isActive": True}
    assert group_titles(api, ona) == ["Listed", "All", "Rule"]


def test_restoring_a_live_member_changes_nothing(api):
    member = api.add(name="Ona", isActive=False)
    api.ok("restoreMember", id=member["id"])
    assert api.member(member["id"]) == member


def test_archiving_frees_the_number(api):
    old = api.add(memberNumber="1")["id"]
    archive(api, old)
    new = api.add(memberNumber="1")["id"]
    assert api.refused("restoreMember", id=old) == [("DUPLICATE", "id")]
    change(api, new, memberNumber="2")
    api.ok("restoreMember", id=old)


def test_a_filter_or_all_reaches_one_organization_only(server, api):
    other = server.customer()
    for each in (api, other):
        add_named(each, "Ona", "Pau", "Biel")
    assert deleted(api, filter={"search": "ona"}) == 1
    assert deleted(api, all=True) == 2
    assert deleted(api, all=True, permanent=True) == 3
    assert (api.count(), api.count(archived=True), other.count()) == (0, 0, 3)


def test_an_unclear_deletion_is_refused(server, api):
    [ona], [stranger] = add_named(api, "Ona"), add_named(server.customer(), "Pau")
    asks_nothing = [
        *(
            {},
            {"search": " "},
            {"name": {}},
            {"name": {"contains": ""}},
            {"not": {}},
            {"and": [{}]},
        ),
        *({"or": []}, {"not": {"or": []}}, {"or": [{}, {"search": "x"}]}),
        {"surname": {"contains": "\u0301"}},
    ]
    for arguments, error in [
        ({}, ("INVALID", "")),
        ({"ids": [ona], "all": True}, ("INVALID", "")),
        ({"ids": [ona, stranger]}, ("NOT_FOUND", "ids.1")),
        ({"ids": [api.org]}, ("NOT_FOUND", "ids.0")),
        ({"ids": [ona] * 10_001}, ("LIMIT_EXCEEDED", "ids")),
        ({"filter": {"not": {"groupId": "gone"}}}, ("NOT_FOUND", "filter.not.groupId")),
        *(({"filter": filter}, ("INVALID", "filter")) for filter in asks_nothing),
    ]:
        assert api.refused("deleteMembers", organizationId=api.org, **arguments) == [error]
    assert deleted(api, ids=[]) == deleted(api, filter={"isActive": True, "or": []}) == 0
    assert api.names() == ["Ona"]
