"""The host tools against the real firmware, which `railbench emulate` runs in another process."""

import subprocess
from pathlib import Path
from typing import NamedTuple, TextIO

import pytest

from railbench.logic import LiveLogic
from railbench.station import load_station
from railbench.station.keygen import complete_keys
from tests.support.peers.links import needs_pty, wait_for
from tests.support.stations import (
    RAILBENCH,
    drive_until_reached,
    railbench,
    railbench_json,
    write_station,
)

pytestmark = [pytest.mark.realtime, needs_pty]


class Emulation(NamedTuple):
    station: Path
    faults: TextIO


def doubled(port):
    return {"A": f"udp://127.0.0.1:{port}", "B": f"udp://127.0.0.1:{port + 1}"}


@pytest.fixture(scope="module")
def emulation(tmp_path_factory):
    folder = tmp_path_factory.mktemp("emulate")
    terminals = {
        "home": doubled(47101),
        "worn": doubled(47103),
        "crossover": {"kind": "point"} | doubled(47105),
        "tracks": {"kind": "io", "outputs": ["bell", "lamp"]} | doubled(47107),
        "desk": {"board": "pico", "wiring": "starter", "a": "/dev/ttyACM0"},
    }
    path, served = write_station(folder, terminals, keys="k.toml"), folder / "served.toml"
    complete_keys(load_station(path), folder / "k.toml")
    command = [*RAILBENCH, "emulate", path, "--free-ports", "--faults", "--links", served]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True, bufsize=1) as emulator:
        try:
            wait_for(lambda: served.exists() and served.stat().st_size)
            yield Emulation(served, emulator.stdin)
        finally:
            emulator.terminate()


@pytest.mark.parametrize(
    ("terminal", "command", "reading", "value"),
    [
        ("home", "YG", "aspect", "YG"),
        ("desk", "G", "aspect", "G"),
        ("crossover", "reverse", "position", "reverse"),
        ("tracks", "bell", "outputs", ["bell"]),
    ],
)
def test_drive_over_udp_and_a_pty(emulation, terminal, command, reading, value):
    assert drive_until_reached(emulation.station, terminal, command)[terminal][reading] == value


def test_a_wrong_key_gets_silence_and_watch_counts_it(emulation, tmp_path):
    keys = tmp_path / "other.toml"
    complete_keys(load_station(emulation.station), keys)
    done = railbench("drive", emulation.station, "home", "G", "--keys", keys, "--seconds", 0.5)
    assert (done.returncode, "another key" in done.stderr) == (1, True)

    def counted():
        shown = railbench_json("watch", emulation.station, "--seconds", 0.5)["terminals"]
        over_pty, over_udp = shown["desk"]["sides"]["A"], shown["home"]["sides"]["A"]
        return not over_pty["stale"] and not over_udp["stale"] and over_udp["verdicts"]["bad_key"]

    wait_for(counted)


def test_watch_runs_beside_a_logic_unit_and_drive_does_not(emulation):
    with LiveLogic(load_station(emulation.station).only("home")) as unit:
        unit.command("home", "G")

        def watched():
            return railbench_json("watch", emulation.station, "--seconds", 0.5)["terminals"]["home"]

        def refused():
            done = railbench("drive", emulation.station, "home", "Y", "--seconds", 1)
            return done.returncode == 1 and "under the control of another" in done.stderr

        wait_for(lambda: watched()["aspect"] == "G")
        # On a busy computer the emulated terminal can lose control for a moment.
        wait_for(refused)


def test_logic_commands_udp_and_pty_terminals_together(emulation):
    def obeyed():
        lines = "home Y\ndesk YY\n"
        shown = railbench("logic", emulation.station, "--seconds", 2, stdin=lines).stdout
        return "home: Y\n" in shown and "desk: YY\n" in shown

    wait_for(obeyed)


def test_drive_names_a_broken_lamp_and_clears_it_once_mended(emulation):
    def cause():
        return railbench_json("drive", emulation.station, "worn", "G", "--seconds", 1.5)["cause"]

    print("worn break_lamp G", file=emulation.faults)
    wait_for(lambda: "lamp G broken" in (cause() or ""))
    print("worn mend_lamp G", file=emulation.faults)
    assert drive_until_reached(emulation.station, "worn", "G", "--clear")["worn"]["alarms"] == []
