import time
from functools import partial
from unittest import mock

import pytest

from app.access import attempts
from app.db.tables.users import PasswordReset
from app.memberships import password_resets
from tests.support import changes
from tests.support.accounts import Visitor, actions, reasons, reset_code, reset_codes, tables_with
from tests.support.client import eventually
from tests.support.server import PASSWORD
from tests.support.tenants import at_once, expire, key_in, mail_to, new_email, person, sign_in

NEW = "a brand new password"
VIEWER = "{ viewer { user { id } } }"
WRONG = ["RESET_CODE_WRONG"]


@pytest.fixture(autouse=True)
def _prompt_answers(monkeypatch):
    monkeypatch.setattr(password_resets, "ANSWER_SECONDS", 0)


def ask(api, email, peer="127.0.0.1"):
    arguments = {"email": email, "organizationAddress": api.address}
    return reasons(Visitor(api, peer), "requestPasswordReset", **arguments)


def use(api, code, password=NEW):
    return reasons(api.using(None), "resetPassword", code=code, newPassword=password)


def test_nothing_changes_until_the_code_is_used(server, api):
    user = person(server, api)
    code = reset_code(server, api, user.email)
    assert user(VIEWER) and sign_in(api, user.email) == []
    eventually(lambda: not tables_with(server, code))
    assert use(api, code, "short") == ["PASSWORD_LENGTH"]

    with mock.patch.object(attempts, "MAX_ATTEMPTS", 1):
        sign_in(api, user.email, "forgotten")
        assert sign_in(api, user.email) == ["LIMIT_EXCEEDED"]
        assert use(api, f" {code}\n") == []
        assert sign_in(api, user.email, NEW) == []
    assert sign_in(api, user.email) == ["INVALID_CREDENTIALS"]
    assert user.error(VIEWER) == "UNAUTHENTICATED"
    assert actions(api, user.user)[-2:] == ["resetPassword", "signIn"]
    assert changes.told(api, None)[-2] == ("user.updated", user.user)
    [notice] = eventually(lambda: mail_to(server, user.email)[1:])
    assert notice["Subject"] == "Your password was reset"


def test_a_reset_signs_nobody_in(server, api):
    code = reset_code(server, api, person(server, api).email)
    both = """mutation($code: String!, $new: String!) {
        resetPassword(code: $code, newPassword: $new) { errors { code } } signOut { deletedId } }"""
    assert api.using(None).error(both, code=code, new=NEW) == "UNAUTHENTICATED"


def test_a_code_works_once_and_takes_the_others_with_it(server, api):
    user = person(server, api)
    first, second = (reset_code(server, api, user.email) for _ in range(2))
    assert sorted(at_once(*[partial(use, api, first)] * 5)) == [[]] + [WRONG] * 4
    assert use(api, second) == WRONG


def test_a_code_ends_with_its_hour_or_with_the_password(server, api):
    user = person(server, api)
    code = reset_code(server, api, user.email)
    expire(server, PasswordReset, PasswordReset.c.user_id == key_in(user.user))
    assert use(api, code) == WRONG
    code = reset_code(server, api, user.email)
    assert reasons(api.using(None), "acceptInvitation", code=code) == ["INVITATION_CODE_WRONG"]
    user.ok("changePassword", currentPassword=PASSWORD, newPassword=NEW)
    for given in (code, "", "\x00\ud800"):
        assert use(api, given) == WRONG


def test_a_code_opens_no_namesake_at_another_customer(server):
    email = new_email()
    api, other = server.customer(email=email), server.customer(email=email)
    assert use(api, reset_code(server, api, email)) == []
    assert (sign_in(api, email, NEW), sign_in(other, email)) == ([], [])


def test_any_email_gets_the_same_answer_after_the_same_wait(server, api, monkeypatch):
    monkeypatch.setattr(password_resets, "ANSWER_SECONDS", 0.2)
    user, unknown = person(server, api), new_email()
    nowhere = Visitor(api, "127.0.0.1")
    nowhere.address = "0x0"
    for place, email in ((api, user.email), (api, unknown), (api, "\x00"), (nowhere, user.email)):
        started = time.monotonic()
        assert ask(place, email) == []
        assert time.monotonic() - started >= 0.2
    assert len(eventually(lambda: reset_codes(server, user.email))) == 1
    assert tables_with(server, unknown) == set() and mail_to(server, unknown) == []


def test_requests_are_throttled_by_account_and_by_address(server, api, monkeypatch):
    user, too_many = person(server, api), ["TOO_MANY_RESETS"]
    for email in (user.email, new_email()):
        answers = at_once(*(partial(ask, api, email, f"192.0.2.{n}") for n in range(5)))
        assert sorted(answers) == [[]] * 3 + [too_many] * 2
    assert sign_in(api, user.email) == []

    monkeypatch.setattr(attempts, "MAX_RESETS_FROM_NETWORK", 2)
    assert [ask(api, new_email(), "192.0.2.99") for _ in range(3)] == [[], [], too_many]
    assert ask(api, new_email()) == ask(server.customer(), new_email(), "192.0.2.99") == []
