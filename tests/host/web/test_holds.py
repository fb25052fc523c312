"""The panel says what holds a route or a point."""

from itertools import repeat

import pytest
from playwright.sync_api import expect

from railbench.interlock.design import Design
from railbench.resources import INTERLOCK_EXAMPLES
from railbench.web.equipment import panel as topics
from railbench.web.equipment.panel import PanelWatch


@pytest.fixture
def panel(console, monkeypatch):
    """The passing loop, with 1RA and 3R set."""
    monkeypatch.setattr(topics, "FRESH_S", 3600)
    panel = PanelWatch(console.hub, Design.load(INTERLOCK_EXAMPLES / "small.toml"))
    console.work_panel = panel.obey
    work(panel, "set 1RA", "set 3R")
    return panel


def work(panel, *lines):
    for line in lines:
        panel.obey(line)
        for elapsed_ms in repeat(200, 40):
            panel.cycle(elapsed_ms)


def held(console):
    return {
        each["name"]: (each["state"], [(hold["name"], hold["why"]) for hold in each["by"]])
        for each in console.hub.fresh("panel")["held"]
    }


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([], {}),
        (["set 4R"], {"4R": ("waiting", [("3R", "set")])}),
        (["set 6l"], {"6L": ("waiting", [("1RA", "set")])}),
        (["set 1RB"], {"1RB": ("refused", [("1RA", "set")])}),
        (["set 2LA"], {"2LA": ("refused", [("1RA", "set"), ("3R", "set")])}),
        (["point 21 R"], {"21": ("waiting", [("1RA", "set")])}),
        (["occupy ET"], {"3R": ("waiting", [("ET", "occupied")])}),
        (["occupy ET", "clear ET"], {}),
        (["set 4R", "cancel 4R"], {}),
        (["set 4R", "cancel 3R"], {}),
        (
            ["occupy WT", "cancel 1RA", "set 6L"],
            {"6L": ("waiting", [("WT", "occupied"), ("1RA", "locked")])},
        ),
        (["cancel 3R", "occupy 22T", "point 22 R"], {"22": ("waiting", [("22T", "occupied")])}),
    ],
)
def test_what_holds_an_order(console, panel, lines, expected):
    work(panel, *lines)
    assert held(console) == expected


def test_a_stale_page_sends_no_order(visit, console, panel):
    page, sent = visit("/station", frozen=True), []
    page.on("request", lambda request: request.method == "POST" and sent.append(request))
    button = page.locator("#levers").get_by_role("button", name="Set 4R")
    expect(button).to_be_enabled()
    console.hub.publish("panel", console.hub.fresh("panel"), fresh_s=0)
    expect(button).to_be_disabled()
    button.press("Enter")
    expect(page.locator("#toasts")).to_contain_text("nothing was sent")
    panel.cycle(0)
    button.click()
    expect(page.locator("#levers .held")).to_be_visible()
    assert ["order-time" in request.headers for request in sent] == [True]
