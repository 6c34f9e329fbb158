"""Shortcuts for what hangs on a member. Members are named by their ids."""

from tests.support.client import File

DETAILS = """email phone emails { id address label isPrimary } phones { id number label isPrimary }
    addresses { id street city region postcode country label isPrimary } links { id url label }"""
ATTACHMENTS = "attachments { totalCount nodes { id filename contentType size description url } }"


def add_named(api, *names, **values):
    return [api.add(name=name, **values)["id"] for name in names]


def change(api, member, **values):
    api.ok("updateMember", id=member, input=values)


def archive(api, *members, **arguments):
    api.ok("deleteMembers", organizationId=api.org, ids=members, **arguments)


def add_detail(api, member, **detail):
    """The member's contact details afterwards."""
    select = f"member {{ {DETAILS} }}"
    return api.ok("addContactDetail", select, memberId=member, detail=detail)["member"]


def relate(api, member, related, label=None):
    api.ok("addRelationship", memberId=member, relatedMemberId=related, label=label)


def relationships(api, member, arguments="first: 50"):
    """As (member's name, label, related member's name)."""
    select = "totalCount nodes { label member { name } relatedMember { name } }"
    found = api.member(member, f"relationships({arguments}) {{ {select} }}")["relationships"]
    assert found["totalCount"] == len(found["nodes"])
    return [(r["member"]["name"], r["label"], r["relatedMember"]["name"]) for r in found["nodes"]]


def attach(api, member, content=b"text", name="note.txt", media_type="text/plain", **arguments):
    file, select = File(content, name, media_type), f"member {{ {ATTACHMENTS} }}"
    payload = api.ok("addAttachment", select, memberId=member, file=file, **arguments)
    return payload["member"]["attachments"]["nodes"][-1]


def add_view(api, name="View", **values):
    payload = api.ok(
        "createView", "view { id }", organizationId=api.org, input=values | {"name": name}
    )
    return payload["view"]["id"]


def group_titles(api, member):
    found = api.member(member, "groups(first: 500) { totalCount nodes { title } }")["groups"]
    assert found["totalCount"] == len(found["nodes"])
    return [group["title"] for group in found["nodes"]]


def names_in(api, group):
    found = api.get(group, "Group", "members(first: 500) { totalCount nodes { name } }")["members"]
    assert found["totalCount"] == len(found["nodes"])
    return [member["name"] for member in found["nodes"]]
