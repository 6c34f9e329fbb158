from app.groups import lists
from tests.support.members import add_named
from tests.support.tenants import managed

BOTH_WAYS = """query($org: ID!) { organization(id: $org) { groups { totalCount nodes { title
  members(first: 500) { totalCount nodes { name groups(first: 5) { totalCount nodes { title } } } }
} } } }"""


def club_of(server, size):
    api = server.customer()
    listed = api.add_group("Listed")
    api.imported([{"name": str(n), "isActive": n % 5 > 0} for n in range(size)], groupId=listed)
    api.add_group("All", includeAllMembers=True)
    api.add_group("Rule", filter={"groupId": listed, "isActive": False})
    return api


def test_groups_of_members_of_groups_cost_the_same_for_5_and_500(server):
    small, large = club_of(server, 5), club_of(server, 500)
    few, many = (server.statements(api, BOTH_WAYS, org=api.org) for api in (small, large))
    assert few == many

    groups = small(BOTH_WAYS, org=small.org)["organization"]["groups"]["nodes"]
    assert [group["members"]["totalCount"] for group in groups] == [5, 5, 1]
    assert [member["groups"]["totalCount"] for member in groups[0]["members"]["nodes"]] == [
        3,
        2,
        2,
        2,
        2,
    ]


def test_filters_too_large_for_one_statement_give_the_same_answer(server, monkeypatch):
    api = club_of(server, 5)
    api.add_group("Named", filter={"name": {"in": ["0", "3"]}})
    at_once = api(BOTH_WAYS, org=api.org), server.statements(api, BOTH_WAYS, org=api.org)
    monkeypatch.setattr(lists, "CONDITIONS_PER_STATEMENT", 2)
    assert api(BOTH_WAYS, org=api.org) == at_once[0]
    assert server.statements(api, BOTH_WAYS, org=api.org) > at_once[1]


def test_a_members_groups_are_paged(api):
    [ona] = add_named(api, "Ona")
    api.add_group("a", filter={"search": "ona"})
    api.add_group("b", memberIds=[ona])
    api.add_group("c", includeAllMembers=True)
    select = "{ totalCount nodes { title } pageInfo { endCursor hasNextPage } }"
    first = api.member(ona, f"groups(first: 2) {select}")["groups"]
    rest = api.member(ona, f'groups(after: "{first["pageInfo"]["endCursor"]}") {select}')["groups"]
    assert [group["title"] for group in first["nodes"] + rest["nodes"]] == list("abc")
    shown = [(page["totalCount"], page["pageInfo"]["hasNextPage"]) for page in (first, rest)]
    assert shown == [(3, True), (3, False)]


def test_groups_and_managed_organizations_can_be_searched(api):
    for title in ("Junta Directiva", "100% paid", "Old name"):
        group = api.add_group(title)
        organization = managed(api, name=title).org
    api.ok("updateGroup", id=group, input={"title": "Direcció tècnica"})
    api.ok("updateOrganization", id=organization, input={"name": "Direcció tècnica"})
    for search, expected in {
        "DIREC": ["Junta Directiva", "Direcció tècnica"],
        "tecnica direccio": ["Direcció tècnica"],
        "%": ["100% paid"],
        "old": [],
        " ": ["Junta Directiva", "100% paid", "Direcció tècnica"],
    }.items():
        for field, name in (("groups", "title"), ("managedOrganizations", "name")):
            found = api.listed(field, "totalCount nodes { %s }" % name, search=search)
            assert [each[name] for each in found["nodes"]] == expected
            assert found["totalCount"] == len(expected)
