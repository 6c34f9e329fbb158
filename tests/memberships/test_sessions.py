import asyncio
import json
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial
from unittest import mock

import pytest

from app.access import attempts, passwords
from app.db.tables.users import UserSession
from app.memberships import expiry, sessions
from tests.support.accounts import Visitor, actions, reasons
from tests.support.client import eventually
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

    async def overtaken(password_hash, password, customer_key):
        if password == PASSWORD:
            await asyncio.to_thread(sign_in, api, user.email, "a wrong guess")
        return await matches(password_hash, password, customer_key)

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


def guess(api, email, peer, password="a wrong guess"):
    arguments = {"email": email, "password": password, "organizationAddress": api.address}
    return reasons(Visitor(api, peer), "signIn", **arguments)


def test_a_strangers_guesses_lock_out_only_the_stranger(server, api, monkeypatch):
    monkeypatch.setattr(attempts, "MAX_ATTEMPTS", 2)
    user = person(server, api)
    for same_line in ("2001:db8::1", "2001:db8::2"):
        assert guess(api, user.email, same_line) == ["SIGN_IN_WRONG"]
    assert guess(api, user.email, "2001:db8:0:1::1", PASSWORD) == sign_in(api, user.email) == []
    assert guess(api, user.email, "2001:db8::3", PASSWORD) == ["TOO_MANY_ATTEMPTS"]
    assert actions(api, user.user) == ["createUser", "lockOut", "signIn", "signIn"]


def test_guesses_from_many_addresses_lock_the_account_but_not_its_sessions(
    server, api, monkeypatch
):
    monkeypatch.setattr(attempts, "MAX_ATTEMPTS_IN_ALL", 4)
    user = person(server, api)
    for email in (user.email, new_email()):
        answers = at_once(*(partial(guess, api, email, f"192.0.2.{n}") for n in range(6)))
        assert sorted(answers) == [["SIGN_IN_WRONG"]] * 4 + [["TOO_MANY_ATTEMPTS"]] * 2
    assert sign_in(api, user.email) == ["LIMIT_EXCEEDED"]
    assert actions(api, user.user).count("lockOut") == 1
    user.ok("changePassword", currentPassword=PASSWORD, newPassword="a brand new password")
    assert sign_in(api, user.email, "a brand new password") == []


def test_a_flood_at_one_customer_leaves_the_others_their_places(server, api, monkeypatch):
    """The flood's hashes last until the other customer's user is in."""
    other, matches = server.customer(), passwords._matches
    user, began, user_is_in = person(server, other), threading.Event(), threading.Event()

    def slow_for_the_flood(password_hash, secret):
        if secret != PASSWORD.encode():
            began.set()
            assert user_is_in.wait(30)
        return matches(password_hash, secret)

    monkeypatch.setattr(passwords, "_matches", slow_for_the_flood)
    with ThreadPoolExecutor(20) as pool:
        flood = [pool.submit(guess, api, new_email(), f"192.0.2.{n}") for n in range(20)]
        eventually(began.is_set)
        assert [sign_in(other, user.email) for _ in range(3)] == [[]] * 3
        user_is_in.set()
    assert [each.result() for each in flood] == [["SIGN_IN_WRONG"]] * 20


def test_refreshing_swaps_the_token_once(server, api):
    old = person(server, api)
    refresh = "mutation { refreshSession { token } }"
    answers = at_once(*[partial(old.send, refresh)] * 4)
    [token] = (each["data"]["refreshSession"]["token"] for each in answers if "errors" not in each)
    assert old.error(refresh) == "UNAUTHENTICATED"
    assert api.using(token)("{ viewer { user { id } } }")["viewer"]["user"] == {"id": old.user}
    assert api.error(refresh) == "FORBIDDEN"


def test_refreshing_ends_a_week_after_signing_in(server, api):
    user, started = person(server, api), datetime.now(UTC)
    for hours in range(11, 7 * 24, 11):
        with mock.patch.object(
            sessions, "now", lambda later=timedelta(hours=hours): started + later
        ):
            payload = user.ok("refreshSession", "token expiresAt")
        user = api.using(payload["token"])
        lasts = datetime.fromisoformat(payload["expiresAt"]) - started
        assert abs(lasts - timedelta(hours=min(hours + 12, 7 * 24))) < timedelta(minutes=5)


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
