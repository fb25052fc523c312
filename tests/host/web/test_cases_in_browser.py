import re

import httpx2
import pytest
from playwright.sync_api import expect

from railbench.investigation.standards import standard_circuits
from tests.support.investigation import RECEIVE_CABLE, Spot, read, shorted
from tests.support.paths import ROOT

pytestmark = [pytest.mark.realtime, pytest.mark.timeout(300)]

INSPECTIONS = ROOT / "examples" / "inspections.csv"
FULL_WIDTH = str.maketrans("0123456789.", "０１２３４５６７８９．")  # noqa: RUF001
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def case(url, console):
    headers = {"authorization": f"Bearer {console.token.decode()}"}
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
    for count in range(2, 14):
        step = re.match(r"Read the (\w+) at point (\d+)", page.locator("#advice").inner_text())
        if not step:
            break
        value = read(Spot(int(step[2]), step[1]), shorted(RECEIVE_CABLE, 0.01)).value
        page.keyboard.insert_text(f"{value:.2f}".translate(FULL_WIDTH))
        page.keyboard.press("Enter")
        expect(page.locator("#timeline li")).to_have_count(count)
        expect(answer).to_have_value("")
    expect(page.locator("#advice")).to_contain_text("Inspect")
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
    service = visit(case)
    tablet = visit(case, locale="ja", viewport={"width": 400, "height": 800}, has_touch=True)
    field(service, "Your name").fill("Dispatch")
    enter(service, "Voltage at point 3", "23,5 V")
    expect(field(tablet, "測定点 3 の電圧")).to_have_value("23.5")
    expect(suspects(tablet)).to_have_count(13)
    assert tablet.evaluate("document.documentElement.scrollWidth") == 400

    field(tablet, "測定点 6 の電圧").fill("1.")
    enter(service, "Voltage at point 6", "11.8")
    expect(suspects(tablet)).to_have_count(10)
    tablet.keyboard.type("18")
    expect(field(tablet, "測定点 6 の電圧")).to_have_value("1.18")
    tablet.keyboard.press("Enter")
    expect(service.locator("#trouble")).to_contain_text("Values in dispute")
    expect(suspects(service)).to_have_count(13)
    tablet.get_by_role("button", name=re.compile(r"11\.8 V を採用.Dispatch")).tap()
    expect(service.locator("#trouble")).to_be_hidden()
    expect(field(service, "Voltage at point 6")).to_have_value("11.8")
    expect(service.locator("#timeline .replaced")).to_have_count(2)

    # The step that is being answered stays, although another entry changes the advice.
    asked = service.locator("#advice .lead").inner_text()
    field(service, "Its reading").fill("0")
    enter(tablet, "測定点 14 の電圧", "1.64")
    expect(suspects(service)).to_have_count(2)
    expect(service.locator("#advice .lead")).to_have_text(asked)
    service.keyboard.press("Escape")
    expect(service.locator("#advice .lead")).to_contain_text("at point 15")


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


def step(page):
    return page.locator("#advice .lead")


def timeline(page):
    return page.locator("#timeline li")


@pytest.mark.requirement("V9")
def test_a_misheard_reading_is_asked_for_again_and_outvoted(visit, case):
    page = visit(case, locale="ja")
    for label, text in ("11 の電圧", "2.2"), ("11 の電流", "0"), ("12 の電圧", "0"):
        enter(page, f"測定点 {label}", text)
        expect(field(page, f"測定点 {label}")).not_to_have_class(re.compile("editing"))
    expect(suspects(page)).to_have_count(1)
    expect(page.locator("#unconfirmed")).to_contain_text("未確認")
    expect(step(page)).to_have_text("確認のため、測定点 12 の電圧を再測定")
    expect(page.locator(".wanted")).to_have_count(0)
    expect(visit("/cases").locator("#cases")).to_contain_text("To be confirmed")

    enter(page, "測定値", "2.1")
    expect(page.locator("#trouble")).to_contain_text("入力値が一致しません")
    expect(step(page)).to_have_text("測定点 12 の電圧を再測定")
    enter(page, "測定値", "2.12")
    expect(page.locator("#trouble")).to_be_hidden()
    expect(page.locator("#device-12")).to_have_attribute("data-state", "cleared")

    # The grid corrects the value that it shows, and Shift+Enter adds one.
    enter(page, "測定点 12 の電圧", "2.21")
    expect(page.locator("#timeline .replaced")).to_have_text(re.compile(r"2\.12 V"))
    field(page, "測定点 12 の電圧").fill("2.15")
    page.keyboard.press("Shift+Enter")
    expect(page.locator(".status", has_text="\u00d73")).to_have_count(1)


@pytest.mark.requirement("V10")
def test_a_value_goes_to_the_step_that_was_shown_when_its_box_was_entered(visit, case):
    one, other = visit(case), visit(case)
    field(one, "Its reading").click()
    asked = step(one).inner_text()
    enter(other, "Voltage at point 11", "2.0")
    expect(one.locator("#moved")).to_be_visible()
    one.keyboard.type("1.99\n")
    expect(timeline(one).first).to_contain_text(f"{asked.removeprefix('Read the ')}: 1.99")
    expect(one.locator("#moved")).to_be_hidden()
    expect(step(one)).not_to_have_text(asked)


def test_the_card_follows_once_its_box_is_left_empty(visit, case):
    page = visit(case)
    field(page, "Its reading").fill("1")
    page.keyboard.press("Backspace")
    enter(page, "Voltage at point 14", "1.64")
    expect(step(page)).to_contain_text("at point 15")


@pytest.mark.requirement("V10")
@pytest.mark.parametrize("label", ["Voltage at point 6", "The test's reading"])
def test_a_value_entered_while_someone_waits_in_the_field_is_disputed_not_replaced(
    visit, case, label
):
    one, other = visit(case), visit(case)
    field(one, label).click()
    enter(other, label, "11.8")
    expect(timeline(one)).to_have_count(2)
    one.keyboard.type("1.18\n")
    for page in one, other:
        expect(page.locator("#trouble button")).to_have_text(
            ["Keep 11.8 V (no name)", "Keep 1.18 V (no name)"]
        )


@pytest.mark.requirement("V10")
def test_a_second_click_does_nothing_more(visit, case):
    def click_twice(name):
        page.get_by_role("button", name=name).evaluate("each => { each.click(); each.click() }")

    page = visit(case)
    expect(timeline(page)).to_have_count(1)
    field(page, "Note").fill("Wet ballast")
    click_twice("Add note")
    expect(field(page, "Note")).to_have_value("")
    click_twice("Close the case")
    expect(step(page)).to_have_text("This case is closed.")
    page.locator("#close").click(force=True)  # a slow second click, or someone else's
    click_twice("New case on this circuit")
    page.wait_for_url("**/cases/2")
    page.goto(page.url.replace("/cases/2", "/cases/new"))
    field(page, "The circuit's name").fill("22T")
    page.get_by_label("Start from a standard make-up").select_option("6")
    expect(page.locator("#devices li")).to_have_count(16)
    page.locator("#case").evaluate("form => { form.requestSubmit(); form.requestSubmit() }")
    page.wait_for_url("**/cases/3")
    expect(visit("/cases").locator("#cases tr")).to_have_count(3)
    expect(timeline(visit(case))).to_contain_text(["Closed the case.", "Wet ballast", "Loaded"])
    expect(timeline(visit(case))).to_have_count(3)


def test_either_meaning_of_a_comma_can_be_chosen(visit, case):
    page = visit(case)
    enter(page, "Voltage at point 9", "5,970 mV")
    expect(page.locator(".popup button")).to_have_text(["0.005970 V", "5.970 V", "Discard"])
    page.get_by_role("button", name="5.970 V").click()
    expect(timeline(page).first).to_contain_text("voltage at point 9: 5.970 V")


@pytest.mark.requirement("V1")
def test_a_hand_made_circuit_outlives_a_change_of_make_up_or_language(visit):
    page = visit("/cases/new")
    devices, make_up = page.locator("#devices li"), page.locator("[name=standard]")
    field(page, "The circuit's name").fill("7T")
    for name in "Fuse", "Rails":
        page.get_by_role("checkbox", name=name, exact=True).check()
    field(page, "Label: 1 Fuse").fill("F1")
    make_up.select_option("6")
    field(page, "Remove: 2 Fuse").click()
    page.locator("#language").click()
    expect(field(page, "軌道回路名")).to_have_value("7T")
    expect(devices).to_have_count(15)
    page.get_by_role("button", name="この構成への変更を破棄").click()
    expect(devices).to_have_count(16)
    make_up.select_option("")
    expect(devices).to_have_count(2)
    expect(field(page, "名称: 1 ヒューズ")).to_have_value("F1")


@pytest.mark.requirement("V1")
def test_an_opened_circuit_is_edited_as_a_copy_with_its_healthy_values(visit, case):
    page = visit(case)
    expect(suspects(page)).to_have_count(16)
    healthy = field(page, "Healthy voltage at point 10").input_value()
    page.get_by_role("link", name="Edit a copy").click()
    field(page, "Remove: 2 Fuse").click()
    page.reload()
    expect(page.locator("#devices li")).to_have_count(15)
    page.get_by_role("button", name="Open the case").click()
    expect(page.locator("h1")).to_have_text("21T")
    expect(field(page, "Healthy voltage at point 9")).to_have_value(healthy)


def test_the_report_and_the_export_are_in_the_browsers_language_and_zone(visit, case):
    page = visit(case, locale="ja", timezone_id="Asia/Tokyo")
    expect(suspects(page)).to_have_count(16)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV 出力").click()
    assert "UTC+0900,未確定" in download.value.path().read_text("utf-8")
    page.goto(page.url + "/report")
    expect(page.locator("footer")).to_contain_text("時刻は Asia/Tokyo (UTC+0900) です。")


def test_what_is_said_of_an_uploaded_file_reaches_its_user_in_their_language(visit, case, capfd):
    def upload(text):
        file = {"name": "点検.csv", "mimeType": "text/csv", "buffer": text.encode("cp932")}
        page.locator("#file").set_input_files(file)

    page = visit(case, locale="ja")
    expect(suspects(page)).to_have_count(16)
    upload("測定点,電圧\n3,22.5\n")
    expect(page.locator("#loaded")).to_contain_text("点検.csv: UTF-8 ではないため、Shift_JIS")
    upload("測定点,電圧\n3,不明\n")
    expect(page.locator("#loaded")).to_contain_text("2 行目、列 電圧: 「不明」は数値ではありません")
    assert "Shift_JIS" not in capfd.readouterr().err


@pytest.mark.requirement("V9")
def test_a_mistyped_healthy_value_is_asked_for_again_before_a_device_is_named(
    visit, case, url, console
):
    headers = {"authorization": f"Bearer {console.token.decode()}"}
    with httpx2.Client(base_url=f"{url}/api{case}", headers=headers, trust_env=False) as client:
        [right] = (
            f
            for f in client.get(f"{url}/api{case}").json()["fields"]
            if f["name"] == "voltage at point 12"
        )
        slip = {"subject": "healthy", "point": 12, "quantity": "voltage", "text": "5.89"}
        client.post("/entries", json=slip | {"replaces": [right["values"][0]["entry"]]})
        for point, quantity, text in [
            (11, "voltage", "2.2"),
            (11, "current", "0"),
            (12, "voltage", "1.9"),
        ] * 2:
            entry = {"subject": "reading", "point": point, "quantity": quantity, "text": text}
            client.post("/entries", json=entry)

    page = visit(case)
    expect(step(page)).to_contain_text("Look up the healthy voltage at point 12")
    expect(page.locator("#unconfirmed")).to_be_visible()
    enter(page, "Its healthy value", "1.89")
    page.get_by_role("button", name="Keep 1.89 V").click()
    expect(page.locator("#device-12")).to_have_attribute("data-state", "cleared")
