import asyncio
import json
import statistics
import time
from datetime import UTC, datetime, timedelta
from functools import partial
from unittest import mock

import pytest

from app.access import attempts, passwords
from app.db.tables.users import UserSession
from app.memberships import expiry
from tests.support.server import PASSWORD, Server
from tests.support.tenants import (
    at_once,
    expire,
    key_in,
    managed,
    new_email,
    person,
    sign_in,
    staff,
)


def test_signing_in_and_out(api):
    payload = api.using(None).ok(
        "signIn",
        "token expiresAt user { email }",
        email=" Admin@Example.ORG",
        password=PASSWORD,
        organizationAddress=api.address.upper(),
    )
    admin = api.using(payload["token"])
    query = """{ viewer { user { email } apiKey { name } organizations { totalCount
        nodes { id viewerPermissions managedOrganizations { totalCount } } } } }"""
    viewer = admin(query)["viewer"]
    assert (viewer["user"], viewer["apiKey"]) == ({"email": api.email}, None)
    [organization] = viewer["organizations"]["nodes"]
    assert organization["id"] == api.org
    assert len(organization["viewerPermissions"]) == 11
    assert api(query)["viewer"]["apiKey"] == {"name": "First key"}

    admin.ok("signOut")
    assert admin.error(query) == "UNAUTHENTICATED"


def test_the_payload_can_be_read_as_the_new_session(server, api):
    user, branch = staff(server, api, "Manager"), managed(api)
    payload = api.using(None).ok(
        "signIn",
        "expiresAt user { memberships { nodes { role { name } } } }",
        email=user.email,
        password=PASSWORD,
        organizationAddress=branch.address,
    )
    assert payload["user"]["memberships"]["nodes"] == [{"role": {"name": "Manager"}}]
    left = datetime.fromisoformat(payload["expiresAt"]) - datetime.now(UTC)
    assert timedelta(hours=11) < left <= timedelta(hours=12)


def test_the_address_may_be_left_out_while_there_is_one_customer(settings):
    with Server(settings, with_worker=False) as server:
        api = server.customer()
        user = person(server, api)
        attempt = partial(api.using(None).refused, "signIn", email=user.email, password=PASSWORD)
        assert attempt() == []
        other = server.customer()
        assert attempt() == [("REQUIRED", "organizationAddress")]
        assert attempt(organizationAddress=other.address) == [("INVALID_CREDENTIALS", "")]


def test_nothing_tells_an_unknown_email_from_a_wrong_password(api, monkeypatch):
    monkeypatch.undo()  # The real hasher.
    without_password = new_email()
    api.ok("createUser", input={"email": without_password})
    answers, seconds = set(), []
    for email in (api.email, new_email(), without_password, "\x00\ud800"):
        started = time.process_time()
        payload = api.using(None).mutate(
            "signIn", "token", email=email, password="wrong\ud800", organizationAddress=api.address
        )
        seconds.append(time.process_time() - started)
        answers.add(json.dumps(payload))
    [answer] = answers
    assert "INVALID_CREDENTIALS" in answer
    # Processor time, which load does not stretch. Without hashing it would be a tenth.
    assert min(seconds) > statistics.median(seconds) / 3


def test_parallel_guesses_do_not_outrun_the_throttle(server, api):
    user, other = person(server, api), person(server, api)
    answers = at_once(*[partial(sign_in, api, user.email, "a wrong guess")] * 20)
    assert sorted(answers) == [["INVALID_CREDENTIALS"]] * 10 + [["LIMIT_EXCEEDED"]] * 10
    assert sign_in(api, user.email.upper()) == ["LIMIT_EXCEEDED"]
    assert sign_in(api, other.email) == []
    with mock.patch.object(attempts, "WINDOW_MINUTES", 0):
        assert sign_in(api, user.email) == []


def test_parallel_right_passwords_all_succeed_even_with_one_try_left(server, api):
    user = person(server, api)
    with mock.patch.object(attempts, "MAX_ATTEMPTS", 2):
        assert sign_in(api, user.email, "a wrong guess") == ["INVALID_CREDENTIALS"]
        assert at_once(*[partial(sign_in, api, user.email)] * 14) == [[]] * 14


def test_a_right_guess_that_wrong_ones_overtake_is_not_told(server, api, monkeypatch):
    user, matches = person(server, api), passwords.matches

    async def overtaken(password_hash, password):
        if password == PASSWORD:
            await asyncio.to_thread(sign_in, api, user.email, "a wrong guess")
        return await matches(password_hash, password)

    monkeypatch.setattr(passwords, "matches", overtaken)
    monkeypatch.setattr(attempts, "MAX_ATTEMPTS", 1)
    assert sign_in(api, user.email) == ["LIMIT_EXCEEDED"]


def test_an_unknown_email_is_throttled_alike_and_success_starts_the_count_again(server, api):
    user = person(server, api)
    with mock.patch.object(attempts, "MAX_ATTEMPTS", 2):
        for _ in range(2):
            assert sign_in(api, user.email, "a wrong guess") == ["INVALID_CREDENTIALS"]
            assert sign_in(api, user.email) == []
        answers = [sign_in(api, "nobody@example.org") for _ in range(3)]
    assert answers == [["INVALID_CREDENTIALS"]] * 2 + [["LIMIT_EXCEEDED"]]


def test_sessions_expire_and_are_cleared_away(server, api):
    old, fresh = person(server, api), person(server, api)
    theirs = UserSession.c.user_id == key_in(old.user)
    expire(server, UserSession, theirs)
    assert old.error("{ viewer { user { id } } }") == "UNAUTHENTICATED"
    server.run(expiry.expire(server.db, server.settings))
    assert server.write(lambda session: session.all(UserSession.select().where(theirs))) == []
    assert fresh("{ viewer { user { id } } }")["viewer"]["user"] == {"id": fresh.user}


def test_a_users_email_is_unique_within_the_customer_in_any_case(server, api):
    values = {"email": "Åsa@Example.org", "password": "cafe\u0301 au lait", "name": " Åsa "}
    user = api.ok("createUser", "user { email name surname }", input=values)["user"]
    assert user == {"email": "åsa@example.org", "name": "Åsa", "surname": None}
    assert sign_in(api, "ÅSA@example.org", "café au lait") == []
    assert api.refused(
        "createUser", input={"email": "åSA@example.ORG", "password": "9 letters"}
    ) == [
        ("INVALID", "input.password"),
        ("DUPLICATE", "input.email"),
    ]
    server.customer().ok("createUser", input={"email": "åsa@example.org"})


@pytest.mark.parametrize(
    ("field", "value"),
    [("email", "a@b\r\nBcc: c@d.org"), ("password", "ten letters\ud800"), ("name", "\x00")],
    ids=["email", "password", "name"],
)
def test_bad_users_are_refused(api, field, value):
    values = {"email": new_email(), field: value}
    assert api.refused("createUser", input=values) == [("INVALID", f"input.{field}")]
