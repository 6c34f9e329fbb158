"""What the import page shows of a check, in a real browser."""

import re
from string import Formatter

import pytest
from playwright.sync_api import expect

from app.notices import NoticeReason
from tests.support import reasons
from tests.support.import_page import button, drop, enter, expect_state
from tests.support.sqlite import sqlite_server

SHEET = (
    "id,Name,E-mail,Date of birth,Town,Groups,A header that goes on and on without ever ending\n"
    "1,Ona,new@example.org,,Vic,Choir,x\n"
    "2,Pau,pau@example.org,23/11/1980,Olot,Choir,y\n"
    "3,Biel,biel@,,,,\n"
)

# The labels that a control cuts short, measured as the browser would draw them.
CUT_LABELS = """() => {
  const pen = document.createElement("canvas").getContext("2d");
  const cut = [];
  for (const each of document.querySelectorAll("main *")) {
    if (!each.checkVisibility() || each.matches("option, optgroup")) continue;
    const style = getComputedStyle(each);
    const room = each.clientWidth - parseFloat(style.paddingLeft) - parseFloat(style.paddingRight);
    const texts = [each.placeholder, ...[...(each.options ?? [])].map((option) => option.text)];
    pen.font = style.font;
    cut.push(...texts.filter((text) => text && pen.measureText(text).width > room));
    const isClipped = style.overflowX !== "visible" && each.scrollWidth > each.clientWidth;
    if (isClipped || each.getBoundingClientRect().right > innerWidth) cut.push(each.textContent);
  }
  return cut;
}"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with sqlite_server(tmp_path_factory.mktemp("data")) as running:
        yield running


def column(page, header):
    return page.locator(".column").filter(has=page.locator(f"label[for]:text-is({header!r})"))


def test_a_check_shows_cells_notices_and_results_and_cuts_no_label_on_a_phone(api, page):
    api.add(memberNumber="1", name="Ona", email="old@example.org")
    page.set_viewport_size({"width": 360, "height": 740})
    enter(page, api)
    drop(page, SHEET)
    expect(page.locator("#error-rows tr").first).to_contain_text("“If a member exists”")
    page.get_by_label("If a member exists").select_option("Update the member")
    button(page, "Check again").click()
    expect(button(page, "Import 2 members")).to_be_visible()

    expect(column(page, "id").locator(".note")).to_contain_text("“Member number”")
    expect(page.locator("#warnings")).to_be_hidden()
    expect(column(page, "Town").locator(".samples span")).to_have_text(["Vic", "Olot"])
    expect(page.locator("#updates dd").first).to_have_text("old@example.org → new@example.org")
    for shown in ("23 Nov 1980", "Olot", "Choir"):
        expect(page.locator("#additions")).to_contain_text(shown)
    expect(page.locator("#error-rows td").nth(2)).to_have_text("biel@")
    expect(page.get_by_text("1 new group would be made.")).to_be_visible()
    page.get_by_text("Dates, sheet and encoding").click()
    assert page.evaluate(CUT_LABELS) == []
    assert "Olot" not in page.evaluate("JSON.stringify(sessionStorage)")

    button(page, "Import 2 members").click()
    expect_state(page, "Import finished")
    assert api.members("addresses { city }")[1] == {"addresses": [{"city": "Olot"}]}
    page.locator("#search").evaluate("input => input.placeholder = 'far too long '.repeat(9)")
    assert len(page.evaluate(CUT_LABELS)) == 1


def test_the_last_mapping_is_offered_for_the_same_headers(api, page):
    mapping = [
        {"header": "Code", "field": "MEMBER_NUMBER"},
        {"header": "Where", "part": "CITY", "label": "Work"},
        {"header": "Secret"},
    ]
    api.imported("Code,name,Where,Secret\n1,Ona,Vic,a\n", columns=mapping)
    enter(page, api)
    drop(page, "Code,name,Team\n2,Pau,Red\n")
    expect(button(page, "Import 1 member")).to_be_visible()
    expect(button(page, "Use the last mapping")).to_be_hidden()

    drop(page, "Secret,Code,name,Where\nb,2,Pau,Olot\n", "next-year.csv")
    button(page, "Use the last mapping").click()
    expect(column(page, "Where").get_by_label("Called")).to_have_value("Work")
    expect(button(page, "Use the last mapping")).to_be_hidden()
    button(page, "Import 1 member").click()
    expect_state(page, "Import finished")
    assert api.members("memberNumber other addresses { city label }")[1] == {
        "memberNumber": "2",
        "other": {},
        "addresses": [{"city": "Olot", "label": "Work"}],
    }


def test_a_column_gets_its_suggested_type_or_says_whose_value_does_not_fit(api, page):
    enter(page, api)
    drop(page, "name,Joined,Fee\nOna,23/04/2019,25\nPau,05/01/2021,waived\n")
    column(page, "Joined").get_by_role("button", name="Suggested: Date").click()
    column(page, "Fee").get_by_label("Holds").select_option("Number")
    button(page, "Import 2 members").click()
    expect(page.locator("#typed li")).to_contain_text(["now holds: Date", "Pau: "])
    assert api.members("other")[1] == {"other": {"Joined": "2021-01-05", "Fee": "waived"}}

    drop(page, "name,JOINED\nBiel,1 March 2022\n")
    expect(column(page, "JOINED").locator(".hint")).to_have_text(["Fills “Joined”", "Holds: Date"])
    expect(page.locator("#additions")).to_contain_text("2022-03-01")


def test_an_undone_import_is_shown_as_undone_with_whom_it_left_alone(api, page):
    enter(page, api)
    drop(page, "name\nOna\nPau\n", "spring.csv")
    button(page, "Import 2 members").click()
    expect_state(page, "Import finished")
    api.ok("updateMember", id=api.members()[0]["id"], input={"surname": "Puig"})
    button(page, "Undo this import").click()
    button(page, "Undo it").click()
    expect_state(page, "Import undone", 1, 0, 1, 0)
    expect(page.locator("#error-rows")).to_contain_text("Ona Puig")

    button(page, "Import another file").click()
    expect(page.locator("#recent li")).to_have_count(1)
    button(page, "Import undone 2 added spring.csv").click()
    expect_state(page, "Import undone", 2, 0, 0, 0)
    expect(page.locator("#file-name")).to_have_text("spring.csv")
    expect(button(page, "Undo this import")).to_be_hidden()


def test_no_reason_is_worded_in_the_terms_of_the_api(api, page):
    """Of those that an import can give, all that name an option have the page's own words."""
    packages = ("app.errors", "app.imports.", "app.spreadsheets.", "app.jobs.", "app.members.")
    never_on_the_page = {
        *("MEMBERS_OR_FILE", "COLUMN_TARGET_UNCLEAR", "SELECTION_UNCLEAR", "FILTER_EMPTY"),
        *("FIELD_NOT_SHARED", "KEY_MISSING", "KEY_UNWANTED", "FIELD_OF_OTHER_TYPE"),
        "OPTIONS_UNWANTED",
    }
    examples = {"field": "birthDate", "order": "DAY_FIRST"}
    given = []
    for listed in (*reasons.lists_of(), *reasons.lists_of(NoticeReason)):
        for reason in listed if listed.__module__.startswith(packages) else ():
            blanks = [name for _, name, _, _ in Formatter().parse(reason.template) if name]
            details = {name: examples.get(name, 7) for name in blanks}
            message = reason.template.format(**details)
            told = {"reason": reason.name, "message": message, "details": details}
            given.append(told | {name: 7 for name in ("header", "row") if name in details})
    given = [each for each in given if each["reason"] not in never_on_the_page]

    enter(page, api)
    script = """async (given) => {
      const { worded, WORDS } = await import("./static/import/wording.js");
      return [given.map(worded), Object.keys(WORDS)];
    }"""
    texts, own = page.evaluate(script, given)
    jargon = re.compile(r"`|\b(?!vCard)[a-z]+[A-Z]\w+|[A-Z]+_[A-Z]+|undefined")
    assert [text for text in texts if jargon.search(text)] == []
    assert {each["reason"] for each in given if jargon.search(each["message"])} - set(own) == set()
    assert set(own) - {each["reason"] for each in given} == set()
