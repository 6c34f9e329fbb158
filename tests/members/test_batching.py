from tests.support.members import (
    ATTACHMENTS,
    DETAILS,
    add_detail,
    add_named,
    add_view,
    attach,
    relate,
)

AUTHORS = "createdBy { name } updatedBy { name }"
FIELDS = [
    f"members {{ totalCount nodes {{ {DETAILS} organization {{ name }} {AUTHORS} }} }}",
    f"members {{ nodes {{ {ATTACHMENTS} }} }}",
    """members { nodes { relationships(relatedType: CONTACT) {
      totalCount nodes { member { name } relatedMember { relationships { totalCount } } }
    } } }""",
    "members(archived: true) { nodes { mergedInto { name } } }",
    "duplicates { totalCount nodes { matchedOn members { groups { totalCount } } } }",
    f"groups {{ nodes {{ members {{ totalCount }} organization {{ name }} {AUTHORS} }} }}",
    f"views {{ totalCount nodes {{ {AUTHORS} }} }}",
    "auditEvents { totalCount nodes { actor { name } } }",
]


def add_one_of_everything(api, number):
    member, twin, merged = add_named(api, *"abc", nationalId=str(number))
    add_detail(api, member, link={"url": "https://example.org"})
    attach(api, member)
    relate(api, member, twin)
    api.ok("mergeMembers", primaryId=member, secondaryId=merged)
    api.add_group(memberIds=[member])
    add_view(api)


def test_no_nested_field_costs_more_statements_for_more_rows(server, api):
    def costs():
        query = "query($org: ID!) { organization(id: $org) { %s } }"
        return {field: server.statements(api, query % field, org=api.org) for field in FIELDS}

    add_one_of_everything(api, 0)
    few = costs()
    for number in (1, 2, 3):
        add_one_of_everything(api, number)
    assert costs() == few
