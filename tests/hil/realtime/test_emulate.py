"""`railbench emulate` itself. tests/host drives it with the host's tools."""

import json
import socket
import subprocess
import sys

import pytest

from railbench.errors import InputError
from railbench_hil.realtime.typed_lines import run_typed_line
from tests.support.paths import ROOT

pytestmark = pytest.mark.realtime

EXAMPLE = ROOT / "examples" / "station.toml"


def emulate(folder, link, *options):
    station = folder / "station.toml"
    station.write_text(f'format = 1\n[terminals.s]\nid = 5\nkind = "colour-light"\nA = "{link}"\n')
    command = [sys.executable, "-m", "railbench", "emulate", station, "--seconds", "0", *options]
    return subprocess.run(command, capture_output=True, text=True, cwd=folder)


def test_a_real_stations_addresses_are_served_on_loopback(tmp_path):
    result = emulate(tmp_path, "udp://192.0.2.7:47100", "--json", "--links", "here.toml")
    link = json.loads(result.stdout)["terminals"]["s"]["A"]["link"]
    assert link.startswith("udp://127.0.0.1:")
    assert link in (tmp_path / "here.toml").read_text()


def test_a_port_in_use_is_named(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        address = "{}:{}".format(*taken.getsockname())
        result = emulate(tmp_path, f"udp://{address}")
    assert result.returncode == 2
    assert address in result.stderr
    assert "--free-ports" in result.stderr


def test_the_station_file_is_never_overwritten(tmp_path):
    result = emulate(tmp_path, "COM3", "--links", "station.toml")
    assert result.returncode == 2
    assert "COM3" in (tmp_path / "station.toml").read_text()


def test_typed_lines_work_the_plant(bench):
    station = bench.station(EXAMPLE)
    bench.logic.command("home", "G")
    for line in ("home break_lamp G", "TRACKS set_input 1T on", "home.A power_off", "lan.A drop 1"):
        run_typed_line(bench, line)
    bench.run(ms=2000)
    assert station["home"].lit() == station["home"].side("B").driving() == {"Y"}
    assert bench.logic.view("tracks").inputs == {"1T"}
    assert bench.lan("A").capture == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("home", "write a target"),
        ("away cut", "no target 'away'"),
        ("home obstruct", "no verb 'obstruct'"),
        ("home __init__", "no verb"),
        ("lan.A drop half", "write: lan.A drop RATE"),
        ("tracks set_input 1T", "write: tracks set_input NAME ENERGISED"),
    ],
)
def test_a_bad_line_is_explained(bench, line, message):
    bench.station(EXAMPLE)
    with pytest.raises(InputError, match=message):
        run_typed_line(bench, line)
