"""Every problem has a reason of its own, which the manual lists."""

import ast
from collections import Counter
from string import Formatter

from app.notices import NoticeReason
from tests.support import reasons
from tests.support.client import ROOT

LISTS = {each.__name__: each for each in reasons.lists_of() + reasons.lists_of(NoticeReason)}


def blanks(reason):
    return {name for _, name, _, _ in Formatter().parse(reason.template) if name}


def uses():
    """Each mention of a reason in the source, with the call that it is the first argument of."""
    for path in (ROOT / "app").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            for child in ast.iter_child_nodes(node):
                match child:
                    case ast.Attribute(value=ast.Name(id=name), attr=attr) if name in LISTS:
                        is_call = isinstance(node, ast.Call) and node.args[:1] == [child]
                        yield LISTS[name][attr], node if is_call else None


def test_the_manual_lists_every_reason():
    assert (ROOT / "docs/reasons.md").read_text() == reasons.page(), "run `make schema`"


def test_a_name_has_one_meaning_and_is_in_use():
    names = Counter(name for each in LISTS.values() for name in each.__members__)
    assert [name for name, count in names.items() if count > 1] == []
    assert set(names) - {reason.name for reason, _ in uses()} == set()


def test_no_message_is_passed_in_as_a_detail():
    assert [name for each in LISTS.values() for name in each if "message" in blanks(name)] == []


def test_the_details_are_exactly_the_blanks_of_the_message():
    calls = [(reason, call) for reason, call in uses() if call]
    assert len(calls) > 100
    for reason, call in calls:
        given = {keyword.arg for keyword in call.keywords}
        if ast.unparse(call.func) in ("Refusal.of", "Problem.of") and None not in given:
            assert given == blanks(reason), reason
        elif ast.unparse(call.func) == "Notice.of" and None not in given:
            assert given - {"header", "row"} <= blanks(reason) <= given, reason


def test_problems_of_one_code_are_told_apart(api):
    wrong = {
        "name": "x" * 201,
        "surname": "a\x00",
        "email": "nobody",
        "phone": "123",
        "birthDate": "1980-04-31",
    }
    expected = [
        ("TOO_LONG", {"max": 200, "length": 201}),
        ("CONTROL_CHARACTER", {"character": "U+0000"}),
        ("EMAIL_MALFORMED", {}),
        ("PHONE_INVALID_IN_COUNTRY", {"country": "ES"}),
        ("NO_SUCH_DAY", {}),
    ]
    select = "code reason details"
    payload = api.mutate(
        "createMember", "errors { %s }" % select, organizationId=api.org, input=wrong
    )
    job = api.get(api.imported([wrong])["id"], "Job", "errors { nodes { %s } }" % select)
    for errors in (payload["errors"], job["errors"]["nodes"]):
        assert [(each["reason"], each["details"]) for each in errors] == expected
        assert {each["code"] for each in errors} == {"INVALID"}


def test_a_failed_job_has_a_reason(api):
    job = api.imported([{"name": "Ada"}, {"email": "nobody"}], onError="REJECT_ALL")
    failure = api.get(job["id"], "Job", "failure { reason details }")["failure"]
    assert failure == {"reason": "ALL_REJECTED", "details": {"failed": 1}}
