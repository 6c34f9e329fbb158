"""The import page in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.support import tenants
from tests.support.client import ROOT, numbered_csv
from tests.support.import_page import button, drop, enter, expect_state
from tests.support.server import PASSWORD
from tests.support.sqlite import jobs_held, sqlite_server

SAMPLES = ROOT / "tests/samples"
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with sqlite_server(tmp_path_factory.mktemp("data")) as running:
        yield running


def sign_in(page, email, password=PASSWORD):
    page.get_by_label("Email", exact=True).fill(email)
    page.get_by_label("Password").fill(password)
    button(page, "Sign in").click()


def test_from_a_dropped_file_through_corrections_to_members_and_back(api, page):
    enter(page, api)
    assert page.url == f"{api.url}/import"
    drop(page, "Code,name,email,Notes\n7,Ona,ona@example.org,a\n8,Pau,pau@,b\n9,Biel,,c\n")
    expect_state(page, "3 rows checked", 2, 0, 0, 1)
    expect(page.locator("#error-rows td").nth(1)).to_have_text("Email")

    page.locator("#columns").get_by_label("Code").select_option("Member number")
    page.locator("#columns").get_by_label("Notes").select_option("Leave out")
    expect(button(page, "Import 2 members")).to_be_hidden()
    button(page, "Check again").click()
    expect(button(page, "Import 2 members")).to_be_visible()
    assert api.count() == 0
    button(page, "Import 2 members").click()
    expect_state(page, "Import finished", 2, 0, 0, 1)
    assert api.members("memberNumber name other", sort={"field": "NAME"}) == [
        {"memberNumber": "9", "name": "Biel", "other": {}},
        {"memberNumber": "7", "name": "Ona", "other": {}},
    ]

    with page.expect_download() as report:
        button(page, "Download these rows").click()
    assert "pau@" in report.value.path().read_text()

    expect(page.locator("#member-rows tr")).to_have_count(2)
    page.get_by_label("Search members").fill("biel")
    expect(page.locator("#member-rows td:first-child")).to_have_text(["Biel"])

    button(page, "Import another file").click()
    button(page, "Import finished 2 added, 1 rejected").click()
    button(page, "Undo this import").click()
    button(page, "Undo it").click()
    expect_state(page, "Import undone", 2, 0, 0, 0)
    expect(page.get_by_text("No member matches that.")).to_be_visible()
    assert api.count() == 0


def test_a_job_survives_a_reload_and_a_lost_connection_and_can_be_canceled(server, api, page):
    enter(page, api)
    drop(page, numbered_csv(1500))
    expect_state(page, "1,500 rows checked")
    with jobs_held(server, after_rows=1000):
        button(page, "Import 1,500 members").click()
        expect(page.get_by_role("progressbar")).to_have_attribute("value", "66")
        expect_state(page, "Importing", 1000, 0, 0, 0)

        def cut_subscriptions(route):
            route.abort() if "subscription" in route.request.post_data else route.fallback()

        page.route("**/graphql", cut_subscriptions)
        page.reload()
        expect(page.get_by_text("The connection was lost")).to_be_visible()
        page.unroute("**/graphql")
        expect_state(page, "Importing", 1000, 0, 0, 0)
        expect(page.get_by_text("The connection was lost")).to_be_hidden()
        button(page, "Cancel").click()
        expect_state(page, "Import canceled", 1000, 0, 0, 0)
    assert api.count() == 1000
    button(page, "Show more members").click()
    expect(page.locator("#member-rows tr")).to_have_count(60)


def test_the_chosen_organization_and_date_order_outlive_a_reload(server, api, page):
    tenants.set_quota(server, api, enabled=True)
    branch = tenants.managed(api, "Branch")
    enter(page, api)
    page.get_by_role("combobox", name="Organization").select_option("Branch")
    page.locator("#file").set_input_files(SAMPLES / "ambiguous-dates.csv")
    expect_state(page, "cannot be imported yet")
    expect(page.get_by_label("05/11/1980 means")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("05/11/1980 means").select_option("May 11")
    button(page, "Check again").click()
    expect_state(page, "2 rows checked")

    page.reload()
    with page.expect_file_chooser() as chooser:
        button(page, "Choose the file again").click()
    chooser.value.set_files(SAMPLES / "ambiguous-dates.csv")
    button(page, "Import 2 members").click()
    expect_state(page, "Import finished")
    assert branch.members("birthDate") == [{"birthDate": "1980-05-11"}, {"birthDate": "1975-01-02"}]
    assert api.count() == 0


def test_text_stays_text_and_fits_a_phone(server, page):
    api = server.customer(name=MARKUP + " and a name that goes on" * 4)
    page.set_viewport_size({"width": 340, "height": 700})
    enter(page, api)
    long = "x" * 60
    drop(page, f"name,email,{MARKUP}{long}\n{MARKUP}{long},{long}@example.org,1\nA,@,\n", MARKUP)
    expect(page.locator("#columns")).to_contain_text(MARKUP)
    expect(page.locator("#errors")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    button(page, "Import 1 member").click()
    for place in ("#organization", "#file-name", "#member-rows"):
        expect(page.locator(place)).to_contain_text(MARKUP)
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    expect(page.locator("img")).to_have_count(1)


def test_the_policy_lets_no_markup_or_inline_script_in(api, browser):
    with browser.new_page() as page:
        policy = page.goto(f"{api.url}/import").headers["content-security-policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy
        attempt = "() => { try { document.body.innerHTML = '<b>' } catch (e) { return e.name } }"
        assert page.evaluate(attempt) == "TypeError"


def test_by_keyboard_alone_from_signing_in_to_signing_out(server, api, page):
    server.customer(name="Another club")

    def press(name):
        expect(button(page, name)).to_be_visible()
        for _ in range(30):
            if page.evaluate("document.activeElement.textContent") == name:
                return page.keyboard.press("Enter")
            page.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {name}")

    page.goto(f"{api.url}/import")
    expect(page.get_by_label("Email", exact=True)).to_be_focused()
    page.keyboard.type(api.email)
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")
    expect(page.get_by_label("Organization's address")).to_be_focused()
    page.keyboard.type(f"{api.address}\n")
    with page.expect_file_chooser() as chooser:
        press("Choose a file")
    chooser.value.set_files(SAMPLES / "bad-rows.csv")
    expect(page.locator("#headline")).to_be_focused()
    press("Import 2 members")
    press("Undo this import")
    press("Undo it")
    expect_state(page, "Import undone", 2, 0, 0, 0)
    session = api.using(page.evaluate("sessionStorage.getItem('rollbook:credential')"))
    assert session.count() == 0
    press("Sign out")
    expect(page.get_by_label("Email", exact=True)).to_be_focused()
    assert session.error("{ organization { id } }") == "UNAUTHENTICATED"
    assert page.evaluate("sessionStorage.length") == 0


def test_signing_in_asks_which_customer_and_says_what_is_wrong(server, api, page):
    other = server.customer(name="Another club")
    page.goto(f"{server.url}/import#token=revoked")
    expect(page.get_by_role("alert")).to_contain_text("unknown, expired or revoked")
    sign_in(page, other.email, "not the password")
    page.get_by_label("Organization's address").fill(other.address)
    button(page, "Sign in").click()
    expect(page.get_by_role("alert")).to_contain_text("password")
    sign_in(page, other.email)
    expect(page.locator("#organization option")).to_have_text(["Another club"])


def test_a_file_whose_upload_failed_cannot_pass_on_anothers_check(api, page):
    enter(page, api)
    drop(page, numbered_csv(2))
    expect(button(page, "Import 2 members")).to_be_visible()
    page.route("**/graphql", lambda route: route.abort())
    drop(page, numbered_csv(9))
    expect(page.get_by_role("alert")).to_contain_text("The upload failed")
    expect(button(page, "Choose a file")).to_be_visible()


def test_a_key_gets_as_far_as_its_scopes_allow(server, api, page):
    def use(*scopes):
        page.get_by_label("API key").fill(server.key(api, *scopes).secret)
        button(page, "Use this key").click()

    page.goto(f"{server.url}/import")
    page.get_by_text("Use an API key instead").click()
    use("MEMBERS_WRITE")
    expect(page.get_by_text("You may not read this organization's members.")).to_be_visible()
    button(page, "Sign out").click()
    use("MEMBERS_READ")
    expect(page.get_by_text("No members yet.")).to_be_visible()
    drop(page, numbered_csv(1))
    expect(page.get_by_role("alert")).to_contain_text("MEMBERS_WRITE")
    expect(button(page, "Choose a file")).to_be_visible()
