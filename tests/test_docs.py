"""The README and the docs say what is true: their examples run, and their names exist.

Each ```graphql block runs for a new customer. Its variables get their values by name from `VALUES`,
or from a ```json block right after it. `$id` and `$etag` are those of the root field's noun.
"""

import json
import re
from contextlib import suppress

import pytest
from graphql import NonNullTypeNode, OperationDefinitionNode, parse

from app.errors import ErrorCode
from tests.support import tenants
from tests.support.client import ROOT, File, contract, numbered_csv
from tests.support.receiver import LOOPBACK
from tests.support.server import PASSWORD
from tests.support.sqlite import sqlite_server

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"```graphql\n(.*?)```(?:\s*```json\n(.*?)```)?", re.DOTALL)


def _member(api, number):
    values = {"name": "Ona", "surname": f"Puig {number}", "birthDate": "1980-11-23"}
    contact = {"email": f"ona{number}@example.org", "phone": f"+3460000010{number}"}
    return api.add(memberNumber=f"EX-{number}", nationalId=f"{number}X", **values, **contact)["id"]


def _job(known):
    job = known.api.start_import(numbered_csv(3, start=3))
    return known.api.finished(job)["id"] if known.server.with_worker else job


def _invitation(known):
    api, email = known.api, tenants.new_email()
    api.ok("inviteUser", organizationId=api.org, email=email, roleId=known["roleId"])
    return tenants.code_for(known.server, email)


def _made(known, mutation, noun, **arguments):
    return tenants.made(known.api, mutation, noun, organizationId=known.api.org, **arguments)


VALUES = {
    "organizationId": lambda known: known.api.org,
    "parentId": lambda known: known.api.org,
    "managedOrganizationId": lambda known: tenants.managed(known.api).org,
    "address": lambda known: known.api.address,
    "organizationAddress": lambda known: known.api.address,
    "memberId": lambda known: _member(known.api, 1),
    "primaryId": lambda known: known["memberId"],
    "secondaryId": lambda known: _member(known.api, 2),
    "relatedMemberId": lambda known: known["secondaryId"],
    "memberIds": lambda known: [known["memberId"], known["secondaryId"]],
    "ids": lambda known: known["memberIds"],
    "groupId": lambda known: known.api.add_group(memberIds=known["memberIds"]),
    "viewId": lambda known: _made(known, "createView", "view", input={"name": "Mine"}),
    "file": lambda known: File(numbered_csv(3).encode()),
    "members": lambda known: [{"memberNumber": "EX-3", "name": "Pau"}],
    "jobId": _job,
    "userId": lambda known: tenants.person(known.server, known.api).user,
    "roleId": lambda known: tenants.new_role(known.api, "MEMBERS_READ"),
    "membershipId": lambda known: tenants.staff(known.server, known.api, "Canvasser").membership,
    "apiKeyId": lambda known: tenants.own_key(known.api).key,
    "censusId": lambda known: tenants.census(known.api, known["groupId"]),
    "electionId": lambda known: tenants.election(known.api),
    "email": lambda known: known.api.email,
    "password": lambda known: PASSWORD,
    "currentPassword": lambda known: PASSWORD,
    "contextPassword": lambda known: PASSWORD,
    "newPassword": lambda known: f"another {PASSWORD}",
    "code": _invitation,
    "url": lambda known: f"{known.api.url}/nothing-here",
}
FOR_USERS = {"signOut", "changePassword", "resetMemberPassword"}
ON_AN_IDLE_SERVER = re.compile(r"\b(signIn|cancelJob)\b")
"""One needs no address where there is a single customer; the other needs an unfinished job."""


class Known(dict):
    """The values of one example's variables, each made when it is first asked for."""

    def __init__(self, server, root_field):
        self.server, self.api, self.root_field = server, server.customer(), root_field
        tenants.set_quota(server, self.api, enabled=True)

    def __missing__(self, name):
        if name == "id":
            nouns = (each for each in VALUES if each.endswith("Id"))
            fitting = [each for each in nouns if each[:-2].lower() in self.root_field.lower()]
            return self[max(fitting, key=len, default="memberId")]
        if name == "etag":
            return self.api.get(self["id"], "Versioned", "etag")["etag"]
        return self.setdefault(name, VALUES[name](self))


def examples():
    for page in PAGES:
        text = page.read_text()
        for found in EXAMPLE.finditer(text):
            line = text.count("\n", 0, found.start()) + 1
            yield pytest.param(*found.groups(), id=f"{page.name}:{line}")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with sqlite_server(
        tmp_path_factory.mktemp("data"), webhook_allowed_networks=LOOPBACK
    ) as running:
        yield running


def run_example(server, text, following_json=None):
    [operation] = (e for e in parse(text).definitions if isinstance(e, OperationDefinitionNode))
    root_field = operation.selection_set.selections[0].name.value
    known, given, variables = Known(server, root_field), {}, {}
    # The block may as well be a sketch of the answer.
    with suppress(ValueError):
        given = json.loads(following_json or "{}")
    for definition in operation.variable_definitions or ():
        name = definition.variable.name.value
        if name in (*VALUES, "id", "etag"):
            variables[name] = known[name]
        elif name in given:
            variables[name] = given[name]
        elif isinstance(definition.type, NonNullTypeNode) and not definition.default_value:
            pytest.fail(f"${name} needs a default, or one of these names: {', '.join(VALUES)}")

    api = tenants.first_admin(server, known.api) if root_field in FOR_USERS else known.api
    kind = operation.operation.value
    streams = kind == "subscription"
    answers = list(api.events(text, **variables)) if streams else [api.send(text, **variables)]
    assert answers
    for answer in answers:
        assert "errors" not in answer, answer["errors"]
        for result in answer["data"].values():
            assert result is not None, "it found nothing"
            if kind == "mutation":
                assert result.get("errors") == [], "a mutation must select `errors`, and have none"


@pytest.mark.parametrize(("text", "following_json"), list(examples()))
def test_an_example_runs(server, tmp_path, text, following_json):
    if ON_AN_IDLE_SERVER.search(text):
        with sqlite_server(tmp_path, with_worker=False) as idle:
            run_example(idle, text, following_json)
    else:
        run_example(server, text, following_json)


@pytest.mark.parametrize(
    "text",
    [
        "{ organization { nickname } }",
        '{ member(id: "mem_1") { id } }',
        'mutation($id: ID!) { updateMember(id: $id, input: {email: "@"}) { errors { code } } }',
        'mutation($id: ID!) { updateMember(id: $id, input: {email: "@"}) { member { id } } }',
        'subscription { jobProgress(jobId: "job_1") { id } }',
    ],
)
def test_a_wrong_example_is_noticed(server, text):
    with pytest.raises(AssertionError):
        run_example(server, text)


def test_the_rest_mapping_names_only_what_the_schema_has():
    text, types = (ROOT / "docs/rest-mapping.md").read_text(), contract().type_map
    named = re.findall(r"`([A-Z]\w+)\.(\w+)`", text)
    called = re.findall(r"`(\w+)\(([\w:, ]+)\)`", text)
    assert named and called
    for owner, name in named:
        assert name in (getattr(types[owner], "fields", None) or types[owner].values), owner
    fields = [field for each in types.values() for field in getattr(each, "fields", {}).items()]
    for name, arguments in called:
        wanted = set(re.findall(r"\w+", arguments))
        offered = (getattr(field, "args", {}) for each, field in fields if each == name)
        assert any(wanted <= set(each) for each in offered), name


def test_every_error_code_is_explained():
    text = (ROOT / "docs/api.md").read_text()
    assert [code for code in ErrorCode if f"| `{code}` |" not in text] == []
