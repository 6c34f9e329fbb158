from tests.support.tenants import managed

LISTS = (
    "valid missingData { nodes { description } } duplicates { totalCount nodes { description } }"
)


def faults(api, group, auth="", two_fa=""):
    select = f"validation(authFields: [{auth}], twoFaFields: [{two_fa}]) {{ {LISTS} }}"
    found = api.get(group, "Group", select)["validation"]
    missing, duplicates = (
        "".join(each["description"] for each in found[name]["nodes"])
        for name in ("missingData", "duplicates")
    )
    assert found["valid"] == (not missing and not duplicates)
    assert found["duplicates"]["totalCount"] == len(duplicates)
    return missing, duplicates


def test_what_is_missing_and_what_repeats(api):
    home = "home@example.org"
    api.add(description="a", name="Ana", memberNumber="x-1", email=home, birthDate="1980-01-01")
    api.add(description="b", name="ANA", memberNumber="X-1", phone="600000101", nationalId="z")
    api.add(description="c", name="Carl", email=home, birthDate="1980-01-01", nationalId="Z")
    api.add(description="d", name="Ana")
    api.add(description="inactive", name="Carl", isActive=False)
    archived = api.add(description="archived", name="Carl")["id"]
    api.ok("deleteMembers", organizationId=api.org, ids=[archived])
    managed(api).add(description="elsewhere", name="Carl")
    group = api.add_group(includeAllMembers=True)

    assert faults(api, group) == ("", "")
    assert faults(api, group, "NAME NAME") == ("", "abd")
    assert faults(api, group, "MEMBER_NUMBER") == ("cd", "ab")
    assert faults(api, group, "NATIONAL_ID") == ("ad", "bc")
    assert faults(api, group, "BIRTH_DATE") == ("bd", "ac")
    assert faults(api, group, "NAME BIRTH_DATE") == ("bd", "")
    assert faults(api, group, "NAME SURNAME") == ("abcd", "")
    assert faults(api, group, "", "EMAIL") == ("bd", "ac")
    assert faults(api, group, "", "EMAIL PHONE") == ("d", "ac")
    assert faults(api, group, "NAME", "EMAIL PHONE") == ("d", "")
    assert faults(api, api.add_group(filter={"name": {"eq": "Carl"}}), "NAME") == ("", "")


def test_case_is_ignored_in_every_alphabet_and_accents_are_not(api):
    names = ["Peña", "PEÑA", "Pena", "José", "Jose", "Jose", "Σοφία", "ΣΟΦΊΑ", "Weiß", "WEISS"]
    for position, name in enumerate(names):
        api.add(description=str(position), name=name)
    assert faults(api, api.add_group(includeAllMembers=True), "NAME") == ("", "01456789")


def test_many_groups_are_checked_together(server, api):
    members = [api.add(name=name, description=name)["id"] for name in ("Ana", "ana", "Aña", "Bo")]
    query = (
        "{ organization { groups { nodes { validation(authFields: [NAME]) { %s } } } } }" % LISTS
    )
    costs = []
    for _ in range(2):
        for listed in (members[:2], members[1:], members):
            api.add_group(memberIds=listed)
        costs.append(server.statements(api, query))
    assert costs[0] == costs[1]
    found = [each["validation"] for each in api(query)["organization"]["groups"]["nodes"]]
    assert [each["duplicates"]["totalCount"] for each in found] == [2, 0, 2] * 2
