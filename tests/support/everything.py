"""One of everything, made through the API, and the query that reads it all back."""

from tests.support.client import File, http
from tests.support.custom_fields import define, typed, update_all
from tests.support.tenants import census, enrol, made, managed, new_role, own_key, role

ATTACHED = bytes(range(256)) * 8

STAMPS = "id etag createdAt updatedAt createdBy { id name } updatedBy { id name }"
ORGANIZATION = f"""{STAMPS} address name type country meta joinToken requireSignUpConfirmation
  members(sort: {{field: SURNAME}}) {{ totalCount nodes {{ ...Whole }} }}
  archived: members(archived: true) {{ nodes {{ ...Whole }} }}
  found: members(filter: {{search: "munoz"}}) {{ nodes {{ id }} }}
  customFields {{ key label type options memberCount }}
  changes(first: 100) {{ nodes {{ id cursor type subjectId fields actor {{ id }} job {{ id }} }} }}
  webhooks {{ nodes {{ id url types enabled }} }}
  groups {{ nodes {{ {STAMPS} title includeAllMembers filter
    members {{ totalCount nodes {{ id }} }} }} }}
  views {{ nodes {{ {STAMPS} name shared filter sort columns }} }}
  jobs {{ nodes {{ id kind status total added updated failed finishedAt warnings
    columns {{ header field otherKey }} errors {{ nodes {{ row field code message }} }} }} }}
  roles {{ {STAMPS} name builtIn permissions }}
  memberships {{ nodes {{
    {STAMPS} status role {{ id }} user {{ id email name }} member {{ id }} }} }}
  apiKeys {{ nodes {{ id name prefix scopes expiresAt }} }}
  censuses {{ nodes {{ id size totalWeight
    participants {{ nodes {{ weight member {{ id }} }} }} }} }}
  elections {{ nodes {{ id title status census {{ id }} }} }}
  auditEvents(first: 100) {{ nodes {{ id action subjectId fields actor {{ id }} createdAt }} }}"""
WHOLE = f"""{{
  integrator {{ enabled quota {{ votes {{ limit used }} elections {{ used }} }} }}
  typed: organization {{ members(sort: {{field: CUSTOM_FIELD, key: "Fee"}}) {{
    edges {{ cursor node {{ id }} }} }} }}
  organization {{ {ORGANIZATION} managedOrganizations(first: 2) {{ nodes {{ {ORGANIZATION} }} }} }}
}}
fragment Whole on Member {{
  {STAMPS} type memberNumber name surname description nationalId birthDate weight other isActive
  archivedAt anonymisedAt mergedInto {{ id }} user {{ id }} groups {{ nodes {{ id }} }}
  emails {{ id address label isPrimary }} phones {{ id number }}
  addresses {{ id street }} links {{ url }}
  relationships {{ nodes {{ id label member {{ id }} relatedMember {{ id }} }} }}
  attachments {{ nodes {{ id filename contentType size }} }}
}}"""


def populate(api):
    """Returns the id of an import that can still be undone."""
    nuria = api.add(
        memberNumber="0042",
        name="Núria",
        surname="Muñoz",
        email="nuria@example.org",
        phone="600000101",
        nationalId="00000001R",
        birthDate="1980-11-23",
        weight="2.35",
        other={"z": [1, None], "a": True},
    )["id"]
    for detail in (
        {"email": {"address": "work@example.org", "label": "work"}},
        {"address": {"street": "Carrer Major 1"}},
        {"link": {"url": "https://example.org/nuria"}},
    ):
        api.ok("addContactDetail", memberId=nuria, detail=detail)
    api.ok("addAttachment", memberId=nuria, file=File(ATTACHED, "card.png", "image/png"))
    firm = api.add(name="Acme", type="ORGANIZATION")["id"]
    api.ok("addRelationship", memberId=nuria, relatedMemberId=firm, label="employer")
    older, younger, gone, forgotten = (
        api.add(name=name)["id"] for name in ("Pau", "Pau", "Biel", "Ona")
    )
    api.ok("mergeMembers", primaryId=younger, secondaryId=older)
    api.ok("deleteMembers", organizationId=api.org, ids=[gone])
    api.ok("anonymiseMember", id=forgotten)

    board = api.add_group("Board", memberIds=[nuria, younger])
    api.add_group("Everyone", includeAllMembers=True)
    api.add_group("Others", filter={"not": {"groupId": board}})
    view = {
        "name": "Old",
        "shared": True,
        "filter": {"birthDate": {"lte": "1990-01-01"}},
        "sort": {"field": "NAME"},
    }
    api.ok("createView", organizationId=api.org, input=view | {"columns": ["name"]})
    update_all(api, {"Fee": "£25.00"}, ids=[younger])
    define(api, "Fee", "NUMBER")
    api.add_group("Paying", filter=typed("Fee", number={"gte": "20"}))
    api.ok("createElection", censusId=census(api, board, weighted=True), title="Chair")

    user = made(api, "createUser", "user", input={"email": "ada@example.org", "name": "Ada"})
    enrol(api, user, new_role(api, "MEMBERS_READ", "AUDIT_READ"))
    api.add(name="Ada", userId=user)
    api.ok(
        "inviteUser", organizationId=api.org, email="new@example.org", roleId=role(api, "Manager")
    )
    own_key(api, "MEMBERS_READ")
    branch = managed(api)
    branch.add(memberNumber="0042", name="Søren")
    api.ok(
        "recordUsage", organizationId=branch.org, counter="VOTES", amount=7, idempotencyKey="vote"
    )

    api.add(memberNumber="7", name="Before")
    return api.imported(
        "memberNumber,name,email\n7,After,\n8,Zoë,\n9,Bad,no\n", onExisting="UPDATE"
    )["id"]


def assert_usable(api):
    """What `populate` made still works: its files download, and its members can be changed."""
    [nuria] = api.members(
        "id attachments { nodes { url } }", filter={"email": {"eq": "work@example.org"}}
    )
    assert http.get(nuria["attachments"]["nodes"][0]["url"]).content == ATTACHED
    assert api.refused("createMember", organizationId=api.org, input={"memberNumber": "0042"}) == [
        ("DUPLICATE", "input.memberNumber")
    ]
    assert (
        api.imported([{"memberNumber": "0042", "surname": "Vidal"}], onExisting="UPDATE")["updated"]
        == 1
    )
    assert api.members("id", filter={"search": "vidal nuria"}) == [{"id": nuria["id"]}]
