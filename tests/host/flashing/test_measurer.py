"""`railbench flash measurer` on an emulated measurer, which it reaches through a pty."""

import json
import subprocess

import pytest

from tests.support.peers.links import DEADLINE_S, needs_pty
from tests.support.stations import RAILBENCH

pytestmark = [pytest.mark.realtime, needs_pty, pytest.mark.requirement("K2")]

KIT = 'format = 1\nmeasurers.P1 = { id = 207, link = "COM3" }\n'


@pytest.fixture
def served_kit(tmp_path):
    kit, served = tmp_path / "kit.toml", tmp_path / "served.toml"
    kit.write_text(KIT)
    command = [*RAILBENCH, "emulate", kit, "--links", served, "--json"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as emulator:
        try:
            assert emulator.stdout.readline()
            yield served
        finally:
            emulator.terminate()


def test_flashing_keeps_the_calibration_and_takes_a_kits_new_tuning(railbench, served_kit):
    def run(*arguments):
        result = railbench(*arguments, "--kit", served_kit, "--timeout", DEADLINE_S, "--json")
        assert result.status == 0, result.err
        return json.loads(result.out)

    before = run("measurer", "calibrate", "P1", "--volts", 10.5)
    assert before["calibration"]["voltage"] == pytest.approx([1.05] * 4, abs=0.005)

    # The emulator gave it sources, which this wipes for compiled modules.
    assert "main.py" in run("flash", "measurer", "--measurer", "P1", "--yes")["written"]
    after = run("measurer", "status", "P1")
    assert (after["id"], after["hz"], after["calibration"]) == (207, 50, before["calibration"])
    assert run("flash", "measurer", "--measurer", "P1")["written"] == []

    served_kit.write_text(served_kit.read_text().replace("hz = 50", "hz = 60"))
    assert "constants.rec" in run("flash", "measurer", "--measurer", "P1")["written"]
    retuned = run("measurer", "status", "P1")
    assert (retuned["hz"], retuned["calibration"]) == (60, before["calibration"])
