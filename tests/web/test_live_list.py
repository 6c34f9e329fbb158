"""The import page's member list follows the change feed."""

from playwright.sync_api import expect

from tests.support.client import numbered_csv
from tests.support.import_page import enter


def test_the_list_shows_what_others_do(page, api):
    enter(page, api)
    rows = page.locator("#member-rows tr")
    expect(page.get_by_text("No members yet.")).to_be_visible()

    member = api.add(name="Ona")["id"]
    expect(rows).to_contain_text(["Ona"])
    api.ok("updateMember", id=member, input={"name": "Pau"})
    expect(rows).to_contain_text(["Pau"])
    api.ok("deleteMembers", organizationId=api.org, ids=[member])
    expect(page.get_by_text("No members yet.")).to_be_visible()


def test_rows_that_were_asked_for_stay(page, api):
    enter(page, api)
    api.imported(numbered_csv(300))
    expect(page.locator("#member-count")).to_have_text("300")
    page.locator("#more-members").click()
    rows = page.locator("#member-rows tr")
    expect(rows).to_have_count(60)

    api.add(name="Newest")
    expect(rows.first).to_contain_text("Newest")
    expect(rows).to_have_count(60)
