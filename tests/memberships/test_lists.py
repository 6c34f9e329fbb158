from tests.support.client import operation
from tests.support.tenants import election, enrol, managed, own_key, role, staff


def listed(api, **arguments):
    select = "nodes { id } pageInfo { endCursor hasNextPage }"
    found, after = [], None
    while True:
        given = arguments | {"first": 2, "after": after}
        page = api(operation("query", "memberships", given, select), **given)["memberships"]
        found += [node["id"] for node in page["nodes"]]
        after = page["pageInfo"]["endCursor"]
        if not page["pageInfo"]["hasNextPage"]:
            return found


def test_filters_and_sorts(server, api):
    [admin] = listed(api)
    branch = managed(api)
    [_, owner] = listed(api)
    ana, bo = staff(server, api, "Manager", "UNCONFIRMED"), staff(server, branch, "Canvasser")
    waiting, canvasser = ana.membership, bo.membership
    disabled = enrol(branch, ana.user, "Canvasser", "DISABLED")
    everyone = [admin, owner, waiting, canvasser, disabled]
    for filter, expected in [
        ({"userId": ana.user}, [waiting, disabled]),
        ({"userId": ana.user, "status": "DISABLED"}, [disabled]),
        ({"roleId": role(api, "Canvasser")}, [canvasser, disabled]),
        ({"organizationId": api.org}, [admin, waiting]),
        ({"not": {"status": "ACTIVE"}}, [waiting, disabled]),
        ({"or": [{"userId": bo.user}, {"status": "UNCONFIRMED"}]}, [waiting, canvasser]),
        ({"and": [{"status": "ACTIVE"}, {"organizationId": branch.org}]}, [owner, canvasser]),
        ({"or": [{}, {"userId": bo.user}], "not": {}, "status": None}, everyone),
        ({"userId": api.org}, []),
    ]:
        assert listed(api, filter=filter) == expected, filter

    api.ok("updateMembership", id=owner, input={"notifications": {"dailySummary": False}})
    for field, expected in {
        "ID": everyone,
        "CREATED_AT": everyone,
        "STATUS": [admin, owner, canvasser, disabled, waiting],
        "UPDATED_AT": [admin, waiting, canvasser, disabled, owner],
    }.items():
        assert listed(api, sort={"field": field}) == expected
        assert listed(api, sort={"field": field, "direction": "DESC"}) == expected[::-1]

    assert listed(ana) == [waiting, disabled]
    assert listed(own_key(branch)) == [owner, canvasser, disabled]
    own = branch.listed("memberships", "nodes { id }", filter={"status": "ACTIVE"})["nodes"]
    assert own == [{"id": owner}, {"id": canvasser}]


def test_a_filter_has_limits(api):
    deep = {}
    for _ in range(10):
        deep = {"not": deep}
    for filter in (deep, {"or": [{"status": "ACTIVE"}] * 100}):
        query = operation("query", "memberships", ["filter"], "totalCount")
        assert api.error(query, filter=filter) == "LIMIT_EXCEEDED"


def test_nested_fields_cost_the_same_for_two_organizations_as_for_six(server, api):
    query = """{ integrator { managedOrganizations(first: 6) { totalCount nodes {
        viewerPermissions joinToken parent { id } roles { name permissions }
        managedOrganizations { totalCount nodes { id } } apiKeys { totalCount nodes { scopes } }
        elections(first: 2) { totalCount nodes { census { size } } }
        censuses(first: 2) { totalCount nodes { group { title }
            participants(first: 2) { totalCount nodes { member { name } } } } }
        memberships(first: 2) { totalCount nodes { organization { name } role { name }
            member { user { email } }
            user { memberships(first: 2) { totalCount nodes { id } } } } }
    } } } }"""

    def cost_with(more):
        for _ in range(more):
            branch = managed(api)
            branch.add(userId=staff(server, branch, "Manager").user)
            own_key(branch)
            election(branch)
        return server.statements(api, query)

    assert cost_with(2) == cost_with(4)
    for branch in api(query)["integrator"]["managedOrganizations"]["nodes"]:
        lists = ("managedOrganizations", "apiKeys", "elections", "censuses", "memberships")
        sizes = [(branch[name]["totalCount"], len(branch[name]["nodes"])) for name in lists]
        assert sizes == [(0, 0), (1, 1), (1, 1), (1, 1), (2, 2)]
