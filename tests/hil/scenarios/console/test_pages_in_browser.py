"""What the pages say of faults and orders. Time passes only when a test steps a bench."""

import re
from functools import partial
from itertools import product

import pytest
from playwright.sync_api import expect

from railbench.monitor.store import currents
from railbench.web.console import Console
from railbench.web.server import serving
from railbench_hil.scenarios.console import run_station, run_track, run_train
from tests.support.console.stepped import stepping
from tests.support.peers.links import wait_for

pytestmark = [pytest.mark.realtime, pytest.mark.timeout(300)]

ENGLISH = re.compile("[A-Z]?[a-z]{3,}")
# Every look that signal 3R takes on the diagram, and every text of its row.
RECORD_3R = """() => {
  window.seen = new Set();
  const note = () => {
    seen.add(document.querySelector(".signal[aria-label^='Signal 3R']").ariaLabel);
    seen.add(document.querySelector("#terminals [data-key='3R'] .row > span").textContent);
  };
  const all = { subtree: true, childList: true, attributes: true, characterData: true };
  new MutationObserver(note).observe(document.body, all);
}"""


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    return Console(tmp_path_factory.mktemp("console") / "cases.db")


@pytest.fixture(scope="module")
def start(console):
    with stepping(console) as start:
        yield start


@pytest.fixture(scope="module")
def url(console, start):
    with serving(console) as url:
        yield url


@pytest.fixture(scope="module")
def loop(console, start):
    return start("station", run_station, console.db.parent)


@pytest.fixture
def station(console, loop):
    """The passing loop with no fault, and with 1RA and 3R set and clear."""

    def is_sound():
        aspects = {each["name"]: each["aspect"] for each in loop["station"]["terminals"]}
        cleared = all(alarm["cleared"] for alarm in loop["station"]["alarms"])
        return cleared and aspects["1R"] == aspects["3R"] == "G"

    loop.fault("all", on=False)
    for line in ("cancel 4R", "cancel 6L", "cancel 2LA", "point 21 C", "set 1RA", "set 3R"):
        console.work_panel(line)
    loop.until(is_sound)
    return loop


@pytest.fixture
def open_page(visit):
    return partial(visit, frozen=True)


def order(page, name, within="main"):
    """Press a button, and wait for the answer: a bench must not be stepped until then."""
    with page.expect_response(lambda answer: answer.request.method == "POST"):
        page.locator(within).get_by_role("button", name=name, exact=True).first.click()


def standing(station, kind):
    return [it for it in station["station"]["alarms"] if it["kind"] == kind and not it["cleared"]]


def test_a_route_or_point_that_cannot_follow_says_what_holds_it(station, open_page):
    page = open_page("/station")
    held = page.locator("#levers .held")
    for name in ("Set 4R", "Set 6L", "Set 2LA"):
        order(page, name)
    order(page, "Reverse", within="[aria-label='Point 21']")
    expect(held).to_have_text(
        [
            "2LA was refused: 1RA is set; 3R is set",
            "4R is waiting: 3R is set",
            "6L is waiting: 1RA is set",
            "21 is waiting: 1RA is set",
        ]
    )
    order(page, "Cancel 6L")
    order(page, "Set 1RB")
    expect(held.first).to_have_text("1RB was refused: 1RA is set")
    page.get_by_role("link", name="日本語").click()
    expect(held.filter(has_text="4R")).to_have_text("4R は待機中: 3R が設定中")


def test_a_broken_lamp_shows_in_its_trend(station, open_page, monkeypatch):
    monkeypatch.setattr(currents, "BLOCK_MS", 200)  # by the wall clock, which stamps the samples
    page = open_page("/station")
    page.locator("#faults").get_by_role("button", name="3R").click()
    order(page, "Break lamp G")
    station.until(lambda: standing(station, "lamp_broken"))
    expect(page.locator("#alarms")).to_contain_text("3R G: Lamp broken")

    def is_stored():
        station.step()
        answer = page.request.get(page.url.replace("/station", "/api/station/currents?terminal=3R"))
        return any(ma < 5 for _, ma in answer.json()["lamps"].get("G", [])[-1:])

    wait_for(is_stored)
    page.locator("#trend-signal").select_option("3R")
    expect(page.locator("#trend")).to_contain_text("G: 0 mA")


def test_a_logic_side_that_is_off_is_an_alarm(station, open_page):
    page = open_page("/station")
    order(page, "Logic side A off")
    station.until(lambda: standing(station, "logic_side_silent"))
    alarm = page.locator("#alarms li").first
    expect(alarm).to_contain_text("logic unit A")
    expect(alarm).to_contain_text("no terminal has control data from logic side A")
    expect(page.locator("#health")).to_contain_text("Alarms: 1")


def test_a_healthy_change_of_aspect_never_shows_as_dark_but_a_dark_head_does(station, open_page):
    page = open_page("/station")
    signal, row = page.locator(".signal[aria-label^='Signal 3R']"), page.locator("[data-key='3R']")
    expect(signal).to_have_accessible_name("Signal 3R: proceed")
    page.evaluate(RECORD_3R)

    # One report of side B's is lost on both of its ways, so that the sides differ for a cycle.
    station.fault("3R/side_link_cut")
    for lost, (verb, aspect) in product((1, 2), [("Cancel", "Stop"), ("Set", "Proceed")]):
        order(page, f"{verb} 3R")
        for step in range(6):
            station.fault("station/lan_cut/B", on=step == lost)
            station.step()
            # A page that was not waited for could skip a state.
            expect(signal).to_have_class(re.compile(station["panel"]["signals"]["3R"]))
            if any(each["changing"] for each in station["station"]["terminals"]):
                expect(row).to_contain_text("Changing")
        expect(row).to_contain_text(aspect)
    seen = set(page.evaluate("[...seen]"))
    assert seen == {"Signal 3R: stop", "Signal 3R: proceed", "Stop", "Proceed", "Changing"}

    station.fault("3R/lamp_broken/R")
    order(page, "Cancel 3R")
    station.until(lambda: station["panel"]["signals"]["3R"] == "unknown", within_s=1)
    expect(signal).to_have_accessible_name("Signal 3R: dark or not known")
    station.until(lambda: not any(it["changing"] for it in station["station"]["terminals"]))
    expect(row).to_contain_text("Dark or in doubt")


def test_the_japanese_page_has_no_english_in_its_alarms_or_refusals(station, open_page):
    page = open_page("/station", locale="ja")
    for fault in ("3R/lamp_broken/G", "21/undetected", "4R/side_off/B", "station/logic_off/B"):
        station.fault(fault)
    kinds = ("lamp_broken", "detection_lost", "side_silent", "logic_side_silent")
    station.until(lambda: all(standing(station, kind) for kind in kinds))
    alarms = page.locator("#alarms")
    expect(alarms).to_contain_text("G 灯が断芯しています")
    expect(alarms).to_contain_text(re.compile(r"B 系が応答しません: \d+ 秒間応答がありません"))
    expect(alarms).to_contain_text("どの端末にも論理部 B 系の制御情報が届いていません")
    assert standing(station, "lamp_broken")[0]["text"] == "lamp G is broken"

    station.until(lambda: "clear" not in station["panel"]["signals"].values())
    order(page, "列車を走らせる")
    expect(page.locator("#toasts")).to_contain_text("進行を現示している信号機がありません")
    names = {"Aldermoor", "loop", "inputs", "out"}  # from the station's files
    assert set(ENGLISH.findall(page.locator("main").inner_text())) == names


def test_a_short_that_follows_an_open_is_shown_as_a_short_or_a_train(console, start, open_page):
    track = start("track", run_track, console.db.parent)
    page = open_page("/track")

    def present():
        return track["track"]["present"] or {}

    track.until(lambda: present().get("section") == "none")
    for fault, shown in (("Open", "open"), ("Short", "short")):
        order(page, fault, within="[role=group][aria-label=Rail]")
        track.until(lambda shown=shown: present().get("mode") == shown)
        order(page, "Mend all")
        track.until(lambda: present().get("section") == "none")
    told = page.locator("#failure-told b")
    expect(told).to_have_text([re.compile("train.*short", re.I), re.compile("open", re.I)])


def test_the_one_channel_that_still_has_pulses_gives_the_speed(start, open_page):
    train = start("atc", run_train)
    page = open_page("/atc")
    train.until(lambda: train["atc"]["brake"] == "none")
    for number in "12":
        train.fault(f"{number}/generator_wire")
    train.until(lambda: all(train["atc"]["channels"][n]["speed_kmh"] is None for n in "12"))
    speed_kmh = train["atc"]["channels"]["3"]["speed_kmh"]
    expect(page.locator("#channels tr").nth(1)).to_contain_text("\u2013")
    expect(page.locator("#brake")).to_contain_text("Emergency")
    assert float(page.locator("#speed b").inner_text()) == pytest.approx(speed_kmh, abs=0.51)
    assert speed_kmh > 100
