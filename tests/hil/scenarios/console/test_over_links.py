"""The options for real equipment, given emulated boards behind UDP ports and ptys."""

import re
import time
from contextlib import closing, contextmanager

import httpx2
import psutil
import pytest
from playwright.sync_api import expect

from railbench.links import Links
from railbench.monitor.service import Monitor
from railbench.monitor.settings import Settings
from railbench.monitor.store.database import beside
from railbench.monitor.store.lock import is_monitored
from railbench.resources import INTERLOCK_EXAMPLES
from railbench.station import Keys, load_station
from railbench.web.equipment.thread import ORDER_PATIENCE_S, EquipmentThread
from railbench_hil import Bench
from railbench_hil.atc.scene import Steady
from railbench_hil.realtime.bridges import PtyBridge, UdpBridge
from railbench_hil.realtime.runner import RealTimeRunner
from tests.support.console.served import page_of, served
from tests.support.peers.links import needs_pty, wait_for
from tests.support.stations import write_station

pytestmark = [pytest.mark.realtime, needs_pty, pytest.mark.timeout(300)]

MARKUP = '<img src=x onerror="document.title=1">'
# As in the moment before a page notices that its server has stopped.
PRESS_AS_IF_LIVE = "button => { document.body.dataset.link = 'live'; button.click(); }"
HALT = """format = 1
[routes.1R]
kind = "starter"
start = "AT"
end = "BT"
tracks = "BT"
"""


@contextmanager
def outside(build):
    """Yields what `build(bench, real_time)` returns, and a way to act on it as it runs."""
    built = []

    def work(_):
        with Bench(record=False) as bench, closing(RealTimeRunner(bench)) as real_time:
            bench.logic.power_off()
            built.append(build(bench, real_time))
            bench.run(ms=200)
            while True:
                yield
                real_time.step(0.01)

    with EquipmentThread("bench", work) as thread:
        yield built[0], thread.remote


def halt(folder, terminals, **settings):
    """Builds these terminals, and writes their station file with the links that they got."""

    def build(bench, real_time):
        built = bench.station(write_station(folder, terminals, **settings))
        for name, terminal in built.items():
            ports = real_time.expose(terminal, free_ports=True)
            terminals[name] |= {side: each["link"] for side, each in ports.items()}
        return write_station(folder, terminals, **settings), built

    return outside(build)


def post(server, path, **body):
    headers = {"authorization": f"Bearer {server.token}"}
    url = f"{server.url}/api/station/{path}"
    return httpx2.post(url, json=body, headers=headers, timeout=None, trust_env=False)


def test_with_a_table_it_commands_the_terminals_and_they_fall_safe_when_it_ends(visit, tmp_path):
    terminals = {
        "1R": {"head": "two-aspect", "board": "pico", "A": "/dev/ttyACM0"},
        "tracks": {"kind": "io", "inputs": ["AT", "BT"], "A": "udp://127.0.0.1:47101"},
    }
    table = tmp_path / "table.toml"
    table.write_text(HALT)

    with (
        halt(tmp_path, terminals) as ((station, built), remote),
        served(tmp_path, "--station", station, "--table", table) as server,
    ):
        page = page_of(visit, server, "/station")
        signal = page.locator("#terminals [data-key='1R']")

        def clears():
            """Again and again, since a loaded computer may refuse it or let the signal fall."""
            if page.locator("#levers [aria-pressed=true]").count() == 0:
                page.locator("#levers button").first.dispatch_event("click")
            return "Proceed" in signal.inner_text() and built["1R"].aspect() == "G"

        expect(page.get_by_role("img", name="Track BT: Occupied")).to_be_attached()
        expect(signal).to_contain_text("Stop")
        remote(built["tracks"].set_input)("BT", True)
        wait_for(clears)
        wait_for(lambda: "from the field" in post(server, "panel", verb="clear", name="BT").text)
        wait_for(lambda: post(server, "retry", terminal="1R").status_code == 204)
        server.process.terminate()
        assert server.process.wait() == 0
        wait_for(lambda: built["1R"].aspect() == "R")
        expect(page.locator("#link")).to_have_text("Stale")


def test_an_order_given_to_a_stopped_server_is_never_carried_out(visit, tmp_path):
    with served(tmp_path, "--table", INTERLOCK_EXAMPLES / "small.toml") as server:
        page = page_of(visit, server, "/station", frozen=True)
        button = page.locator("#levers").get_by_role("button", name="Set 3R")
        expect(button).to_be_enabled()
        server.process.suspend()
        wait_for(lambda: server.process.status() == psutil.STATUS_STOPPED)
        with page.expect_request(lambda sent: sent.method == "POST"):
            button.evaluate(PRESS_AS_IF_LIVE)
        wait_for(lambda: page.clock.run_for(2000) or button.is_disabled())
        time.sleep(ORDER_PATIENCE_S + 0.1)
        server.process.resume()
        expect(page.locator("#toasts")).to_contain_text("The order came too late")
        expect(button).to_be_enabled()
        expect(button).to_have_attribute("aria-pressed", "false")

        wait_for(lambda: post(server, "panel", verb="set", name="1RA").status_code == 204)
        expect(page.locator("#levers [aria-label^=Set][aria-pressed=true]")).to_have_text(["1RA"])


def test_alone_it_only_watches_and_names_stay_text(visit, tmp_path):
    terminals = {
        MARKUP: {"lamps": ["<b>"], "aspects": {"<i>": ["<b>"]}, "A": "udp://127.0.0.1:47101"},
        "desk": {"board": "pico", "A": "/dev/ttyACM0"},
    }
    with halt(tmp_path, terminals, name=MARKUP) as ((path, _), _):
        station, database = load_station(path), beside(path)
        other = Monitor(station, Keys(), Settings(format=1), database, links := Links([]))
        with served(tmp_path, "--station", path) as server, links:
            with other:
                page = page_of(visit, server, "/station")
                expect(page.locator("h1")).to_have_text(MARKUP)
                expect(page.locator("#terminals tr").first).to_contain_text(f"{MARKUP}Signal<b><i>")
            # The other monitor has stopped, and the console's own raises the alarm.
            expect(page.locator("#alarms")).to_contain_text(f"{MARKUP}: No control data")
            assert is_monitored(database)
            expect(page.locator("#terminals tr").last).to_contain_text("Serial, not watched")
            expect(page.locator("#trend")).to_contain_text("<b>: 100 mA")
            expect(page.locator("main img, main i, #panel, #faults")).to_have_count(0)
            wait_for(lambda: post(server, "retry", terminal="desk").status_code == 404)
            assert post(server, "acknowledge", alarms=[999]).status_code == 422


def test_it_gathers_measurers_into_a_session(visit, tmp_path):
    def build(bench, real_time):
        track = bench.track_circuit(5, keyed=False)
        lan, measurers = bench.lan("A"), list(track.measurers.values())[:3]
        return [real_time.add(UdpBridge(lan, it.endpoint, ("127.0.0.1", 0))) for it in measurers]

    with outside(build) as (urls, _):
        points = [word for n, url in enumerate(urls, 1) for word in (f"--p{n}", url)]
        with served(tmp_path, "--session", "7T.db", "--type", 5, "--hz", 50, *points) as server:
            page = page_of(visit, server, "/track")
            expect(page.locator("#name")).to_have_text("7T")
            # Not the verdict, which needs a bench that keeps up with the wall clock.
            expect(page.locator("#P1 header .badge")).to_have_class(re.compile("good|warn"))
            expect(page.locator("#P1 .line.blue")).to_have_attribute("d", re.compile("M"))
            expect(page.locator("#P4 .quantity b").first).to_have_text("\u2013 V")
    assert (tmp_path / "7T.db").is_file()


@pytest.mark.parametrize("count", [1, 3])
def test_it_follows_the_atc_and_shows_no_speed_once_that_is_silent(visit, tmp_path, count):
    def build(bench, real_time):
        boards = [each.board for each in bench.atc(Steady(100, "70")).channels.values()]
        return boards, [real_time.add(PtyBridge(board)) for board in boards]

    with (
        outside(build) as ((boards, urls), remote),
        served(tmp_path, *(f"--atc={url}" for url in urls[:count])) as server,
    ):
        page = page_of(visit, server, "/atc")
        expect(page.locator("#speed b")).to_have_text("100")
        expect(page.locator("#aspect b")).to_have_text("70")
        expect(page.locator("#brake p")).to_have_class("service")
        expect(page.locator("#channels tr")).to_have_count(count)
        for board in boards:
            remote(board.power_off)()
        expect(page.locator("#brake p")).to_have_class("unheard")
        expect(page.locator("#speed b")).to_have_text("\u2013")
