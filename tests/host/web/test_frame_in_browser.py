import pytest
from playwright.sync_api import expect

from railbench.web import hub

pytestmark = pytest.mark.realtime

WATCH = """async () => {
  const { live } = await import("/static/live.js");
  live({ news: (state) => { document.querySelector("h1").textContent = state; } });
}"""
CHANGE = """() => {
  import("/static/api.js")
    .then(({ api }) => api("POST", "/api/token"))
    .then(() => { document.querySelector("h1").textContent = "changed"; });
}"""


def test_a_page_is_live_only_while_the_server_and_its_source_are(visit, console, monkeypatch):
    console.hub.publish("news", "from before")
    page = visit("/")
    page.evaluate(WATCH)
    link, main = page.locator("#link"), page.locator("main")
    expect(page.locator("h1")).to_have_text("from before")
    expect(link).to_have_text("Live")
    expect(main).to_have_css("filter", "none")

    console.hub.publish("news", "the last word", fresh_s=0.1)
    expect(page.locator("#stale")).to_contain_text("The equipment's data stopped")
    expect(main).to_have_css("filter", "grayscale(1)")
    console.hub.publish("news", "back")
    expect(link).to_have_text("Live")

    with monkeypatch.context() as silent:
        silent.setattr(hub, "BEAT_S", 3600)
        expect(page.locator("#stale")).to_contain_text("No contact with the server")
    console.hub.publish("news", "back again")
    expect(link).to_have_text("Live")

    console.hub.close()
    expect(link).to_have_text("Stale")
    expect(main).to_have_css("filter", "grayscale(1)")


def test_the_link_hands_over_the_token_and_leaves_no_trace_of_it(visit, url):
    page = visit("/")
    page.evaluate(CHANGE)
    expect(page.locator("h1")).to_have_text("changed")
    assert page.url == url + "/"


def test_a_change_without_the_token_asks_for_it_and_then_goes_through(visit, console):
    page = visit("/", token=False)
    expect(page.get_by_role("button", name="View only")).to_be_visible()
    page.evaluate(CHANGE)
    field = page.get_by_label("Token", exact=True)
    field.fill("まちがい")
    field.press("Enter")
    expect(page.get_by_text("That is not this server's token.")).to_be_visible()
    field.fill(console.token.decode())
    field.press("Enter")
    expect(page.locator("h1")).to_have_text("changed")
    expect(page.get_by_role("button", name="View only")).to_be_hidden()
