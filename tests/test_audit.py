from app.changes import audit
from tests.support.members import add_detail, add_named, add_view, archive, attach, change, relate


def trail(api, subject=None):
    """As (action, fields), the oldest first."""
    events = api.listed("auditEvents", "nodes { action fields }", subjectId=subject, first=100)
    return [(event["action"], event["fields"]) for event in reversed(events["nodes"])]


def test_every_change_to_a_member_names_its_fields(api):
    ona, twin = (
        api.add(name="Ona")["id"],
        api.add(name="Ona", surname="Puig", phone="600000101")["id"],
    )
    change(api, ona, name="Ona", birthDate="1980-11-23", other={"Branch": "North"})
    link = add_detail(api, ona, link={"url": "https://example.org"})["links"][0]["id"]
    api.ok(
        "updateContactDetail",
        memberId=ona,
        id=link,
        detail={"link": {"url": "https://example.com"}},
    )
    api.ok("removeContactDetail", memberId=ona, id=link)
    api.ok("removeAttachment", id=attach(api, ona)["id"])
    relate(api, ona, twin)
    [relationship] = api.member(ona, "relationships { nodes { id } }")["relationships"]["nodes"]
    api.ok("removeRelationship", id=relationship["id"])
    api.ok("mergeMembers", primaryId=ona, secondaryId=twin)
    archive(api, ona)
    api.ok("restoreMember", id=ona)
    api.ok("anonymiseMember", id=ona)
    archive(api, ona, permanent=True)
    erased = [
        "name",
        "surname",
        "phone",
        "birthDate",
        "isActive",
        "other",
        "phones",
        "anonymisedAt",
    ]
    assert trail(api, ona) == [
        ("createMember", ["name"]),
        ("updateMember", ["birthDate", "other"]),
        *((f"{verb}ContactDetail", ["links"]) for verb in ("add", "update", "remove")),
        *((f"{verb}Attachment", ["attachments"]) for verb in ("add", "remove")),
        *((f"{verb}Relationship", ["relationships"]) for verb in ("add", "remove")),
        ("mergeMembers", ["surname", "phone", "phones"]),
        ("archiveMembers", ["archivedAt"]),
        ("restoreMember", ["archivedAt"]),
        ("anonymiseMember", erased),
        ("deleteMembers", []),
    ]
    assert trail(api, twin)[-1] == ("mergeMembers", ["mergedInto", "archivedAt"])


def test_groups_and_views_are_recorded(api):
    group, view = api.add_group(), add_view(api)
    api.ok("updateGroup", id=group, input={"title": "New", "addMemberIds": add_named(api, "Ona")})
    api.ok("deleteGroup", id=group)
    api.ok("updateView", id=view, input={"name": "View", "shared": True})
    api.ok("deleteView", id=view)
    assert trail(api, group) == [
        ("createGroup", ["title"]),
        ("updateGroup", ["title", "members"]),
        ("deleteGroup", []),
    ]
    assert trail(api, view) == [
        ("createView", ["name"]),
        ("updateView", ["shared"]),
        ("deleteView", []),
    ]


def test_an_event_says_who_and_when_to_its_own_organization(server, api):
    [ona] = add_named(server.key(api, "MEMBERS_WRITE"), "Ona")
    select = "nodes { id subjectId createdAt actor { name } }"
    [event] = api.listed("auditEvents", select, first=1)["nodes"]
    assert (event["subjectId"], event["actor"]) == (ona, {"name": "Key"})
    assert event["createdAt"] >= api.member(ona, "createdAt")["createdAt"]
    stranger = server.customer()
    assert stranger.get(event["id"], "AuditEvent", "action") is None
    assert trail(stranger, ona) == trail(api, "\x00") == []


def test_an_import_is_one_event(api):
    before = trail(api)
    api.imported([{"name": "Ona"}, {"name": "Pau"}])
    assert trail(api) == [*before, ("importMembers", [])]


def test_a_change_and_its_event_are_one_transaction(api, monkeypatch):
    [ona] = add_named(api, "Ona")
    assert api.refused("updateMember", id=ona, input={"name": "Pau"}, etag="old")
    assert trail(api, ona) == [("createMember", ["name"])]

    async def fail(*_):
        raise RuntimeError

    monkeypatch.setattr(audit, "record", fail)
    assert api.denied("createMember", organizationId=api.org, input={"name": "Pau"}) == "INTERNAL"
    assert api.names() == ["Ona"]
