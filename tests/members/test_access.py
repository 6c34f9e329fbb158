import pytest

from tests.support.client import File
from tests.support.members import add_named, add_view, attach, relate

READ, WRITE, DELETE = ALL = ("MEMBERS_READ", "MEMBERS_WRITE", "MEMBERS_DELETE")


@pytest.fixture(scope="module")
def club(server):
    api = server.customer()
    ona, pau = add_named(api, "Ona", "Pau", email="casa@example.org")
    relate(api, ona, pau)
    found = api.member(ona, "emails { id } relationships { nodes { id } }")
    api.ids = {
        "ona": ona,
        "pau": pau,
        "relationship": found["relationships"]["nodes"][0]["id"],
        "attachment": attach(api, ona)["id"],
        "group": api.add_group(),
        "view": add_view(api, shared=True),
    }
    api.email_id = found["emails"][0]["id"]
    return api


def mutations(api):
    """Each one's name, the permissions that it needs, and good arguments."""
    ona, pau, relationship, attachment, group, view = api.ids.values()
    here, email = {"organizationId": api.org}, {"email": {"address": "a@example.org"}}
    return [
        ("createMember", [WRITE], here | {"input": {"name": "x"}}),
        ("updateMember", [WRITE], {"id": ona, "input": {"name": "x"}}),
        ("deleteMembers", [DELETE], here | {"all": True}),
        ("restoreMember", [WRITE, DELETE], {"id": ona}),
        ("mergeMembers", [WRITE, DELETE], {"primaryId": ona, "secondaryId": pau}),
        ("mergeMembers", [WRITE, DELETE], {"primaryId": ona, "secondaryId": pau, "dryRun": True}),
        ("anonymiseMember", [WRITE, DELETE], {"id": ona}),
        ("addContactDetail", [WRITE], {"memberId": ona, "detail": email}),
        ("updateContactDetail", [WRITE], {"memberId": ona, "id": api.email_id, "detail": email}),
        ("removeContactDetail", [WRITE], {"memberId": ona, "id": api.email_id}),
        ("addRelationship", [WRITE], {"memberId": ona, "relatedMemberId": pau, "label": "x"}),
        ("removeRelationship", [WRITE], {"id": relationship}),
        ("addAttachment", [WRITE], {"memberId": ona, "file": File(b"x")}),
        ("removeAttachment", [WRITE], {"id": attachment}),
        ("createView", [READ, WRITE], here | {"input": {"name": "x", "shared": True}}),
        ("updateView", [READ, WRITE], {"id": view, "input": {"name": "x"}}),
        ("deleteView", [READ, WRITE], {"id": view}),
        ("createGroup", [WRITE], here | {"input": {"title": "x"}}),
        ("updateGroup", [WRITE], {"id": group, "input": {"title": "x"}}),
        ("deleteGroup", [WRITE], {"id": group}),
    ]


def test_a_change_without_the_right_to_it_changes_nothing(server, club):
    lacking = {scope: server.key(club, *set(ALL) - {scope}) for scope in ALL}
    stranger, nobody = server.customer(), club.using(None)
    before = server.dump()
    for name, needs, arguments in mutations(club):
        assert [code for code, _ in stranger.refused(name, **arguments)] == ["NOT_FOUND"], name
        assert nobody.denied(name, **arguments) == "UNAUTHENTICATED", name
        for scope in needs:
            assert lacking[scope].denied(name, **arguments) == "FORBIDDEN", name
    assert server.dump() == before


def test_reading_needs_the_permission(server, club):
    stranger, writer = server.customer(), server.key(club, WRITE, DELETE)
    node = "query($id: ID!) { node(id: $id) { id } }"
    for id in club.ids.values():
        found = [api(node, id=id)["node"] for api in (club, stranger, writer)]
        assert found == [{"id": id}, None, None]
    for field, id in (("member", club.ids["ona"]), ("group", club.ids["group"])):
        query = node.replace("node", field)
        assert (club(query, id=id), stranger(query, id=id)) == ({field: {"id": id}}, {field: None})
        assert writer.error(query, id=id) == "FORBIDDEN"
    for field in ("members", "groups", "views", "duplicates", "auditEvents"):
        assert writer.error("{ organization { %s { totalCount } } }" % field) == "FORBIDDEN"


def test_a_merge_shows_no_values_to_whoever_cannot_read(server, api):
    ona, pau = add_named(api, "Ona", "Pau")
    writer, select = server.key(api, WRITE, DELETE), "member { name } conflicts { kept }"
    payload = writer.ok("mergeMembers", select, primaryId=ona, secondaryId=pau, dryRun=True)
    assert (payload["member"], payload["conflicts"]) == (None, [])
