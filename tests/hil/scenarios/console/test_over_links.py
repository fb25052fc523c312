"""The options for real equipment, given emulated boards behind UDP ports and ptys."""

from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import expect

from railbench.cli.serve.equipment import Equipment
from railbench.links import Links
from railbench.monitor.service import Monitor
from railbench.monitor.settings import Settings
from railbench.monitor.store.database import beside
from railbench.monitor.store.lock import is_monitored
from railbench.station import Keys, load_station
from railbench.web.equipment.thread import Desk
from railbench_hil import Bench
from railbench_hil.atc.scene import Steady
from railbench_hil.realtime.bridges import PtyBridge, UdpBridge
from railbench_hil.realtime.realtime import RealTime
from tests.support.peers.links import needs_pty, wait_for
from tests.support.stations import write_station

pytestmark = needs_pty

NOTHING = Equipment(*[None] * 9, (None,) * 4, [])
MARKUP = '<img src=x onerror="document.title=1">'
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
        with Bench(record=False) as bench, closing(RealTime(bench)) as real_time:
            bench.logic.power_off()
            built.append(build(bench, real_time))
            bench.run(ms=200)
            while True:
                yield
                real_time.step(0.01)

    with Desk("bench", work) as desk:
        yield built[0], desk.remote


def halt(folder, terminals, **settings):
    """Builds these terminals, and writes their station file with the links that they got."""

    def build(bench, real_time):
        built = bench.station(write_station(folder, terminals, **settings))
        for name, terminal in built.items():
            ports = real_time.expose(terminal, free_ports=True)
            terminals[name] |= {side: each["link"] for side, each in ports.items()}
        return write_station(folder, terminals, **settings), built

    return outside(build)


def state(console, topic):
    return wait_for(lambda: console.hub.fresh(topic))


def test_with_a_table_it_commands_the_terminals_and_they_fall_safe_when_it_ends(
    console, client, tmp_path
):
    terminals = {
        "1R": {"head": "two-aspect", "board": "pico", "A": "/dev/ttyACM0"},
        "tracks": {"kind": "io", "inputs": ["AT", "BT"], "A": "udp://127.0.0.1:47101"},
    }
    table = tmp_path / "table.toml"
    table.write_text(HALT)

    def clears():
        """Again and again, since a loaded computer may let the signal fall."""
        for verb in ("cancel", "set") if "1R" not in state(console, "panel")["set"] else ():
            client.post("/api/station/panel", json={"verb": verb, "name": "1R"})
        return state(console, "station")["terminals"][0]["aspect"] == "G" == built["1R"].aspect()

    with halt(tmp_path, terminals) as ((station, built), remote):
        with NOTHING._replace(station=station, table=table).running(console):
            assert state(console, "panel")["tracks"]["BT"] == "occupied"
            refused = client.post("/api/station/panel", json={"verb": "clear", "name": "BT"})
            assert "comes from the field" in refused.json()["detail"]
            remote(built["tracks"].set_input)("BT", True)
            wait_for(clears)
            assert client.post("/api/station/retry", json={"terminal": "1R"}).status_code == 204
        wait_for(lambda: built["1R"].aspect() == "R")


def test_alone_it_only_watches_and_names_stay_text(console, client, visit, tmp_path):
    terminals = {
        MARKUP: {"lamps": ["<b>"], "aspects": {"<i>": ["<b>"]}, "A": "udp://127.0.0.1:47101"},
        "desk": {"board": "pico", "A": "/dev/ttyACM0"},
    }
    with halt(tmp_path, terminals, name=MARKUP) as ((path, _), _):
        station, database = load_station(path), beside(path)
        other = Monitor(station, Keys(), Settings(format=1), database, links := Links([]))
        with NOTHING._replace(station=path).running(console), links:
            with other:
                page = visit("/station")
                expect(page.locator("h1")).to_have_text(MARKUP)
                expect(page.locator("#terminals tr").first).to_contain_text(f"{MARKUP}Signal<b><i>")
            # The other monitor has stopped, and the console's own raises the alarm.
            expect(page.locator("#alarms")).to_contain_text(f"{MARKUP}: No control data")
            assert is_monitored(database)
            expect(page.locator("#terminals tr").last).to_contain_text("Serial, not watched")
            expect(page.locator("#trend")).to_contain_text("<b>: 100 mA")
            expect(page.locator("main img, main i, #panel, #faults")).to_have_count(0)
            assert client.post("/api/station/retry", json={"terminal": "desk"}).status_code == 404
            assert (
                client.post("/api/station/acknowledge", json={"alarms": [999]}).status_code == 422
            )


def test_it_gathers_measurers_into_a_session(console, tmp_path):
    def build(bench, real_time):
        track = bench.track_circuit(5, keyed=False)
        track.fail("send_cable", "open")
        lan, measurers = bench.lan("A"), list(track.measurers.values())[:3]
        return [real_time.add(UdpBridge(lan, it.endpoint, ("127.0.0.1", 0))) for it in measurers]

    with outside(build) as (urls, _):
        session = {"session": tmp_path / "7T.db", "circuit_type": 5, "hz": 50}
        with NOTHING._replace(**session, measurers=(*urls, None)).running(console):
            wait_for(
                lambda: (state(console, "track")["present"] or {}).get("section") == "send_cable"
            )
            shown = state(console, "track")
            assert (shown["name"], shown["points"]["P4"]) == ("7T", {"link": "absent"})
            assert "Vr" not in wait_for(console.measurers.get).values


@pytest.mark.parametrize("count", [1, 3])
def test_it_follows_the_atc_and_shows_no_speed_once_that_is_silent(console, count):
    def build(bench, real_time):
        boards = [each.board for each in bench.atc(Steady(100, "70")).channels.values()]
        return boards, [real_time.add(PtyBridge(board)) for board in boards]

    def shows():
        shown = state(console, "atc")
        return shown["speed_kmh"] and round(shown["speed_kmh"]), shown["brake"]

    with (
        outside(build) as ((boards, urls), remote),
        NOTHING._replace(atc=urls[:count]).running(console),
    ):
        wait_for(lambda: shows() == (100, "service"))
        assert len(state(console, "atc")["channels"]) == count
        for board in boards:
            remote(board.power_off)()
        wait_for(lambda: not state(console, "atc")["heard"])
        assert shows() == (None, "emergency")
