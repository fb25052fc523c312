"""The pytest plugin, as a user's own project meets it."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from vcd.reader import TokenKind, tokenize

FAILING = """
def test_green(bench):
    signal = bench.terminal("colour-light")
    bench.lan("A").drop(rate=0.3)
    bench.logic.command(signal, "G")
    bench.run(ms=1500)
    assert signal.lit() == {"Y"}
"""


def run_pytest(folder, source, *options):
    (folder / "test_mine.py").write_text(source)
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-rs", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.fixture(scope="module")
def failure(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    result = run_pytest(folder, FAILING, "--bench-seed=random", "--show-capture=no")
    assert result.returncode == 1
    (evidence,) = (folder / "bench-failures").iterdir()
    return folder, evidence, result.stdout


def test_a_failure_leaves_its_seed_and_consoles(failure):
    _, evidence, output = failure
    seed = re.search(r"--bench-seed=(\d+)", output)[1]
    summary = (evidence / "seed.txt").read_text()
    assert summary.startswith(f"seed {seed}\n")
    assert "emulated by MicroPython 1." in summary
    assert sorted(path.name for path in evidence.glob("*.console.txt")) == [
        "colour-light-1.A.console.txt",
        "colour-light-1.B.console.txt",
    ]


def test_the_printed_command_repeats_it_byte_for_byte(failure):
    folder, evidence, output = failure
    first = {path.name: path.read_bytes() for path in evidence.iterdir()}
    shutil.rmtree(evidence)
    command = shlex.split(re.search(r"^repeat: (.*)$", output, re.MULTILINE)[1])
    assert subprocess.run(command, cwd=folder, capture_output=True).returncode == 1
    assert {path.name: path.read_bytes() for path in evidence.iterdir()} == first


def test_the_vcd_holds_the_pins_and_the_lamps(failure):
    with (failure[1] / "pins.vcd").open("rb") as file:
        tokens = list(tokenize(file))
    codes = {each.var.reference: each.var.id_code for each in tokens if each.kind is TokenKind.VAR}
    scalars = [each.scalar_change for each in tokens if each.kind is TokenKind.CHANGE_SCALAR]
    strings = [each.string_change for each in tokens if each.kind is TokenKind.CHANGE_STRING]
    assert [each.value for each in scalars if each.id_code == codes["gpio5_G"]] == ["0", "1"]
    assert sum(each.id_code == codes["gpio6_enable"] for each in scalars) > 100
    assert strings[-1].value == "G"


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_tshark_opens_the_capture(failure):
    fields = ["-e", "ip.checksum.status", "-e", "data.data", "-e", "_ws.malformed"]
    command = ["tshark", "-n", "-r", failure[1] / "capture.pcap", "-T", "fields", *fields]
    command += ["-o", "ip.check_checksum:TRUE"]
    rows = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(rows) > 30
    for row in rows:
        good_checksum, payload, malformed = row.split("\t")
        assert (good_checksum, payload[:4], malformed) == ("1", "5201", "")


def test_a_bench_that_the_test_made_and_closed_leaves_evidence_too(tmp_path):
    source = """
from railbench_hil import Bench

def test_own(tmp_path):
    (tmp_path / "main.py").write_text("print('hello')")
    with Bench(seed=7) as bench:
        bench.board("pico", firmware=tmp_path, name="mine")
        bench.run(ms=100)
        assert False
"""
    assert "seed 7, at 100 ms" in run_pytest(tmp_path, source).stdout
    (console,) = tmp_path.glob("bench-failures/*/mine.console.txt")
    assert console.read_text() == "hello\n"


def test_a_spin_just_after_an_edge_leaves_evidence_under_the_tests_name(tmp_path):
    source = """
import pytest

MAIN = '''
import machine, time
time.sleep_ms(1234)
machine.Pin(2, machine.Pin.OUT, value=1)
while True:
    pass
'''

@pytest.mark.parametrize("folder", ["my/firmware"])
def test_spin(bench, tmp_path, folder):
    (tmp_path / "main.py").write_text(MAIN)
    bench.board("pico", firmware=tmp_path, drift_ppm=0)
    bench.run(ms=2000)
"""
    result = run_pytest(tmp_path, source)
    assert result.returncode == pytest.ExitCode.TESTS_FAILED
    assert "after 1234 ms: the firmware spins" in result.stdout
    (pins,) = tmp_path.glob("bench-failures/test_mine.py_test_spin_my_firmware-*/pins.vcd")
    assert "#1234" in pins.read_text()


def test_a_passing_test_leaves_nothing(tmp_path):
    assert run_pytest(tmp_path, FAILING.replace('"Y"', '"G"')).returncode == 0
    assert not (tmp_path / "bench-failures").exists()


def test_what_the_bench_lacks_skips_unless_strict(tmp_path):
    source = """
from railbench_hil import Unavailable

def test_needs(bench):
    raise Unavailable("no second side")
"""
    relaxed = run_pytest(tmp_path, source)
    assert relaxed.returncode == 0
    assert "SKIPPED [1] test_mine.py:4: no second side" in relaxed.stdout
    assert run_pytest(tmp_path, source, "--bench-strict").returncode == 1


@pytest.mark.parametrize("option", ["--bench-seed=x", "--bench=nowhere"])
def test_a_bad_option_is_a_usage_error(tmp_path, option):
    result = run_pytest(tmp_path, FAILING, option)
    assert result.returncode == pytest.ExitCode.USAGE_ERROR
    assert "Traceback" not in result.stderr
