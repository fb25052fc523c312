"""`railbench serve --demo` as a user runs it. It is one story, since each start costs seconds."""

import re
import signal
from types import SimpleNamespace

import httpx2
import pytest
from playwright.sync_api import expect

from tests.support.console.served import page_of, served

pytestmark = pytest.mark.realtime

TABLET = {"viewport": {"width": 768, "height": 1024}, "has_touch": True}
FITS = "document.documentElement.scrollWidth <= innerWidth"


@pytest.fixture
def demo(tmp_path, visit):
    with served(tmp_path, "--demo") as server:
        # This waits for the benches, which start after the link is printed.
        assert httpx2.get(f"{server.url}/api/state/plan", timeout=None, trust_env=False).is_success
        yield SimpleNamespace(server=server.process, page=page_of(visit, server, "/", **TABLET))


def press(page, name, key="Enter"):
    page.get_by_role("button", name=name, exact=True, disabled=False).first.press(key)


def go_to(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).tap()


def work_the_station_by_keyboard(page):
    go_to(page, "Station")
    press(page, "Signal 1R: proceed")
    expect(page.get_by_role("button", name="Signal 1R: stop")).to_be_focused()
    expect(page.get_by_role("button", name="Track 21T: Clear")).to_be_visible()
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    expect(page.locator("#diagram").get_by_role("button", name="Set 1RB")).to_be_focused()
    page.keyboard.press(" ")
    expect(page.locator("#terminals [data-key='21']")).to_contain_text("Reverse")
    expect(page.locator("#terminals [data-key='1R']")).to_contain_text("Proceed")
    expect(page.get_by_role("button", name="Track BT: Locked by a route")).to_be_visible()

    page.locator("#faults").get_by_role("button", name="1R").press("Enter")
    press(page, "Break lamp G")
    expect(page.locator("#terminals [data-key='1R']")).to_contain_text("Stop")
    alarm = page.locator("#alarms li", has_text="1R G: Lamp broken")
    alarm.get_by_role("button", name="Acknowledge").press("Enter")
    expect(alarm).to_contain_text("Acknowledged")
    expect(page.locator("#trend")).to_contain_text("R: 100 mA")
    page.locator("#trend-signal").select_option("1R")
    expect(page.locator("#trend")).to_contain_text("G: 0 mA")
    assert page.evaluate(FITS)


def break_a_rail_in_japanese(page):
    go_to(page, "Track")
    page.get_by_role("link", name="日本語").tap()
    page.get_by_role("group", name="レール").get_by_role("button", name="断線").tap()
    expect(page.locator("#verdict")).to_have_text("レールの断線")
    expect(page.locator("#because")).to_contain_text("レール破断です")
    expect(page.locator("#P4")).to_contain_text("<0.1 V")
    assert page.evaluate(FITS)
    page.get_by_role("link", name="English").tap()


def lose_a_channel(page):
    go_to(page, "ATC")
    page.get_by_role("group", name="Channel 1").get_by_role("button", name="Power off").tap()
    expect(page.locator("#channels tr").first).to_contain_text("Cut out")
    expect(page.locator("#curve .line.blue")).to_have_attribute("d", re.compile("L"))
    assert page.evaluate(FITS)


def stall_the_server(page, server):
    go_to(page, "Station")
    expect(page.locator("#link")).to_have_text("Live")
    server.suspend()
    expect(page.locator("#stale")).to_contain_text("No contact with the server")
    expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
    expect(page.get_by_role("button", name="Mend all")).to_be_disabled()
    server.resume()
    expect(page.locator("#link")).to_have_text("Live")
    press(page, "Mend all")
    expect(page.locator("#terminals [data-key='1R']")).to_contain_text("Proceed")
    expect(page.locator("#alarms")).to_have_text("No alarms")


@pytest.mark.timeout(300)
def test_the_demo_from_its_link_to_ctrl_c(demo, tmp_path):
    work_the_station_by_keyboard(demo.page)
    break_a_rail_in_japanese(demo.page)
    lose_a_channel(demo.page)
    stall_the_server(demo.page, demo.server)

    boards = demo.server.children(recursive=True)
    assert len(boards) > 20
    demo.server.send_signal(signal.SIGINT)
    assert demo.server.wait() == 0
    assert not any(board.is_running() for board in boards)
    assert not list(tmp_path.glob("railbench-*"))
    expect(demo.page.locator("#link")).to_have_text("Stale")
