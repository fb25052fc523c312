"""Boards as a release left them still work with the tools and the firmware of today."""

import gzip

import pytest

from railbench.applications import application_names
from railbench.provision.filesystem import build_filesystem, read_filesystem
from railbench_hil import Bench
from railbench_hil.lab.rig import Rig
from railbench_protocol import Mode
from railbench_protocol.atc import AtcRequest, AtcStatus
from railbench_protocol.maintenance import Revised, Rollback, Stage
from tests.support.firmware.jobs import BRIEF_MS, brief
from tests.support.firmware.steps import show
from tests.support.formats.readers import SAMPLES, STATION
from tests.support.peers.rig_line import Line

ENROLMENT_KEY = bytes.fromhex("201671ef508dce091415e48e0baf0825dd1c2b29ad0f6a35fa00c7f5a8d65f29")
either_program = pytest.mark.parametrize("program", ["stored", "today's"])


@pytest.fixture
def bench():
    """The images hold MicroPython source and the virtual tier's addresses."""
    with Bench(seed=1) as opened:
        yield opened


def restore(board, application, program="stored"):
    """With today's program, only the records come from the sample."""
    board.power_off()
    chip, todays = board.driver.chip, board.files()
    image = gzip.decompress((SAMPLES / f"flash-{application}.bin.gz").read_bytes())
    if program != "stored":
        stored = read_filesystem(board.spec, image)
        records = {path: data for path, data in stored.items() if path.endswith(".rec")}
        image = build_filesystem(board.spec, todays | records)
    chip.flash_path.write_bytes(image)
    board.power_on()


def test_every_application_has_a_sample():
    samples = {path.name.split(".")[0].removeprefix("flash-") for path in SAMPLES.glob("flash-*")}
    assert samples == set(application_names())


def test_a_terminal_obeys_and_its_loader_takes_todays_program(bench):
    signal = bench.station(STATION.only("home"))["home"]
    restore(signal.side("A").board, "terminal")
    signal.side("B").power_off()
    bench.run(ms=1000)
    show(bench, signal, "G")
    maintainer = bench.maintainer()
    ((_, state),) = maintainer.status("home", "A")
    assert (state.bank, state.stage, state.revised) == (1, Stage.ACCEPTED, Revised.PREVIOUS)

    signal.side("B").power_on()
    bench.run(ms=1000)
    maintainer.update("home", "A")
    signal.side("B").power_off()
    show(bench, signal, "YG")
    assert maintainer.status("home", "A")[0][1].bank == 0


@pytest.mark.requirement("M4")
@pytest.mark.parametrize(("service_ms", "bank"), [(5000, 1), (BRIEF_MS, 0)])
def test_behind_its_loader_a_hang_rolls_back_only_within_the_probation(bench, service_ms, bank):
    signal = bench.station(STATION.only("home"))["home"]
    side, maintainer = signal.side("A"), bench.maintainer()
    restore(side.board, "terminal")
    bench.run(ms=2000)
    maintainer.update("home", "A", brief())
    bench.run(ms=service_ms)
    boots = len(side.board.boots)
    side.hang()
    bench.run(ms=4000)
    assert [cause for _, cause in side.board.boots[boots:]] == ["watchdog"] + bank * ["firmware"]
    ((_, state),) = maintainer.status("home", "A")
    assert (state.bank, state.stage, state.mode) == (bank, Stage.ACCEPTED, Mode.NORMAL)
    assert state.rollback == (Rollback.HUNG if bank else Rollback.NONE)


def test_a_new_board_is_enrolled(bench):
    signal = bench.terminal("colour-light", doubled=False, enrolled=False)
    restore(signal.side("A").board, "loader")
    bench.maintainer().enrol(signal, enrolment_key=ENROLMENT_KEY)
    bench.run(ms=1000)
    show(bench, signal, "G")


@either_program
def test_a_measurer_has_its_tuning_and_calibration(bench, program):
    measurer = bench.measurer(key=b"\x05" * 32, hz=60)
    restore(measurer.board, "measurer", program)
    measurer.apply(10)
    log = measurer.listen()
    bench.run(ms=2000)
    assert measurer.status().voltage_trim == (10495,) * 4
    assert (log.readings[-1].hz, log.readings[-1].voltage_v) == (60, pytest.approx(10.5, rel=0.02))


@either_program
def test_an_atc_channel_has_its_wheel_and_works_with_todays_others(bench, program):
    unit = bench.atc(wheel_mm=870, settings_mm={1: 910})
    restore(unit.channels[1].board, "atc", program)
    unit.scene.speed_kmh, unit.scene.aspect = 100, "110"
    bench.run(ms=2500)
    unit.channels[1].send(AtcRequest(1))
    bench.run(ms=200)
    (status,) = (each for each in unit.channels[1].received() if isinstance(each, AtcStatus))
    assert (status.wheel_mm, unit.brake, unit.indicator().cut_out) == (870, "none", ())


def test_a_rig_drives_a_pin(bench, tmp_path):
    (tmp_path / "main.py").touch()
    board = bench.board("pico", firmware=tmp_path)
    restore(board, "rig")
    bench.run(ms=100)
    rig = Rig("rig", Line(bench, board))
    rig.open()
    rig.drive({4: 1})
    assert board.pin(4).edges[-1][1] == 1
