import re
from pathlib import Path

import httpx2
import pytest
from playwright.sync_api import expect

from railbench.investigation.standards import standard_circuits
from tests.host.investigation.circuits import RECEIVE_CABLE, Spot, read, shorted

INSPECTIONS = Path(__file__).parents[3] / "examples" / "inspections.csv"
FULL_WIDTH = str.maketrans("0123456789.", "０１２３４５６７８９．")  # noqa: RUF001
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def case(url, console):
    headers = {"authorization": f"Bearer {console.token}"}
    with httpx2.Client(base_url=url, headers=headers, trust_env=False) as client:
        client.post("/api/cases", json=standard_circuits()["6"].model_dump())
        client.post("/api/cases/1/inspections", content=INSPECTIONS.read_bytes())
    return "/cases/1"


def field(page, label):
    return page.get_by_label(label, exact=True)


def enter(page, label, text):
    field(page, label).fill(text)
    field(page, label).press("Enter")


def suspects(page):
    return page.locator(".device[data-state=suspect]")


@pytest.mark.requirement("V1")
@pytest.mark.requirement("V5")
@pytest.mark.requirement("V10")
def test_a_whole_case_from_ticking_devices_to_the_report(visit):
    page = visit("/cases")
    page.get_by_role("link", name="New case").click()
    field(page, "The circuit's name").fill("21T")
    expect(page.get_by_role("checkbox", name="Fuse", exact=True)).to_be_visible()
    page.get_by_label("Start from a standard make-up").select_option("6")
    page.get_by_role("checkbox", name="Fuse", exact=True).uncheck()
    page.get_by_role("checkbox", name="Alarm fuse").check()
    field(page, "Position: 15 Alarm fuse").select_option(label="3")
    field(page, "Move up: 3 Alarm fuse").press("Enter")
    expect(field(page, "Move up: 2 Alarm fuse")).to_be_focused()
    field(page, "Label: 13 Receive cable").fill(MARKUP)
    page.get_by_role("button", name="Open the case").click()

    expect(suspects(page)).to_have_count(16)
    page.set_viewport_size({"width": 1265, "height": 860})  # 1280, less a scroll bar
    expect(page.locator("#device-16")).to_be_in_viewport(ratio=1)
    expect(page.locator("#device-2")).to_contain_text("Alarm fuse")
    expect(page.locator("#advice")).to_contain_text("Enter the healthy values")
    page.locator("#file").set_input_files(INSPECTIONS)
    answer = field(page, "Its reading")
    answer.click()
    for count in range(2, 10):
        step = re.match(r"Read the (\w+) at point (\d+)", page.locator("#advice").inner_text())
        if not step:
            break
        value = read(Spot(int(step[2]), step[1]), shorted(RECEIVE_CABLE, 0.01)).value
        page.keyboard.insert_text(f"{value:.2f}".translate(FULL_WIDTH))
        page.keyboard.press("Enter")
        expect(page.locator("#timeline li")).to_have_count(count)
        expect(answer).to_have_value("")
    expect(suspects(page)).to_have_text(f"✕13 {MARKUP}")
    expect(page.locator("#mode")).to_have_text("Short circuit")
    expect(page.locator("#device-13")).to_have_css("border-radius", "0px")
    expect(page.locator("#device-12")).to_have_css("border-radius", "14px")
    expect(page.locator("#device-12 .mark")).to_have_text("✓")

    field(page, "Note").fill("Cable crushed in its trough")
    page.get_by_role("button", name="Close the case").click()
    expect(page.locator("#advice")).to_have_text("This case is closed.")
    page.get_by_role("link", name="Report").click()
    expect(page.locator("dl")).to_contain_text(f"13 {MARKUP}")
    expect(page.locator("dl")).to_contain_text("Cable crushed in its trough")
    expect(page.locator("#timeline tbody tr")).to_have_count(count)
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.locator("#timeline .entry").first.bounding_box()["width"] > 300
    assert page.pdf().startswith(b"%PDF")


@pytest.mark.requirement("V10")
def test_two_browsers_share_a_case_and_neither_loses_an_entry(visit, case):
    desk = visit(case)
    tablet = visit(case, locale="ja", viewport={"width": 400, "height": 800}, has_touch=True)
    field(desk, "Your name").fill("Dispatch")
    enter(desk, "Voltage at point 3", "23,5 V")
    expect(field(tablet, "測定点 3 の電圧")).to_have_value("23.5")
    expect(suspects(tablet)).to_have_count(13)
    assert tablet.evaluate("document.documentElement.scrollWidth") == 400

    field(tablet, "測定点 6 の電圧").fill("1.")
    enter(desk, "Voltage at point 6", "11.8")
    expect(suspects(tablet)).to_have_count(10)
    tablet.keyboard.type("18")
    expect(field(tablet, "測定点 6 の電圧")).to_have_value("1.18")
    tablet.keyboard.press("Enter")
    expect(desk.locator("#trouble")).to_contain_text("Two entries at once")
    expect(suspects(desk)).to_have_count(13)
    tablet.get_by_role("button", name=re.compile(r"11\.8 V を採用.Dispatch")).tap()
    expect(desk.locator("#trouble")).to_be_hidden()
    expect(field(desk, "Voltage at point 6")).to_have_value("11.8")
    expect(desk.locator("#timeline .replaced")).to_have_count(2)

    # The step that is being answered stays, although another entry changes the advice.
    asked = desk.locator("#advice .lead").inner_text()
    field(desk, "Its reading").fill("0")
    enter(tablet, "測定点 14 の電圧", "1.64")
    expect(suspects(desk)).to_have_count(2)
    expect(desk.locator("#advice .lead")).to_have_text(asked)
    desk.keyboard.press("Escape")
    expect(desk.locator("#advice .lead")).to_contain_text("at point 15")


@pytest.mark.requirement("V7")
@pytest.mark.requirement("V9")
def test_a_value_is_questioned_resent_tested_and_withdrawn(visit, case):
    page = visit(case)
    enter(page, "Voltage at point 3", "-23")
    expect(page.get_by_text("An AC reading cannot be negative. Is it 23 V?")).to_be_visible()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(field(page, "Voltage at point 3")).to_have_value("23")

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page.route("**/entries", lose_the_answer, times=1)
    enter(page, "Voltage at point 4", "11.7")
    expect(page.get_by_text("Press Enter to send it again")).to_be_visible()
    page.keyboard.press("Enter")
    expect(page.get_by_text("Press Enter to send it again")).to_be_hidden()
    expect(page.locator("#timeline li")).to_have_count(3)

    page.get_by_label("Made at point").select_option("12")
    enter(page, "The test's reading", "0")
    expect(suspects(page)).to_have_count(8)
    enter(page, "voltage at point 12, cut at 12", "")
    expect(suspects(page)).to_have_count(12)
    expect(page.locator("#tests")).to_be_hidden()
