"""What must hold for each of a member's fields, asked of the API alone."""

from tests.support.client import http

TEXTS = ("Quist", "Zorn")
VALUES = {
    "type": ("VENUE", "ORGANIZATION"),
    "email": ("quist@example.org", "zorn@example.org"),
    "phone": ("+34600000101", "+34600000102"),
    "birthDate": ("1980-11-23", "1975-02-03"),
    "weight": ("2.5", "3"),
    "isActive": (False, True),
}


class Field:
    """The first of its two values is not its default. Other members are told by `other.n`."""

    def __init__(self, api, name):
        self.api, self.name = api, name
        self.value, self.another = VALUES.get(name, TEXTS)
        self.default = self.of(self.add(None))

    def add(self, value, **more):
        return self.api.add(**{"other": {"n": "x"}, **more, self.name: value})["id"]

    def clear(self):
        self.api.ok("deleteMembers", organizationId=self.api.org, all=True)

    def of(self, member):
        return self.api.member(member, self.name)[self.name]


def merging_loses_no_value(field):
    def merge(kept, offered):
        ids = {"primaryId": field.add(kept), "secondaryId": field.add(offered)}
        return ids["primaryId"], field.api.mutate("mergeMembers", select, **ids)

    select = "conflicts { field kept discarded } member { emails { address } phones { number } }"
    if field.default is None:
        assert field.of(merge(None, field.value)[0]) == field.value
        field.clear()
    member, payload = merge(field.value, field.another)
    assert field.of(member) == field.value
    if field.name == "type":
        assert payload["errors"][0]["code"] == "TYPE_MISMATCH"
    elif field.name in ("email", "phone"):
        assert len(payload["member"][f"{field.name}s"]) == 2
    else:
        conflict = {"field": field.name, "kept": field.value, "discarded": field.another}
        assert payload["conflicts"] == [conflict]


def a_value_keeps_a_member_from_being_empty(field):
    given = {"organizationId": field.api.org, "input": {field.name: field.value}}
    refusals = field.api.refused("createMember", **given)
    assert refusals == ([] if field.default is None else [("INVALID", "input")])


def erasure_removes_it(field):
    member = field.add(field.value)
    field.api.ok("anonymiseMember", id=member)
    # An anonymised member is inactive, and is still a venue or a person.
    stays = field.name in ("type", "isActive")
    placeholder = "Anonymised member" if field.name == "name" else field.default
    assert field.of(member) == (field.value if stays else placeholder)


def undo_puts_it_back(field):
    key, match_on = ("nationalId", "NATIONAL_ID")
    if field.name == key:
        key, match_on = ("memberNumber", "MEMBER_NUMBER")
    member = field.add(field.value, **{key: "K1"})
    changes = [{key: "K1", field.name: field.another}]
    job = field.api.imported(changes, onExisting="UPDATE", matchOn=match_on)
    assert field.of(member) == field.another
    field.api.undo(job["id"])
    assert field.of(member) == field.value


def it_is_exported_and_imported(field):
    api = field.api
    member = field.add(field.value, other={"n": "exported"})
    only = {"other": {"key": "n", "value": {"eq": "exported"}}}
    url = api.ok("exportMembers", "url", organizationId=api.org, filter=only)["url"]
    exported = http.get(url).content
    api.ok("deleteMembers", organizationId=api.org, ids=[member])
    assert api.imported(exported)["added"] == 1
    assert api.members(f"{field.name} other", filter=only) == [
        {field.name: field.value, "other": {"n": "exported"}}
    ]


CHECKS = [
    merging_loses_no_value,
    a_value_keeps_a_member_from_being_empty,
    erasure_removes_it,
    undo_puts_it_back,
    it_is_exported_and_imported,
]


def check_all(api, name):
    field = Field(api, name)
    for check in CHECKS:
        check(field)
        field.clear()
