from tests.support.members import add_named, archive, relate, relationships


def test_a_relationship_shows_from_both_ends(api):
    [acme], (ona, pau) = add_named(api, "Acme", type="ORGANIZATION"), add_named(api, "Ona", "Pau")
    relate(api, ona, acme, " employer ")
    relate(api, acme, pau)
    relate(api, ona, pau, "brother")
    job, client, family = (
        ("Ona", "employer", "Acme"),
        ("Acme", None, "Pau"),
        ("Ona", "brother", "Pau"),
    )
    assert relationships(api, ona) == [job, family]
    assert relationships(api, acme, "relatedType: CONTACT") == [job, client]
    assert relationships(api, pau, "relatedType: ORGANIZATION") == [client]
    assert relationships(api, acme, "relatedType: ORGANIZATION") == []

    archive(api, pau)
    assert relationships(api, ona) == [job]
    api.ok("restoreMember", id=pau)
    assert relationships(api, ona) == [job, family]


def test_two_different_members_of_one_organization_are_related_once_for_a_label(server, api):
    ona, pau, gone = add_named(api, "Ona", "Pau", "Gone")
    [stranger] = add_named(server.customer(), "Biel")
    archive(api, gone)
    relate(api, ona, pau, "Cosí")
    relate(api, ona, pau)
    for member, related, label, error in [
        (ona, pau, "cosi", ("DUPLICATE", "relatedMemberId")),
        (pau, ona, "Cosí", ("DUPLICATE", "relatedMemberId")),
        (ona, pau, " ", ("DUPLICATE", "relatedMemberId")),
        (ona, ona, None, ("INVALID", "relatedMemberId")),
        (ona, stranger, None, ("NOT_FOUND", "relatedMemberId")),
        (ona, gone, None, ("NOT_FOUND", "relatedMemberId")),
        (ona, pau, "\x00", ("INVALID", "label")),
    ]:
        arguments = {"memberId": member, "relatedMemberId": related, "label": label}
        assert api.refused("addRelationship", **arguments) == [error]
    assert len(relationships(api, ona)) == 2


def test_relationships_are_paged_and_removed(api):
    ona, pau = add_named(api, "Ona", "Pau")
    for label in "abc":
        relate(api, ona, pau, label)
    select = "{ nodes { id label } pageInfo { startCursor hasPreviousPage } }"
    last = api.member(pau, f"relationships(last: 2) {select}")["relationships"]
    before = last["pageInfo"]["startCursor"]
    rest = api.member(pau, f'relationships(last: 2, before: "{before}") {select}')["relationships"]
    assert [each["label"] for each in rest["nodes"] + last["nodes"]] == list("abc")
    assert [page["pageInfo"]["hasPreviousPage"] for page in (rest, last)] == [False, True]

    id = rest["nodes"][0]["id"]
    assert api.ok("removeRelationship", "deletedId", id=id)["deletedId"] == id
    assert [label for _, label, _ in relationships(api, ona)] == ["b", "c"]
    assert api.refused("removeRelationship", id=id) == [("NOT_FOUND", "id")]
