"""The way from a mail to an account, in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from app.access import passwords
from tests.support.client import eventually, http
from tests.support.server import PASSWORD
from tests.support.sqlite import sqlite_server
from tests.support.tenants import CHEAP_HASHER, mail_to, new_email, person, role, sign_in

NEW = "a brand new password"
PHONE = {"width": 360, "height": 640}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with sqlite_server(tmp_path_factory.mktemp("data")) as running:
        running.customer("Another customer")
        yield running


@pytest.fixture(autouse=True)
def _settings(server, monkeypatch):
    monkeypatch.setattr(server.settings, "public_url", f"{server.url}/")
    monkeypatch.setattr(passwords, "_hasher", CHEAP_HASHER)


def letter(server, email):
    return eventually(lambda: mail_to(server, email))[0].get_content()


def invitation(server, api, email):
    api.ok("inviteUser", organizationId=api.org, email=email, roleId=role(api, "Manager"))
    return letter(server, email)


def link_in(text):
    [link] = re.findall(r"^http\S+", text, re.MULTILINE)
    return link


def press(page, name):
    page.get_by_role("button", name=name).click()


def choose(page, password, again=None):
    page.get_by_label("New password").fill(password)
    page.get_by_label("The same again").fill(again or password)
    press(page, "Set the password")


def shows(page, heading):
    expect(page.get_by_role("heading")).to_have_text(heading)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_volunteer_joins_from_the_mail_on_a_phone(server, api, page):
    email, requested = f"{'long' * 10}.{new_email()}", []
    link = link_in(invitation(server, api, email))
    page.on("request", lambda request: requested.append(request.url))
    page.set_viewport_size(PHONE)
    page.goto(link)
    shows(page, "You are invited")
    assert page.url == f"{server.url}/account"
    assert not any("graphql" in url for url in requested)

    press(page, "Accept")
    choose(page, NEW, again="something else")
    expect(page.get_by_role("alert")).to_contain_text("differ")
    choose(page, "short")
    expect(page.get_by_role("alert")).to_contain_text("10 to 1,000 characters")
    choose(page, NEW)
    page.get_by_label("Given name").fill("<b>Zoë</b>")
    press(page, "Finish")
    shows(page, "All set")

    assert sign_in(api, email, NEW) == []
    [_, joined] = api.listed("memberships", "nodes { status user { name } }", first=5)["nodes"]
    assert joined == {"status": "ACTIVE", "user": {"name": "<b>Zoë</b>"}}
    assert page.evaluate("sessionStorage.length + localStorage.length") == 0
    assert not any("rbi_" in url for url in requested)

    page.goto(link)
    press(page, "Accept")
    expect(page.get_by_role("alert")).to_contain_text("Ask for a new invitation")


def test_a_user_with_a_password_only_accepts(server, api, page):
    user = person(server, api)
    page.goto(link_in(invitation(server, api, user.email)))
    press(page, "Accept")
    shows(page, "All set")
    assert sign_in(api, user.email, PASSWORD) == []


def test_a_forgotten_password_is_reset_from_the_sign_in(server, api, page):
    user = person(server, api)
    page.goto(f"{server.url}/import")
    page.get_by_role("link", name="Forgot your password?").click()
    shows(page, "Forgot your password?")
    page.get_by_label("Email").fill(user.email)
    press(page, "Send the mail")
    page.get_by_label("Organization's address").fill(api.address)
    press(page, "Send the mail")
    shows(page, "Check your mail")

    link = link_in(letter(server, user.email))
    page.goto(link)
    choose(page, NEW)
    shows(page, "All set")
    assert sign_in(api, user.email, NEW) == []

    page.goto(link)
    choose(page, PASSWORD)
    press(page, "Ask for a new code")
    shows(page, "Forgot your password?")


def test_without_an_address_the_mail_has_a_code_to_enter(server, api, page, monkeypatch):
    monkeypatch.setattr(server.settings, "public_url", None)
    text = invitation(server, api, new_email())
    assert "http" not in text
    page.goto(f"{server.url}/account")
    press(page, "I have a code")
    page.get_by_label("Code").fill("nonsense")
    press(page, "Continue")
    expect(page.get_by_role("alert")).to_contain_text("not a whole code")
    page.get_by_label("Code").fill(re.search(r"rbi_\S+", text)[0])
    press(page, "Continue")
    shows(page, "You are invited")


def test_the_page_works_under_a_path_prefix(server, api, page):
    def behind_a_proxy(route):
        assert "/roll/" in route.request.url
        route.fulfill(response=route.fetch(url=route.request.url.replace("/roll/", "/")))

    link = link_in(invitation(server, api, person(server, api).email))
    page.route(f"{server.url}/**", behind_a_proxy)
    page.goto(link.replace("/account", "/roll/account"))
    press(page, "Accept")
    shows(page, "All set")
    page.unroute_all(behavior="wait")


@pytest.mark.parametrize("name", ["Club", "Société"])
def test_a_link_comes_from_the_settings_and_never_from_the_request(server, monkeypatch, name):
    own_page = "https://app.example.org/a/rather/long/path/to/the/account/page?from=mail"
    monkeypatch.setattr(server.settings, "account_url", own_page)
    api = server.customer(name, email=new_email())
    query = (
        'mutation { requestPasswordReset(email: "%s", organizationAddress: "%s") { __typename } }'
    )
    forged = {"Host": "evil.example", "X-Forwarded-Host": "evil.example"}
    body = {"query": query % (api.email, api.address)}
    http.post(f"{server.url}/graphql", json=body, headers=forged)

    [message] = eventually(lambda: mail_to(server, api.email))
    code = re.search(r"rbr_\S+", message.get_payload())[0]  # As it stands in the file.
    assert link_in(message.get_content()) == f"{own_page}#code={code}"
