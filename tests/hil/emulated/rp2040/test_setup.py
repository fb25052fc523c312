"""What the tier needs, and what it says when that is missing. None of this uses the network."""

import pytest

from railbench.errors import InputError
from railbench_hil import BenchError, Unavailable
from railbench_hil.emulated.rp2040 import emulator


@pytest.fixture
def tool(tmp_path, monkeypatch):
    """Leaves on the PATH only the shell scripts that the test makes."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))

    def make(name, script):
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)

    return make


def test_without_the_uf2_it_says_how_to_name_one(bench, monkeypatch):
    monkeypatch.delenv("RAILBENCH_PICO_UF2", raising=False)
    with pytest.raises(Unavailable, match="set RAILBENCH_PICO_UF2"):
        bench.terminal("colour-light")


def test_a_wrong_uf2_is_an_error_and_no_skip(bench, monkeypatch):
    monkeypatch.setenv("RAILBENCH_PICO_UF2", __file__)
    with pytest.raises(InputError, match=r"test_setup\.py: not a UF2"):
        bench.terminal("colour-light")


@pytest.mark.parametrize("options", [{"board": "esp32"}, {"link": "udp"}])
def test_other_boards_and_the_network_are_unavailable(bench, options):
    with pytest.raises(Unavailable, match="emulates a plain pico"):
        bench.terminal("colour-light", **options)


def test_a_missing_or_old_node_is_named(tool):
    with pytest.raises(BenchError, match=r"needs `node`.*Install Node\.js"):
        emulator.find_node()
    tool("node", "echo v12.22.9")
    with pytest.raises(BenchError, match="too old"):
        emulator.find_node()


@pytest.mark.parametrize(
    ("npm", "message"),
    [
        (None, "needs `npm`"),
        ("echo 'npm error offline' >&2; exit 1", "npm error offline.*RAILBENCH_CACHE"),
        (f"echo other > rp2040js-{emulator.VERSION}.tgz", "known hash"),
    ],
)
def test_a_failed_install_leaves_nothing_and_says_why(tool, tmp_path, npm, message):
    if npm:
        tool("npm", npm)
    with pytest.raises(BenchError, match=message):
        emulator.install(tmp_path / "cache")
    assert list((tmp_path / "cache").iterdir()) == []
