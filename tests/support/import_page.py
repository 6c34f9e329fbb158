"""Driving the import page."""

from playwright.sync_api import expect

DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  const options = { dataTransfer, bubbles: true, cancelable: true };
  document.getElementById("drop").dispatchEvent(new DragEvent("drop", options));
}"""


def enter(page, api):
    page.goto(f"{api.url}/import#token={api.secret}")
    expect(page.get_by_text("Drop a member list here")).to_be_visible()


def drop(page, text, name="members.csv"):
    page.evaluate(DROP, [name, text])


def button(page, name):
    return page.get_by_role("button", name=name)


def expect_state(page, headline, *counts):
    expect(page.locator("#headline")).to_contain_text(headline)
    if counts:
        expect(page.locator("#counts dd")).to_have_text([f"{count:,}" for count in counts])
